"""The product mod p."""

from collections.abc import Callable

from harness.case import Case
from harness.contenders import dgemm, flint, numpy_mod, ours, sgemm
from harness.problems import MatrixVector, Product
from harness.rows import Entry, Row

ROWS: list[Entry] = []

CASES: list[tuple[str, Product, Callable[[Product], Case], float]] = [
    ("37", Product(4096, 37), sgemm, 3.3),
    ("251", Product(4096, 251), sgemm, 3.3),
    ("1009", Product(2048, 1009), dgemm, 3),
    ("4093", Product(2048, 4093), dgemm, 3),
    ("65521", Product(2048, 65521), dgemm, 1.6),
    ("131071", Product(2048, 131071), dgemm, 1.1),
    ("2^31-1", Product(2048, 2**31 - 1), flint, 4),
    ("2^61-1", Product(2048, 2**61 - 1), flint, 3.5),
]
for name, problem, peer, target in CASES:
    title = f"product mod {name}, n = {problem.n}"
    ROWS.append(Row(title, ours(problem), peer(problem), target, headline=name in ("37", "2^61-1")))

large, medium = Product(4096, 37), Product(2048, 37)
ROWS += [
    Row(
        "product mod 37, n = 4096, two threads",
        ours(large, threads=2),
        ours(large, "one thread"),
        1.7,
    ),
    Row("product mod 37, n = 2048, capped at AVX2", ours(medium, isa="avx2"), sgemm(medium), 1),
]

for title, problem in [
    *((f"small product mod 37, n = {n}", Product(n, 37)) for n in (16, 24, 32, 64, 128)),
    *((f"matrix-vector mod 37, n = {n}", MatrixVector(n, 37)) for n in (16, 256, 4096)),
    ("stack of 10^5 products mod 37, n = 4", Product(4, 37, stack=10**5)),
]:
    ROWS.append(Row(title, ours(problem), numpy_mod(problem), 1))
