"""The product mod p."""

from typing import Any

from harness.contenders import dgemm, flint, numpy_mod, ours, sgemm
from harness.drivers import CAPS
from harness.native import fflas, ntl
from harness.problems import MatrixVector, Product
from harness.rows import Entry, Row

# The time may be BLAS / (lead × gain) + floor. The lead is in `harness/peaks.py`, the floor is the
# time of `np.add(A, B)`, and these are the gains that the cascade should bring at each order.
GAINS = {2048: 1.15, 4096: 1.3, 8192: 1.5}


def large(capped: bool) -> list[Entry]:
    """The rows for large products."""
    mark, rows = ", AVX2" * capped, list[Entry]()
    for p, gemm in [(37, sgemm), (3329, dgemm), (131071, dgemm)]:
        for n, gain in GAINS.items():
            name, problem = f"product mod {p}, n = {n}{mark}", Product(n, p)
            shown = n == 4096 and p < 2**16 and not capped
            options: dict[str, Any] = {"headline": shown, "leading": True, "capped": capped}
            rows.append(Row(name, ours(problem), gemm(problem), gain, floors=1, **options))
    for name, problem, target in [
        ("131071", Product(4096, 131071), 1.2),
        ("2^31-1", Product(2048, 2**31 - 1), 4),
        ("2^61-1", Product(2048, 2**61 - 1), 4),
    ]:
        title = f"product mod {name}, n = {problem.n}{mark}, best peer"
        peers = [fflas(problem)] if name == "131071" else [ntl(problem), flint(problem)]
        rows.append(Row(title, ours(problem), peers, target, headline=not capped, capped=capped))
    for p in (37, 131071):
        name, problem = f"two threads mod {p}, n = 4096{mark}", Product(4096, p)
        one = ours(problem, "one thread")
        rows.append(Row(name, ours(problem, threads=2), one, 1.7, capped=capped))
    return rows


ROWS = [row for capped in CAPS for row in large(capped)]

for title, problem in [
    *((f"small product mod 37, n = {n}", Product(n, 37)) for n in (16, 24, 32, 64, 128)),
    *((f"matrix-vector mod 37, n = {n}", MatrixVector(n, 37)) for n in (16, 256, 4096)),
    ("stack of 10^5 products mod 37, n = 4", Product(4, 37, stack=10**5)),
]:
    ROWS.append(Row(title, ours(problem), numpy_mod(problem), 1))
