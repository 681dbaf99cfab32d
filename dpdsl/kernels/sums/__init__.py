"""Sums over all paths: vector code for a pair, and a graph of steps for any recurrence."""
