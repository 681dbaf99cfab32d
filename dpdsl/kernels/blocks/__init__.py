"""Four-Russians blocks."""
