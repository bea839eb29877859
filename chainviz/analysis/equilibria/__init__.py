"""Equilibria: where they are, and what their eigenvalues say."""
