"""The classical product, and the famous schemes with a handful of products.

Each is written as its authors' formulas, so that its additions are theirs. Strassen's, Winograd's
and the complex product follow Dumas and Pan, "Fast Matrix Multiplication and Symbolic Computation".
"""

from __future__ import annotations

import itertools
from typing import Any

from ._coefficients import LAMBDA
from ._problem import Problem, as_shape
from ._program import Form, Program
from ._scheme import Scheme
from ._symbols import Trilinear


def classical(m: int = 2, k: int | None = None, n: int | None = None) -> Scheme:
    """The m×k by k×n product by its definition, in rank mkn. One size gives a square product.

    >>> fastmm.bilinear.classical(2, 3, 4).rank
    24
    """
    if (k is None) != (n is None):
        raise TypeError("classical takes one size or three")
    shape = as_shape((m, m, m) if k is None else (m, k, n))
    form = Trilinear(Problem.matrices(shape))
    a, b, c = form.matrices()
    for i, j, h in itertools.product(*map(range, shape)):
        form.add(a[i][j], b[j][h], c[h][i])
    return Scheme._of(form.problem, form.programs(), "classical")


def strassen() -> Scheme:
    """Strassen 1969: 2×2 blocks in 7 products and 18 additions.

    >>> s = fastmm.bilinear.strassen()
    >>> s.rank, s.additions, round(s.exponent, 4)
    (7, 18, 2.8074)
    """

    def formulas(A: Any, B: Any) -> Any:
        (a11, a12), (a21, a22) = A
        (b11, b12), (b21, b22) = B
        p1 = (a11 + a22) * (b11 + b22)
        p2 = (a21 + a22) * b11
        p3 = a11 * (b12 - b22)
        p4 = (a21 - a11) * (b11 + b12)
        p5 = (a11 + a12) * b22
        p6 = a22 * (b21 - b11)
        p7 = (a12 - a22) * (b21 + b22)
        return p1 + p6 + p7 - p5, p3 + p5, p2 + p6, p1 + p3 + p4 - p2

    return Scheme.from_function((2, 2, 2), formulas, name="Strassen")


def winograd() -> Scheme:
    """Winograd's scheme: 2×2 blocks in 7 products and 15 additions, the fewest possible.

    >>> fastmm.bilinear.winograd().additions
    15
    """

    def formulas(A: Any, B: Any) -> Any:
        (a11, a12), (a21, a22) = A
        (b11, b12), (b21, b22) = B
        s1, t1 = a21 + a22, b12 - b11
        s2, t2 = s1 - a11, b22 - t1
        p1, p2, p3 = s2 * t2, a11 * b11, a12 * b21
        p4, p5 = (a11 - a21) * (b22 - b12), s1 * t1
        p6, p7 = (a12 - s2) * b22, a22 * (t2 - b21)
        u1 = p1 + p2
        u2 = u1 + p4
        return p2 + p3, u1 + p5 + p6, u2 - p7, u2 + p5

    return Scheme.from_function((2, 2, 2), formulas, name="Winograd")


def bodrato() -> Scheme:
    """Bodrato 2010: 15 additions, with the same sums in A as in B, which suits squaring.

    >>> fastmm.bilinear.bodrato().additions
    15
    """

    def sums(X: Any) -> Any:
        (x11, x12), (x21, x22) = X
        second = x22 - x21
        third = second + x12
        return x22 + x12, second, third, third - x11

    def formulas(A: Any, B: Any) -> Any:
        (s1, s2, s3, s4), (t1, t2, t3, t4) = sums(A), sums(B)
        p1, p2, p3, p4, p5 = s1 * t1, s2 * t2, s3 * t3, A[0, 0] * B[0, 0], A[0, 1] * B[1, 0]
        p6, p7 = s4 * B[0, 1], A[1, 0] * t4
        u1 = p3 + p5
        u2 = p1 - u1
        return p4 + p5, u1 - p2 - p6, u2 - p7, p2 + u2

    return Scheme.from_function((2, 2, 2), formulas, name="Bodrato")


