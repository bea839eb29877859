"""The regions of a parameter plane, from equilibria and invasion rates."""
