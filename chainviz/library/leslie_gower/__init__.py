"""Aziz-Alaoui: a generalist top predator."""
