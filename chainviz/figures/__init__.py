"""Results as Plotly figures, in plain dicts: a `go.Figure` is too slow to build during a drag."""
