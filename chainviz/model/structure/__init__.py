"""What the equations and their values say before anything is run.

Signs, conserved totals, scales, forcing and switches are each worked out here once, and every
analysis takes them from here. None of it depends on the units.
"""
