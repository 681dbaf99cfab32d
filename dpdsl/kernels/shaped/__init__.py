"""Tables with ranges of their own, filled in an inferred order."""
