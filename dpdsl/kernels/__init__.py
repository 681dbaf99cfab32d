"""The kernels: one folder each."""
