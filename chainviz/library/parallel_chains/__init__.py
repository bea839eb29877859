"""Hsu, Klausmeier and Lin: two chains in a chemostat."""
