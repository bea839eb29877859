"""Fitting a model to measured series by least squares."""
