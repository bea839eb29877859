"""The compiled observer, which watches each run step by step until it can propose a regime.

There is a file for each test, and `thresholds` has every number that they decide by.
"""
