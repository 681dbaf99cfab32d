"""From a checked recurrence to Python source."""
