"""The interpreter, which defines every result."""
