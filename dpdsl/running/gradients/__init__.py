"""Gradients, and what is built on them: scoring given alignments, and fitting params."""
