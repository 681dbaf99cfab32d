"""The kernels, one folder each. `registry` lists them."""
