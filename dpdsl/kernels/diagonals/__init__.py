"""Anti-diagonals."""
