"""Bifurcation diagrams by continuation.

`arclength` follows a branch of any problem: a `steady_state`, a cycle by `collocation`, or a
`forced_orbit` by shooting. `diagram` and `plane_diagram` choose the branches and curves.
"""
