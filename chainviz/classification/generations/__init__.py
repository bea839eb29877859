"""What a difference equation settles into: a watched run proposes, and a second method checks."""
