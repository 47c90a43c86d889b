"""Effective Gfops.

2n³ / time / 10⁹ on one thread, after the table in Dumas and Pan, "Fast Matrix Multiplication and
Symbolic Computation". "Fast" is `algorithm="auto"`. The last column is the suite `gfops_16384`,
whose cases run one after another for want of memory.
"""

import dataclasses

from harness.contenders import dgemm, ours, sgemm
from harness.native import fflas
from harness.problems import Product
from harness.rows import Column, Entry, Table

TABLE = Table("Gfops", unit="Gfops")


def column(n: int) -> Column:
    """Each modulus beside the floating-point product that the survey reduces it to."""
    cases = []
    for p, gemm in ((37, sgemm), (131071, dgemm)):
        problem = Product(n, p)
        cases += [
            gemm(problem),
            dataclasses.replace(fflas(problem), label=f"FFLAS-FFPACK mod {p}"),
            ours(problem, f"classical fgemm mod {p}", algorithm="classical"),
            ours(problem, f"fast fgemm mod {p}"),
        ]
    return Column(TABLE, f"n = {n}", cases)


ROWS: list[Entry] = [column(n) for n in (1024, 2048, 4096, 8192)]
