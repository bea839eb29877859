"""A model as a dynamical system, and the methods that every analysis shares.

`system` has the interface, and `kinds` chooses the class that implements it for given values.
"""
