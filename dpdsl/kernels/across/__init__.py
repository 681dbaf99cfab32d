"""Vector code with one pair in each lane."""
