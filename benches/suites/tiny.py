"""Methods for tiny fields.

Each method forced in turn, on one thread and on operands of type `Matrix`. Modulo 3, 5 and 7,
`"four_russians"` and `"bitsliced"` name one kernel. "Bytes" is the product modulo 37, which no
method for tiny fields serves.
"""

from harness.contenders import ours
from harness.problems import Product
from harness.rows import Column, Entry, Table

TABLE = Table("Tiny fields, n = 2048")


def column(p: int) -> Column:
    """Every method modulo `p`."""
    problem = Product(2048, p)
    methods = ("auto", "four_russians", "bitsliced", "packed")
    cases = [ours(problem, method, matrix=True, algorithm=method) for method in methods]
    return Column(TABLE, f"mod {p}", [*cases, ours(Product(2048, 37), "bytes", matrix=True)])


ROWS: list[Entry] = [column(p) for p in (2, 3, 5, 7)]
