"""What a run settles into. A run proposes a regime, and a second method confirms it.

`observer` watches the runs, `confirmation` has the second methods, and `regimes` is the table that
joins the two. The same code classifies a map's cells and a single run, under any integrator.
"""
