"""Winograd's inner-product trick of 1968, which is quadratic and not bilinear.

Invariant: both factors of a product are forms in the entries of A and B together. The identity
uses b·a = a·b, so it holds for numbers, fails for blocks, and gives no exponent.
"""

from __future__ import annotations

import itertools
import operator
from typing import Any, NoReturn

from . import _evaluate
from ._coefficients import characteristic
from ._cost import linear_work
from ._problem import Problem, Shape, as_shape, entries, sides
from ._program import Form, Program
from ._text import LATEX, PLAIN, aligned
from ._verify import InvalidSchemeError


class CommutativeScheme:
    """An m×k by k×n product by Winograd's trick of 1968. Make one with `winograd_1968`.

    `name`, `shape`, `rank` and `additions` are as for a `Scheme`.

    >>> fastmm.bilinear.winograd_1968(4)
    <CommutativeScheme Winograd 1968: 4×4×4 in 48 products>
    """

    def __init__(self, shape: Shape) -> None:
        self._problem = Problem.matrices(shape)
        m, k, n = self._problem.shapes[0]
        a = [[i * k + j for j in range(k)] for i in range(m)]
        b = [[m * k + j * n + h for j in range(k)] for h in range(n)]
        left, right = list[Form](), list[Form]()
        sums: list[Form] = []

        def product(x: list[int], y: list[int]) -> int:
            left.append(dict.fromkeys(x, 1))
            right.append(dict.fromkeys(y, 1))
            return len(left) - 1

        pairs = range(0, k - 1, 2)
        for row, column in itertools.product(a, b):
            terms = [product([row[j], column[j + 1]], [column[j], row[j + 1]]) for j in pairs]
            terms += [product(row[-1:], column[-1:])] if k % 2 else []
            sums.append(dict.fromkeys(terms, 1))
        corrections: list[Form] = [{product([x[j]], [x[j + 1]]): 1 for j in pairs} for x in a]
        corrections += [{product([x[j + 1]], [x[j]]): 1 for j in pairs} for x in b]
        for output, (i, h) in zip(sums, itertools.product(range(m), range(n)), strict=True):
            output |= {len(left) + i: -1, len(left) + m + h: -1}
        size, outputs = m * k + k * n, Program(len(left), sums, corrections)
        self._programs = Program(size, left), Program(size, right), outputs.transposed

    @property
    def name(self) -> str:
        """What messages call the scheme."""
        return "Winograd 1968"

    @property
    def shape(self) -> Shape:
        """(m, k, n)."""
        return self._problem.shapes[0]

    @property
    def rank(self) -> int:
        """The number of products."""
        return len(self._programs[0].rows)

    @property
    def additions(self) -> int:
        """The number of additions and subtractions."""
        return sum(count for count, _ in linear_work(self._programs))

    def verify(self, p: Any = None, *, blocks: bool = False) -> bool:
        """Check every equation for entries that commute or, with `blocks`, that do not.

        >>> fastmm.bilinear.winograd_1968(2).verify()
        True
        >>> fastmm.bilinear.winograd_1968(2).verify(blocks=True)
        Traceback (most recent call last):
        fastmm.bilinear.InvalidSchemeError: Winograd 1968 is wrong on blocks: the coefficient of
        a12*b21 in c11 is 0, and should be 1
        """
        modulus, offset = characteristic(p), self._problem.sizes[0]
        wanted = {(i, offset + j, k): value for (i, j, k), value in entries(self._problem)}
        found: dict[Shape, Any] = {}
        for forms in zip(*(program.expanded for program in self._programs), strict=True):
            for (i, x), (j, y), (k, z) in itertools.product(*(form.items() for form in forms)):
                key = (i, j, k) if blocks or i < j else (j, i, k)
                found[key] = found.get(key, 0) + x * y * z
        for key in sorted(found | wanted):
            have, want = found.get(key, 0), wanted.get(key, 0)
            if (have - want) % modulus if modulus else have != want:
                a, b, c = (PLAIN.variables(self._problem, t) for t in range(3))
                raise InvalidSchemeError(
                    f"{self.name} is wrong{' on blocks' * blocks}: the coefficient of "
                    f"{(a + b)[key[0]]}*{(a + b)[key[1]]} in {c[key[2]]} is {have}, "
                    f"and should be {want}"
                )
        return True

    def evaluate(self, A: Any, B: Any) -> Any:
        """Run the formulas on the entries of A and B or, if they are larger, on square blocks.

        >>> trick = fastmm.bilinear.winograd_1968(2)
        >>> A = np.arange(16).reshape(4, 4)
        >>> np.array_equal(trick.evaluate(A[:2, :2], A[2:, 2:]), A[:2, :2] @ A[2:, 2:])
        True
        >>> np.array_equal(trick.evaluate(A, A), A @ A)  # 2×2 blocks do not commute
        False
        """
        x, y = _evaluate.as_ring_array(A), _evaluate.as_ring_array(B)
        _evaluate.check_operands(self._problem, [x], [y])
        order = x.shape[0] // self.shape[0]
        if not order or (*x.shape, y.shape[1]) != tuple(order * size for size in self.shape):
            raise ValueError(
                f"the sizes must be {self.shape} times the order of a block, "
                f"not {(*x.shape, y.shape[1])}"
            )
        blocks = _evaluate.split(x, *sides(self.shape, 0)) + _evaluate.split(
            y, *sides(self.shape, 1)
        )
        outputs = _evaluate.level(self._programs, blocks, blocks, operator.matmul)
        return _evaluate.join(outputs, *sides(self.shape, 2))

    def formulas(self) -> str:
        """The algorithm as text.

        >>> print(fastmm.bilinear.winograd_1968(1, 2, 1).formulas())
        p1 = (a11 + b21) * (a12 + b11)
        p2 = a11 * a12
        p3 = b21 * b11
        c11 = p1 - p2 - p3
        """
        return "\n".join(PLAIN.formulas(self._problem, self._programs, mixed=True))

    def latex(self) -> str:
        """`formulas` as an ``aligned`` environment.

        >>> "(a_{11} + b_{21})" in fastmm.bilinear.winograd_1968(2).latex()
        True
        """
        return aligned(LATEX.formulas(self._problem, self._programs, mixed=True))

    def _cascade_level(self, p: int | None) -> NoReturn:
        raise InvalidSchemeError(
            f"{self.name} is commutative only: it needs b·a = a·b, which fails for blocks"
        )

    def __repr__(self) -> str:
        return f"<CommutativeScheme {self.name}: {self._problem} in {self.rank} products>"

    def __reduce__(self) -> tuple[Any, ...]:
        return winograd_1968, self.shape


def winograd_1968(m: int = 2, k: int | None = None, n: int | None = None) -> CommutativeScheme:
    """Winograd 1968: (mn + m + n)·k/2 products for even k, if the entries commute.

    One size gives a square product, in n³/2 + n² products.

    >>> fastmm.bilinear.winograd_1968(10).rank
    600
    """
    if (k is None) != (n is None):
        raise TypeError("winograd_1968 takes one size or three")
    return CommutativeScheme(as_shape((m, m, m) if k is None else (m, k, n)))
