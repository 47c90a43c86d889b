"""A seeded differential test of fastmm against python-flint, galois and Python integers."""

import sys
from pathlib import Path

# The families of matrices are the benchmarks'.
sys.path.append(str(Path(__file__).resolve().parents[2] / "benches"))
