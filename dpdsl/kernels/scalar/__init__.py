"""The readable code."""
