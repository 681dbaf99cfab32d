"""Compiler output for the shipped recurrences. `make generated` rewrites it."""
