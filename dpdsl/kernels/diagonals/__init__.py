"""Vector code whose lanes hold neighbouring cells of an anti-diagonal."""
