"""X-drop: only the cells that keep up with the best so far."""
