"""The wavefront: for each cost, the furthest cell on each diagonal."""
