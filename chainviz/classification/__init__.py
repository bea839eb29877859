"""What a run settles into: a file for each method, and their thresholds in `thresholds`.

The same compiled code classifies a map's cells and a single run, under any integrator.
"""
