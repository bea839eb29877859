"""What a model and a scenario are, and the algebra on their equations."""
