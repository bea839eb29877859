"""Integration: SciPy's methods, and the compiled path that must agree with them."""
