"""A seeded differential test of fastmm against python-flint, galois and Python integers."""
