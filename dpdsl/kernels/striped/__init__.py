"""Stripes."""
