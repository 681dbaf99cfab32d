"""Plain Python, as a lecturer would write it for one recurrence."""
