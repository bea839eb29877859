"""A second method for each outcome that a run proposes. What is not confirmed is not settled."""
