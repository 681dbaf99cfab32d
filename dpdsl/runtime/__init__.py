"""What generated code imports, and the cache that holds it."""