def karstadt_schwartz() -> Scheme:
    """Karstadt and Schwartz 2017: 12 additions a level, after a change of basis.

    The change is made once for the whole recursion, at a cost of order n²·log n.

    >>> s = fastmm.bilinear.karstadt_schwartz()
    >>> s.additions, s.basis_additions, s.cost()
    (12, 9, 5 n^2.81 - 4 n^2 + 2.25 n^2 log2(n))
    """

    def formulas(A: Any, B: Any) -> Any:
        (a11, a12), (a21, a22) = A
        (b11, b12), (b21, b22) = B
        m1, m2, m3, m4 = a22 * b22, a21 * b21, a12 * b12, a11 * b11
        m5 = (a12 - a21) * (b22 - b12)
        m6 = (a12 - a11) * (b12 - b21)
        m7 = (a22 - a12) * (b12 - b11)
        return m4 + m5, m3 + m5 - m6 + m7, m2 + m7, m1 - m6

    x11, x12, x21, x22, shared = range(5)
    # (x11, x12 - x21 + x22, x22 - x21, x12 + x22), and its inverse.
    rows: list[Form] = [{x11: 1}, {x12: 1, shared: 1}, {shared: 1}, {x12: 1, x22: 1}]
    forward = Program(4, rows, [{x22: 1, x21: -1}])
    rows = [{x11: 1}, {x12: 1, x21: -1}, {shared: 1}, {x21: 1, shared: 1}]
    backward = Program(4, rows, [{x22: 1, x12: -1}])
    core = Scheme.from_function((2, 2, 2), formulas)
    basis = forward, forward, backward.transposed
    return Scheme._of(core.problem, core._programs, "Karstadt-Schwartz", basis=basis)


def complex_product() -> Scheme:
    """(a1 + i·a2)(b1 + i·b2) = c1 + i·c2 in three real products.

    >>> fastmm.bilinear.complex_product().multiply([1, 2], [3, 4]).tolist()
    [-5, 10]
    """

    def formulas(a: Any, b: Any) -> Any:
        p1, p2, p3 = a[0] * b[0], a[1] * b[1], (a[0] + a[1]) * (b[0] + b[1])
        return p1 - p2, p3 - p1 - p2

    problem = Problem.from_tensor([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]])
    return Scheme.from_function(problem, formulas, name="complex product")


def karatsuba() -> Scheme:
    """Karatsuba 1962: (a1 + a2·x)(b1 + b2·x) in three products.

    >>> round(fastmm.bilinear.karatsuba().exponent, 3)
    1.585
    """

    def formulas(a: Any, b: Any) -> Any:
        low, high = a[0] * b[0], a[1] * b[1]
        return low, (a[0] + a[1]) * (b[0] + b[1]) - low - high, high

    return Scheme.from_function(Problem.polynomials(2, 2), formulas, name="Karatsuba")


def bini() -> Scheme:
    """Bini, Capovani, Romani and Lotti 1979: 3×2×2 in border rank 10.

    >>> round(fastmm.bilinear.bini().exponent, 4)
    2.7799
    """

    def formulas(A: Any, B: Any) -> Any:
        (a11, a12), (a21, a22), (a31, a32) = A
        (b11, b12), (b21, b22) = B
        e = LAMBDA
        p1 = (a11 + a22) * (e * b11 + b22)
        p2 = a22 * (b21 + b22)
        p3 = a11 * b22
        p4 = (e * a12 + a22) * (b21 - e * b11)
        p5 = (a11 + e * a12) * (e * b12 + b22)
        p6 = (a21 + a32) * (b11 + e * b22)
        p7 = a21 * (b11 + b12)
        p8 = a32 * b11
        p9 = (a21 + e * a31) * (b12 - e * b22)
        p10 = (e * a31 + a32) * (b11 + e * b21)
        return [
            [(p1 - p2 - p3 + p4) / e, (p5 - p3) / e],
            [p4 + p6 - p10, p1 - p5 + p9],
            [(p10 - p8) / e, (p6 - p7 - p8 + p9) / e],
        ]

    return Scheme.from_function((3, 2, 2), formulas, name="Bini")
