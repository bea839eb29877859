"""What can be learnt from a scenario. Nothing here draws."""
