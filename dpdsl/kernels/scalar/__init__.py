"""The readable code: the full table, a band of it, or linear space."""
