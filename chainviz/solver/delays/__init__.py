"""Delay equations: the ordinary stepper, fed with polynomials from its own dense output."""
