"""Answers that take in all paths: totals, posteriors, samples and the k best."""
