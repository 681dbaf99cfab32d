"""Bit planes."""
