"""Best paths over grids, a few rows at a time, each row one column behind the row above it."""
