"""The cascade.

"Classical" is fastmm with `algorithm="classical"`. The rows for n = 4095 and 4097 compare rates,
2n³ / time, and not times.
"""

from harness.contenders import ours
from harness.drivers import CAPS
from harness.problems import Product
from harness.rows import Entry, Row


def against_classical(n: int, p: int, target: float, capped: bool = False) -> Row:
    """The plan's own choice beside the classical product."""
    problem, name = Product(n, p), f"auto against classical mod {p}, n = {n}" + ", AVX2" * capped
    classical = ours(problem, "classical", algorithm="classical")
    return Row(name, ours(problem), classical, target, capped=capped)


even = ours(Product(4096, 37), "n = 4096")

ROWS: list[Entry] = [
    *(against_classical(4096, 131071, 1.25, capped) for capped in CAPS),
    *(against_classical(8192, 37, 1.35, capped) for capped in CAPS),
    *(
        Row(f"odd size mod 37, n = {n}", ours(Product(n, 37)), even, 0.9, per="operation")
        for n in (4095, 4097)
    ),
]
