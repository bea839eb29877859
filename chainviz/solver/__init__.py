"""Numerical integration: a compiled DOP853, and SciPy's methods."""
