"""The scheme behind the exponent 2.548 (Schönhage, "Partial and Total Matrix Multiplication").

Invariant: the columns of u and the rows of v sum to zero, so that the terms of order λ cancel in
Σ (a_i + λ·u_ij)(b_j + λ·v_ij), and one more product leaves λ²·Σ u_ij·v_ij.
"""

import itertools

from ..bilinear import LAMBDA, Scheme
from ..bilinear._coefficients import Coefficient


def outer_and_inner(n: int) -> Scheme:
    """An n×n outer product and an inner product of length (n - 1)², in border rank n² + 1."""
    last = n - 1
    inner = [[n + i * last + j for j in range(last)] for i in range(last)]
    U: list[dict[int, Coefficient]] = []
    V: list[dict[int, Coefficient]] = []
    W: list[dict[int, Coefficient]] = []
    for i, j in itertools.product(range(n), repeat=2):
        U.append({i: 1})
        V.append({j: 1})
        W.append({i * n + j: 1, n * n: LAMBDA**-2})
        if i < last and j < last:
            U[-1][inner[i][j]] = V[-1][inner[i][j]] = LAMBDA
        elif j < last:
            U[-1].update({row[j]: -LAMBDA for row in inner})
        elif i < last:
            V[-1].update(dict.fromkeys(inner[i], -LAMBDA))
    U.append(dict.fromkeys(range(n), 1))
    V.append(dict.fromkeys(range(n), 1))
    W.append({n * n: -(LAMBDA**-2)})
    return Scheme(U, V, W, [(n, 1, n), (1, last * last, 1)], name="Schönhage")
