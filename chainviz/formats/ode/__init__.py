"""XPPAUT's `.ode` files. Its rules were checked against the program itself, version 6.11."""
