"""Elimination over Z and Q. Denominators are cleared first, so every bound is one on integers."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .._args.arrays import Array, is_int64
from .._args.operands import Operands, domain_name
from .._core import integer as core
from .._progress import Callback, Progress, reporter
from .rationals import clear, clear_lines, clear_rows


def _system(a: Array, b: Array) -> tuple[Array, Array, int]:
    """The same system as `(a, b, scale)` in integers, for `aX = b / scale`."""
    whole, scales = clear_rows(a)
    if scales is not None and len(scales) == len(b):
        b = b.astype(object) * np.array(scales, object)[:, None]
    sides, scale = clear(b)
    return whole, sides, scale or 1


def dixon(
    A: Any, B: Any, *, progress: Progress = False, threads: int | None = None
) -> tuple[Any, int]:
    """The solution of `AX = B` over Q, as `(numerators, denominator)`.

    The denominator is the least positive one that all entries share. This is `solve` without its
    `Fraction`s: `A` has any shape and rank, free variables are 0, and `InconsistentSystemError` is
    raised if there is no solution. `B` is a vector or a matrix. `progress` is True for a bar, or a
    callback `(stage, done, total)`.

    >>> fastmm.dixon([[2, 1], [1, 3]], [1, 0])
    (array([ 3, -1]), 5)
    """
    if (
        progress is False
        and threads is None
        and is_int64(A)
        and is_int64(B)
        and A.ndim == B.ndim == 2
    ):
        return core.dixon(A, B, 1, None, None)
    given = Operands(None, threads, A=A, B=B)
    if given.p is not None:
        raise ValueError(f"dixon solves over Q, not over {domain_name(given.p)}: use solve")
    a, b = given.unpack(given.matrix("A")), given.array("B")
    if b.ndim not in (1, 2):
        raise ValueError(f"B must be a vector or a matrix, not of shape {b.shape}")
    with reporter(progress) as callback:
        sides = b if b.ndim == 2 else b[:, None]
        numerators, denominator = core.dixon(*_system(a, sides), given.threads, callback)
    return given.result(numerators if b.ndim == 2 else numerators[:, 0]), denominator


def solve(a: Array, b: Array, threads: int | None, callback: Callback | None) -> Array:
    """The solution of `aX = b` whose free variables are 0."""
    return core.solve(*_system(a, b), threads, callback)


def inv(a: Array, threads: int | None, callback: Callback | None) -> Array:
    """The inverse."""
    whole, scales = clear_rows(a)
    diagonal = np.eye(len(a), dtype=np.int8) if not scales else np.diag(np.array(scales, object))
    return core.divide(whole, diagonal, threads, callback)


def det(a: Array, threads: int | None, callback: Callback | None) -> int | Fraction:
    """The determinant; a `Fraction` if an entry is one."""
    whole, scales = clear_lines(a)
    value = core.det(whole, threads, callback)
    return value if scales is None else Fraction(value, math.prod(scales))


def rank(a: Array, threads: int | None, callback: Callback | None) -> int:
    """The rank."""
    return core.rank(clear_lines(a)[0], threads, callback)


def rref(a: Array, threads: int | None, callback: Callback | None) -> tuple[Array, list[int]]:
    """The reduced row echelon form, and the columns of its pivots."""
    return core.rref(clear_rows(a)[0], threads, callback)


def nullspace(a: Array, threads: int | None, callback: Callback | None) -> Array:
    """A basis of the right kernel, in primitive integer columns."""
    return core.nullspace(clear_rows(a)[0], threads, callback)


def lu(a: Array, threads: int | None, callback: Callback | None) -> tuple[Array, Array, Array]:
    """`(P, L, U)` with `a = PLU`, where U is in row echelon form."""
    whole, scales = clear_rows(a)
    rows, lower, upper = core.lu(whole, threads, callback)
    if scales:
        weights = np.array([scales[i] for i in rows], object)
        size = len(upper)
        lower, upper = lower * weights[:size] / weights[:, None], upper / weights[:size, None]
    permutation = np.zeros((len(a), len(a)), np.int64)
    permutation[rows, np.arange(len(a))] = 1
    return permutation, lower, upper


def _polynomial(
    a: Array, minimal: bool, threads: int | None, callback: Callback | None
) -> list[int] | list[Fraction]:
    whole, scales = clear_lines(a)
    terms = core.polynomial(whole, scales, minimal, threads, callback)
    return terms if scales is None else [Fraction(term, terms[-1]) for term in terms]


def charpoly(
    a: Array, threads: int | None, callback: Callback | None
) -> list[int] | list[Fraction]:
    """The characteristic polynomial."""
    return _polynomial(a, False, threads, callback)


def minpoly(a: Array, threads: int | None, callback: Callback | None) -> list[int] | list[Fraction]:
    """The minimal polynomial."""
    return _polynomial(a, True, threads, callback)
