"""Bit-parallel code whose words are runs of cells down a column."""
