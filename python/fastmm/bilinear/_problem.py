"""Bilinear problems: the tensors that schemes decompose.

Invariant: entry (i, j, k) of the tensor is the coefficient of a_i·b_j in the output c_k. Matrices,
C among them, are flattened row by row, and disjoint products follow one another.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._args.scalars import whole
from ._coefficients import Rational, as_rational, simplest
from ._program import triple

Shape: TypeAlias = tuple[int, int, int]
Entry: TypeAlias = tuple[Shape, Rational]

# A product costs about a kilobyte as Python objects.
MOST_TERMS = 10**7


def check_size(count: int, what: str) -> None:
    """Refuse at once what would fill the memory slowly."""
    if count > MOST_TERMS:
        raise MemoryError(f"{what} has more than {MOST_TERMS:,} terms: too large to build")


def as_shape(shape: Any) -> Shape:
    if isinstance(shape, str) or not hasattr(shape, "__len__") or len(shape) != 3:
        raise TypeError(f"a shape is three sizes (m, k, n), not {shape!r}")
    return triple(whole(size, "each size of a shape", 1) for size in shape)


def sides(shape: Shape, operand: int) -> tuple[int, int]:
    """Rows and columns of A (operand 0), B (1) or C (2)."""
    m, k, n = shape
    return ((m, k), (k, n), (m, n))[operand]


def narrowed(values: NDArray[Any]) -> NDArray[Any]:
    """An object array as ``int64`` if every entry fits, else as it is."""
    if all(type(x) is int and -(2**63) <= x < 2**63 for x in values.flat):
        return values.astype(np.int64)
    return values


@dataclass(frozen=True, repr=False)
class Problem:
    """What a scheme computes: matrix products, or any list of bilinear forms.

    Make one with `matrices`, `polynomials` or `from_tensor`. `sizes` counts the entries of A, B
    and C, and `shapes` lists the matrix products (none for another problem).

    >>> from fastmm.bilinear import Problem
    >>> Problem.matrices((2, 3, 4)).sizes
    (6, 12, 8)
    """

    sizes: Shape
    shapes: tuple[Shape, ...] = ()
    _entries: tuple[Entry, ...] = ()

    @staticmethod
    def matrices(*shapes: Sequence[int]) -> Problem:
        """One m×k by k×n product for each shape (m, k, n), with no entry in common.

        >>> from fastmm.bilinear import Problem
        >>> Problem.matrices((4, 1, 4), (1, 9, 1))
        <Problem: 4×1×4 ⊕ 1×9×1>
        """
        if not shapes:
            raise ValueError("a problem needs at least one shape")
        checked = tuple(map(as_shape, shapes))
        check_size(sum(map(math.prod, checked)), "the matrix product")
        sizes = triple(sum(math.prod(sides(s, operand)) for s in checked) for operand in range(3))
        return Problem(sizes, checked)

    @staticmethod
    def polynomials(m: int, n: int) -> Problem:
        """The product of polynomials with m and n coefficients.

        >>> from fastmm.bilinear import Problem
        >>> Problem.polynomials(2, 3).sizes
        (2, 3, 4)
        """
        m, n = whole(m, "m", 1), whole(n, "n", 1)
        check_size(m * n, "the polynomial product")
        entries = tuple(((i, j, i + j), 1) for i in range(m) for j in range(n))
        return Problem((m, n, m + n - 1), (), entries)

    @staticmethod
    def from_tensor(tensor: ArrayLike) -> Problem:
        """The problem `c[k] = Σ tensor[i][j][k]·a[i]·b[j]`.

        >>> from fastmm.bilinear import Problem
        >>> Problem.from_tensor([[[1, 0], [0, 1]], [[0, 1], [0, 0]]])  # dual numbers
        <Problem: a 2×2×2 tensor>
        """
        array = np.array(tensor, dtype=object)
        if array.ndim != 3 or not array.size:
            raise ValueError(f"a tensor has three non-empty axes, not the shape {array.shape}")
        values = ((triple(index), as_rational(x)) for index, x in np.ndenumerate(array))
        return Problem(triple(array.shape), (), tuple(entry for entry in values if entry[1]))

    def tensor(self) -> NDArray[Any]:
        """The dense tensor.

        >>> from fastmm.bilinear import Problem
        >>> int(Problem.matrices((2, 2, 2)).tensor().sum())
        8
        """
        tensor = np.zeros(self.sizes, dtype=np.int64 if self.shapes else object)
        for index, value in entries(self):
            tensor[index] = value
        return tensor if self.shapes else narrowed(tensor)

    @property
    def _denominator(self) -> int:
        return math.lcm(*(value.denominator for _, value in self._entries))

    def __str__(self) -> str:
        if not self.shapes:
            return "a {}×{}×{} tensor".format(*self.sizes)
        return " ⊕ ".join("{}×{}×{}".format(*shape) for shape in self.shapes)

    def __repr__(self) -> str:
        return f"<Problem: {self}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle_problem, (1, self.sizes, self.shapes, self._entries)


def _unpickle_problem(version: int, *fields: Any) -> Problem:
    if version != 1:
        raise ValueError(f"this problem was pickled in format {version}: upgrade fastmm")
    return Problem(*fields)


ProblemLike: TypeAlias = Problem | Sequence[int] | Sequence[Sequence[int]]


def as_problem(shape: Any) -> Problem:
    """A problem, from itself, a shape or a list of shapes."""
    if isinstance(shape, Problem):
        return shape
    if isinstance(shape, list | tuple) and shape and hasattr(shape[0], "__len__"):
        return Problem.matrices(*shape)
    return Problem.matrices(shape)


def grids(problem: Problem, operand: int) -> list[NDArray[np.intp]]:
    """For each product, the matrix of the indices of an operand's entries."""
    result, start = [], 0
    for shape in problem.shapes:
        rows, columns = sides(shape, operand)
        result.append(np.arange(start, start + rows * columns).reshape(rows, columns))
        start += rows * columns
    return result


