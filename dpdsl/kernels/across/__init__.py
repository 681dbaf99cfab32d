"""A pair in each lane."""
