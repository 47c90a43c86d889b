"""The cascade.

"Classical" is fastmm with `algorithm="classical"`. The rows for n = 4095 and 4097 compare rates,
2n³ / time, and not times.
"""

from harness.contenders import ours, sgemm
from harness.native import fflas
from harness.problems import Product
from harness.rows import Entry, Row


def against_classical(n: int, p: int, target: float) -> Row:
    """The plan's own choice beside the classical product."""
    problem = Product(n, p)
    classical = ours(problem, "classical", algorithm="classical")
    return Row(f"auto against classical mod {p}, n = {n}", ours(problem), classical, target)


large, huge, wide = Product(4096, 37), Product(8192, 37), Product(4096, 131071)

ROWS: list[Entry] = [
    Row("product mod 37, n = 4096", ours(large), sgemm(large), 4),
    Row("product mod 37, n = 8192", ours(huge), sgemm(huge), 4.7),
    Row("product mod 131071, n = 4096", ours(wide), fflas(wide), 1.4, headline=True),
    *(
        Row(
            f"odd size mod 37, n = {n}",
            ours(Product(n, 37)),
            ours(large, "n = 4096"),
            0.9,
            per="operation",
        )
        for n in (4095, 4097)
    ),
    Row(
        "product mod 37, n = 8192, two threads",
        ours(huge, threads=2),
        ours(huge, "one thread"),
        1.7,
    ),
    *(against_classical(8192, p, 1.25) for p in (37, 131071)),
    *(against_classical(n, p, 1 / 1.05) for p in (37, 131071) for n in (256, 1024, 2048, 4096)),
]
