"""Bit-parallel code whose bits are the cells of an anti-diagonal."""
