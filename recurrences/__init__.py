"""The shipped recurrence files."""
