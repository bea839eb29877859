"""Watching a run, step by step, until it is clear what it settles into.

The same compiled code judges a map's cells and a single run, under any solver.
"""