def entries(problem: Problem) -> Iterator[Entry]:
    """The non-zero entries of the tensor."""
    yield from problem._entries
    for a, b, c in zip(*(grids(problem, operand) for operand in range(3)), strict=True):
        columns = b.T.tolist()
        for row, outputs in zip(a.tolist(), c.tolist(), strict=True):
            for column, k in zip(columns, outputs, strict=True):
                for i, j in zip(row, column, strict=True):
                    yield (i, j, k), 1


def general(sizes: Shape, values: Iterator[Entry]) -> Problem:
    """The problem with these non-zero entries."""
    return Problem(sizes, (), tuple(sorted(values)))


def transposition(problem: Problem, operand: int) -> list[int]:
    """Where each entry of an operand goes when its matrices are transposed."""
    labels = np.arange(problem.sizes[operand])
    for grid in grids(problem, operand):
        labels[grid.T.ravel()] = grid.ravel()
    return list(labels.tolist())


def permuted(problem: Problem, axes: Shape, dimensions: Shape) -> Problem:
    """A dual: `axes` reorders a general tensor, and `dimensions` each shape."""
    if problem.shapes:
        return Problem.matrices(*([shape[i] for i in dimensions] for shape in problem.shapes))
    moved = ((triple(index[i] for i in axes), value) for index, value in entries(problem))
    return general(triple(problem.sizes[i] for i in axes), moved)


def direct_sum(first: Problem, second: Problem) -> Problem:
    if first.shapes and second.shapes:
        return Problem.matrices(*first.shapes, *second.shapes)

    def shifted(index: Shape) -> Shape:
        return triple(i + size for i, size in zip(index, first.sizes, strict=True))

    moved = ((shifted(index), value) for index, value in entries(second))
    return general(shifted(second.sizes), itertools.chain(entries(first), moved))


def tensor_product(outer: Problem, inner: Problem) -> tuple[Problem, list[list[int]]]:
    """The product problem, and for each operand the new index of each pair (outer, inner)."""
    sizes = triple(x * y for x, y in zip(outer.sizes, inner.sizes, strict=True))
    if not (outer.shapes and inner.shapes):
        check_size(math.prod(len(list(entries(x))) for x in (outer, inner)), "the tensor product")
        pairs = (
            (triple(i[t] * inner.sizes[t] + j[t] for t in range(3)), simplest(x * y))
            for (i, x), (j, y) in itertools.product(entries(outer), entries(inner))
        )
        return general(sizes, pairs), [list(range(size)) for size in sizes]
    shapes = itertools.product(outer.shapes, inner.shapes)
    problem = Problem.matrices(*([x * y for x, y in zip(s, t, strict=True)] for s, t in shapes))
    labels = []
    for operand in range(3):
        order = [
            (big[:, None, :, None] * inner.sizes[operand] + small[None, :, None, :]).ravel()
            for big, small in itertools.product(grids(outer, operand), grids(inner, operand))
        ]
        labels.append(np.argsort(np.concatenate(order)).tolist())
    return problem, labels


def exponent(problem: Problem, rank: int) -> float:
    """The exponent that recursion on a scheme of this rank gives.

    For disjoint products it is the root ω of Σ (mkn)^(ω/3) = rank (Schönhage's theorem of 1981).
    """
    volumes = [math.prod(shape) for shape in problem.shapes]
    if not volumes:
        n = problem.sizes[0]
        if n > 1 and rank and problem == Problem.polynomials(n, n):
            return math.log(rank, n)
        raise ValueError("only matrix products and square polynomial products have an exponent")
    if max(volumes) == 1 or rank <= len(volumes):
        raise ValueError(f"{problem} in rank {rank} gives no recursion, and so no exponent")
    low, high = 0.0, 3 * math.log(rank) / math.log(max(volumes))
    while len(volumes) > 1 and low < (middle := (low + high) / 2) < high:
        if sum(volume ** (middle / 3) for volume in volumes) < rank:
            low = middle
        else:
            high = middle
    return high
