"""The product and the power over Z and Q, and the product modulo numbers above 2^64."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _core
from .._args.arrays import Array
from .._core import integer as core
from .._progress import Callback
from .rationals import clear, clear_rows, is_rational, narrowed, objects, quotients

_SMALL_VOLUME = 1000
"""Up to this many terms for each matrix of a stack, numpy's own loop beats a call for each."""


def largest(a: Array) -> int:
    """The size of the largest entry."""
    return max(-int(a.min(initial=0)), int(a.max(initial=0)))


def _matrices(a: Array, b: Array, p: int | None, way: _core.Choice, threads: int | None) -> Array:
    if p is not None or (a.dtype.kind != "O" and b.dtype.kind != "O"):
        return core.product(a, b, p, way, threads)
    (left, rows), (right, cols) = clear_rows(a), clear_rows(b.T)
    whole = core.product(left, right.T if cols else b, None, way, threads)
    if rows is None and cols is None:
        return whole
    return quotients(whole, np.array(rows or [1], object)[:, None] * np.array(cols or [1], object))


def _stacks(a: Array, b: Array, p: int | None, way: _core.Choice, threads: int | None) -> Array:
    stack, (m, k), n = a.shape[:-2], a.shape[-2:], b.shape[-1]
    count = math.prod(stack)
    if count * m * n == 0 or not any(b.strides[:-2]):
        right = b[(0,) * len(stack)] if count else np.broadcast_to(np.uint8(0), (k, n))
        return _matrices(a.reshape(count * m, k), right, p, way, threads).reshape(*stack, m, n)
    if p is None and m * k * n <= _SMALL_VOLUME and "O" not in (a.dtype.kind, b.dtype.kind):
        # The first product refuses whatever the choice does not allow.
        _matrices(a[(0,) * len(stack)], b[(0,) * len(stack)], p, way, threads)
        fits = k * largest(a) * largest(b) < 2**63
        result: Array = np.matmul(a, b, dtype=np.int64 if fits else object, casting="unsafe")
        return result if fits else narrowed(result)
    result = np.empty((*stack, m, n), np.int64)
    for index in np.ndindex(stack):
        part = _matrices(a[index], b[index], p, way, threads)
        result = result.astype(np.result_type(result, part), copy=False)
        result[index] = part
    return _as_fractions(result) if is_rational(result) else result


def _as_fractions(a: Array) -> Array:
    entries = (x if type(x) is Fraction else Fraction(x) for x in a.ravel().tolist())
    return objects(entries, a.shape)


def product(
    arrays: list[Array],
    alpha: int | Fraction,
    beta: int | Fraction,
    p: int | None,
    way: _core.Choice,
    threads: int | None,
) -> Array:
    """`alpha·AB + beta·C` for `[A, B]` or `[A, B, C]`, which are matrices or equal stacks."""
    a, b, *rest = arrays
    result = (_matrices if a.ndim == 2 else _stacks)(a, b, p, way, threads)
    if not rest and alpha == 1 and type(alpha) is int:
        return result
    terms = [(alpha, result), *((beta, c) for c in rest)]
    words = all(type(scalar) is int and x.dtype.kind != "O" for scalar, x in terms)
    if words and sum(max(abs(int(k)), 1) * max(largest(x), 1) for k, x in terms) < 2**63:
        result *= int(alpha)
        return result + int(beta) * rest[0].astype(np.int64) if rest else result
    total: Array = result.astype(object, copy=False) * alpha
    if rest:
        total += rest[0].astype(object, copy=False) * beta
    if p is not None:
        return total % p
    return _as_fractions(total) if is_rational(total) else narrowed(total)


def plan(
    shape: tuple[int, int, int], bits: int, p: int | None, way: _core.Choice, threads: int | None
) -> dict[str, Any]:
    """The fields of the `Plan` of a product with entries of `bits` bits, or modulo `p`."""
    if bits > 2**40:
        raise MemoryError("no memory holds entries of so many bits")
    return core.plan(shape, bits, p, way, threads)


def power(a: Array, exponent: int, threads: int | None, callback: Callback | None) -> Array:
    """A square matrix to a power of at least 0."""
    whole, scale = clear(a)
    numerators, denominator = core.power(whole, scale or 1, exponent, threads, callback)
    return numerators if scale is None else quotients(numerators, denominator)
