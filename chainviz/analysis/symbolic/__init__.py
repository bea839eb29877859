"""The analysis in symbols: the Jacobian, and each equilibrium with its conditions.

`derivation.py` finds the formulas, which depend on the equations and on a few `Premises` alone.
`standing.py` evaluates them at a scenario's values, and `outline.py` puts both into words.
"""
