"""Cassinari, Groppi and Tebaldi: the efficiencies of two predators."""
