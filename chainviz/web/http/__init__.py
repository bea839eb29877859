"""What every request passes through, and what the callbacks of one process share."""
