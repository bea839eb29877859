"""Verdicts on delay equations, whose state is a whole stretch of the past."""
