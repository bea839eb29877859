"""Measured time series, from files as people save them: bytes, rows, a table, and then series."""
