"""Compiling ahead of time: into the cache, or into a wheel."""
