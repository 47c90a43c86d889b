"""LITA, by Khoruzhii, Serafin, Gelß and Pokutta (2026): aggregation with weighted padding.

Invariant: A, B and C go through the same preparation, but for the choice of the forms r. With
D = n/2, index D is the padding, and has the weight -t = 2 - D in every sum. Letters follow the
formulas.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction

from ._coefficients import Rational
from ._pairs import even_order
from ._problem import Problem
from ._program import without_zero_products
from ._scheme import Scheme
from ._symbols import Grid, Linear, Tape, Trilinear, total, transposed


class _Prepared:
    """One operand's shared forms: g, q, the blocks Y, and the sums H of Y[0] and Y[3]."""

    def __init__(self, tape: Tape, matrix: Grid, operand: int) -> None:
        share, D = tape.share, len(matrix) // 2
        t, inner = D - 2, range(D)
        X = [
            [[sign * matrix[down + i][across + j] for j in inner] for i in inner]
            for down, across, sign in ((0, 0, 1), (0, D, -1), (D, 0, 1), (D, D, -1))
        ]
        rows = [[share(total(X[b][i] + X[b + 1][i])) for i in inner] for b in (0, 2)]
        columns = [[share(total(x)) for x in transposed(X[b] + X[b + 2])] for b in (0, 1)]
        self.q = q = share(total(rows[0] + rows[1])) / (4 * t * t)
        for b, block in enumerate(X):
            for i in inner:
                block[i].append(rows[b // 2][i] / (2 * t))
            block.append([*(column / (2 * t) for column in columns[b % 2]), q])
        self.g = g = share(X[0][2][2] + X[1][2][3] + X[2][3][2] + X[3][3][3]) / 3

        r = [X[0][i][0] + X[2][i][0] for i in inner]
        if operand == 1:
            r[1] = X[0][1][1] - X[3][1][1] + X[2][0][1] + X[3][0][1]
        elif operand == 0:
            r = [X[0][i][i] - X[3][i][i] + X[2][1][i] + X[3][1][i] for i in inner]
            r[0] = X[0][0][1] + X[2][0][1]
        r = [share(x) for x in r]
        e = [share(r[i] - X[0][i][i] + g) for i in inner]
        f = [share(X[3][i][i] - g) for i in inner]
        r.append(share(total(r)) / t)
        S = share(total(e + f)) / t
        e.append(share(g - (4 * D - 11) * q + (r[D] + S) / 2))
        f.append(share(S - e[D]))

        def shifted(b: int, shift: Callable[[int, int], Linear]) -> Grid:
            return [
                [share(x + shift(i, j)) for j, x in enumerate(row)] for i, row in enumerate(X[b])
            ]

        self.Y = Y = [
            shifted(0, lambda i, j: e[j] - r[i]),
            shifted(1, lambda i, j: f[j] + r[i]),
            shifted(2, lambda i, j: -e[j]),
            shifted(3, lambda i, j: -f[j]),
        ]

        def halved_sums(lines: Grid) -> list[Linear]:
            return [share(total(line[:D]) - t * line[D]) / 2 for line in lines]

        self._sums = {b: (halved_sums(Y[b]), halved_sums(transposed(Y[b]))) for b in (0, 3)}
        self.u = [share(Y[1][i][i] + g) for i in inner]
        self.l = [share(Y[2][i][i] + g) for i in inner]

    def at(self, i: int, j: int) -> list[Linear]:
        return [block[i][j] for block in self.Y]

    def H(self, b: int, i: int, j: int) -> Linear:
        return self._sums[b][0][j] + self._sums[b][1][i]

    def m(self, z: int, i: int, j: int, k: int) -> Linear:
        return self.Y[2 - z][j][k] + self.Y[1 + z][k][i] - self.Y[3 * z][i][j]


# A weight and one form for the term x(A)·x(B)·x(C), or three forms for their three rotations.
Orbit = tuple[Rational, Sequence[Linear]]


def _aggregates(form: Trilinear, operands: list[_Prepared], D: int) -> None:
    A, B, C = operands
    for z, i, j, k in itertools.product(range(2), *[range(D + 1)] * 3):
        weight = (-1) ** z * (2 - D) ** (i, j, k).count(D)
        if i < j < k or k < j < i:
            x, y, v = (Y[i][j] + Y[j][k] + Y[k][i] for Y in (each.Y[3 * z] for each in operands))
            form.add(x, y, weight * v)
        values = {i, j, k}
        if len(values) == 3 or (len(values) == 2 and D in values):
            output = weight * C.m(z, j, k, i)
            # The terms z = 0 at (0, 1, k) and z = 1 at (1, k, 0) differ only in their form in C.
            if (z, i, k) == (1, 1, 0) and j < D:
                continue
            if (z, i, j) == (0, 0, 1) and k < D:
                output -= C.m(1, k, 0, 1)
            form.add(A.m(z, i, j, k), B.m(z, k, i, j), output)


def _off_diagonal(x: _Prepared, i: int, j: int) -> list[Orbit]:
    (a, b, c, d), (a_, b_, c_, d_), g, u, low = x.at(i, j), x.at(j, i), x.g, x.u, x.l
    pi = b + c_ - g
    return [
        (1, (-c - d, b + d, 2 * (d_ + g - x.H(3, i, j)))),
        (1, (c + d + low[i], pi, b_ + d_ + a + c + low[j] + u[i])),
        (1, (a + c, 2 * (a_ + g - x.H(0, i, j)), a + b)),
        (1, (-a - c - low[j], a_ + b_ + c + d + low[i] + u[j], pi)),
    ]


def _border(x: _Prepared, i: int, D: int) -> list[Orbit]:
    t, s, Y, g = D - 2, D - 3, x.Y, x.g
    orbits: list[Orbit] = [
        (1, (2 * x.u[i], x.l[i], x.H(0, i, i) - t * (Y[1][i][D] + Y[2][D][i]) + (D - 4) * g)),
        (1, (-2 * x.l[i], x.u[i], x.H(3, i, i) - t * (Y[1][D][i] + Y[2][i][D]) + (D - 4) * g)),
    ]
    for sign, block in ((1, Y[0]), (-1, Y[3])):
        orbits.append((sign * t * s, [block[i][D] + block[D][i] + (t * block[D][D] - g) / s]))
    for place in ((i, D), (D, i)):
        y0, y1, y2, y3 = x.at(*place)
        orbits += [
            (-2 * t, [y3 - y0]),
            (-2 * t, (y2 + y3, y1 + y3, y0 + x.H(3, *place))),
            (-2 * t, (-y3 - x.H(0, *place), y0 + y1, y0 + y2)),
        ]
    return orbits


def _corner(x: _Prepared, D: int) -> list[Orbit]:
    t, s = D - 2, D - 3
    kappa, phi = 2 * t - 1, 4 * t - 3
    (y0, y1, y2, y3), H0, H3 = x.at(D, D), x.H(0, D, D), x.H(3, D, D)
    h, u, v = y3 - y0, y0 + y2, y0 + y1
    alpha = 2 * kappa * (16 * t**3 - 4 * t**2 - 9 * t + 6) * x.q / 3 - x.g
    beta = kappa * (8 * t**2 + 4 * t - 3) * h / 6
    outer, last = Fraction(2 * t * t, phi), Fraction(t * t, 2 * s * phi)
    difference = H3 - H0 + (8 * t**3 - 11 * t + 6) * h / (6 * s)
    return [
        (outer, (alpha - H0 - beta, 2 * s * u + kappa * (v + h), kappa * (u + h) + 2 * s * v)),
        (outer, (H3 - alpha - beta, kappa * u + 2 * s * (v + h), 2 * s * (u + h) + kappa * v)),
        (last, (difference, 2 * s * (u - v) + kappa * h, 2 * s * (v - u) + kappa * h)),
    ]


def _corrections(x: _Prepared, D: int) -> list[Orbit]:
    pairs = itertools.permutations(range(D), 2)
    groups = [*(_off_diagonal(x, i, j) for i, j in pairs), *(_border(x, i, D) for i in range(D))]
    return [*itertools.chain(*groups), *_corner(x, D)]


def lita(n: int) -> Scheme:
    """Khoruzhii, Serafin, Gelß and Pokutta 2026: rank n³/3 + 3n² + 37n/6 + 4, for even n ≥ 8.

    It needs the inverses of 6, n/2 - 2, n/2 - 3 and 2n - 11. At n = 32 it has 14,196 products,
    and the exponent 2.7586.

    >>> fastmm.bilinear.lita(8).rank
    416
    """
    n = even_order(n, 8)
    form = Trilinear(Problem.matrices((n, n, n)))
    operands = list(map(_Prepared, form.tapes, form.matrices(), range(3)))
    _aggregates(form, operands, n // 2)
    for (weight, a), (_, b), (_, c) in zip(
        *(_corrections(x, n // 2) for x in operands), strict=True
    ):
        for turn in range(len(a)):
            form.add(a[turn], b[(turn + 1) % len(a)], weight * c[(turn + 2) % len(a)])
    # The forms r and g are chosen so that 3n + 7 of the corrections vanish.
    return Scheme._of(form.problem, without_zero_products(form.programs()), "LITA")
