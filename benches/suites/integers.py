"""Integers and rationals.

Entries are signed and have 32 bits unless a row says otherwise. A system has one right-hand side.
The second table sets the exact solution beside numpy's `float64` one (LAPACK's `dgesv`), which has
53 bits for each unknown where the exact one has about 70n.
"""

from harness.contenders import flint, float_solve, ours, sgemm
from harness.native import iml
from harness.problems import Determinant, Dixon, Product, Solve
from harness.rows import Column, Entry, Row, Table

system, det, product = Dixon(1000), Determinant(1000), Product(1000)
short = Product(2048, bound=99)

ROWS: list[Entry] = [
    Row("dixon over Q, n = 1000", ours(system), iml(system), 4, headline=True),
    Row("dixon over Q, n = 1000, against FLINT", ours(system), flint(system), 12),
    Row("solve to Fractions, n = 1000", ours(Solve(1000)), ours(system, "`dixon`"), 1 / 1.5),
    Row("det over Z, n = 1000", ours(det), flint(det), 10, headline=True),
    Row("product over Z, n = 1000", ours(product), flint(product), 4),
    Row("product over Z, n = 2048, entries below 100", ours(short), sgemm(short), 2),
]

for bits, orders in {
    64: (30, 100, 300),
    1024: (30, 100, 300),
    10**4: (30, 100, 300),
    10**5: (10, 30),
}.items():
    for n in orders:
        long, target = Product(n, bound=2**bits), 1.5 if bits < 10**5 else 1 / 1.5
        ROWS.append(
            Row(f"product over Z, n = {n}, {bits}-bit entries", ours(long), flint(long), target)
        )

for n in (10, 30, 100):
    for title, problem in [
        (f"small dixon, n = {n}", Dixon(n)),
        (f"small solve, n = {n}", Solve(n)),
        (f"small det, n = {n}", Determinant(n)),
        (f"small product, n = {n}", Product(n)),
        (f"small product, n = {n}, 1024-bit entries", Product(n, bound=2**1023)),
        (f"small product, n = {n}, entries below 100", Product(n, bound=99)),
    ]:
        ROWS.append(Row(title, ours(problem), flint(problem, conversions=True), 1))

SOLVING = Table("exact and floating-point solving", quotient=("`dixon`", "numpy float64"))

for n in (62, 125, 250, 500, 1000, 2000):
    peers = [iml(Dixon(n)), flint(Dixon(n))] if n <= 1000 else []
    cases = [float_solve(Dixon(n)), ours(Dixon(n), "`dixon`"), *peers]
    ROWS.append(Column(SOLVING, f"n = {n}", cases))
