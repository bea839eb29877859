"""Global sensitivity: what decides the outcome when many values are uncertain at once."""
