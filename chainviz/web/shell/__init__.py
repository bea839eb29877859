"""What surrounds the panels, and the callback that keeps it all in step with the view."""
