"""Approximate (APA) schemes, and three ways to make them exact.

Invariant: an APA scheme sums to F(λ) = T + λ·E1 + ... + λ^d·Ed, with no negative power left. So
T = F(0), which interpolation finds from d + 1 values (Bini 1980), which is also the constant
coefficient, and which is F(p) mod p (Boyer and Dumas 2016).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ._coefficients import LAMBDA, Coefficient, Laurent, Rational, as_rational, terms_of
from ._program import Form, Program, Programs, scaled, triple

Graded = dict[int, Form]


def _graded(form: Form) -> Graded:
    parts: Graded = {}
    for index, coefficient in form.items():
        for power, value in terms_of(coefficient):
            parts.setdefault(power, {})[index] = value
    return parts


def _graded_products(programs: Programs) -> Iterator[tuple[Graded, Graded, Graded]]:
    for forms in zip(*(program.expanded for program in programs), strict=True):
        if all(forms):
            yield triple(map(_graded, forms))


def _flat(like: Programs, products: Sequence[Sequence[Form]]) -> Programs:
    return triple(Program(like[t].size, [forms[t] for forms in products]) for t in range(3))


def coefficients(programs: Programs) -> dict[int, Programs]:
    """For each power of λ, always with 0, a scheme without λ for its coefficient in F."""
    found: dict[int, list[tuple[Form, Form, Form]]] = {0: []}
    for u, v, w in _graded_products(programs):
        for i, x in u.items():
            for j, y in v.items():
                for k, z in w.items():
                    found.setdefault(i + j + k, []).append((x, y, z))
    return {power: _flat(programs, found[power]) for power in sorted(found)}


def at(programs: Programs, value: Rational) -> Programs:
    """F(value)."""

    def evaluate(c: Coefficient) -> Coefficient:
        return as_rational(c(value)) if isinstance(c, Laurent) else c

    return triple(program.mapped(evaluate) for program in programs)


def points(degree: int, modulus: int | None) -> list[int] | None:
    """degree + 1 of 1, -1, 2, -2, ... that are units, as their differences are; None if too few."""
    chosen = [(i // 2 + 1) * (-1) ** i for i in range(degree + 1)]
    needed = [*chosen, *(x - y for x in chosen for y in chosen if x > y)]
    return chosen if all(math.gcd(x, modulus or 1) == 1 for x in needed) else None


def interpolated(programs: Programs, nodes: Sequence[int]) -> Programs:
    """F(0) by Lagrange's formula."""
    products = []
    for x in nodes:
        weight = math.prod((Fraction(y, y - x) for y in nodes if y != x), start=Fraction(1))
        u, v, w = (program.expanded for program in at(programs, x))
        products += [(a, b, scaled(c, weight)) for a, b, c in zip(u, v, w, strict=True)]
    return _flat(programs, products)


def without_poles(programs: Programs) -> tuple[Programs, int]:
    """λ^h·F with polynomial coefficients, and the least such h."""
    products = [f for f in zip(*(program.expanded for program in programs), strict=True) if all(f)]
    lowest = [[min(_graded(form)) for form in forms] for forms in products]
    order = max([0, *(-sum(powers) for powers in lowest)])
    shifted = [
        (scaled(u, LAMBDA**-i), scaled(v, LAMBDA**-j), scaled(w, LAMBDA ** (i + j + order)))
        for (u, v, w), (i, j, _) in zip(products, lowest, strict=True)
    ]
    return _flat(programs, shifted), order
