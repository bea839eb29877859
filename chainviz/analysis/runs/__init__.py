"""Analyses of a single run."""
