"""Between arrays of `Fraction`s and arrays of integers with denominators."""

from fractions import Fraction
from typing import Any

import numpy as np

from .._args.arrays import Array
from .._args.arrays import objects as objects
from .._core import integer as core


def narrowed(integers: Array) -> Array:
    """An array of `int`s as a result over Z: `int64` where every entry fits."""
    try:
        return integers.astype(np.int64)
    except OverflowError:
        return integers


def is_rational(a: Array) -> bool:
    """Whether an entry is a `Fraction`, even a whole one."""
    return a.dtype.kind == "O" and core.kinds(a)[0]


def clear_rows(a: Array) -> tuple[Array, list[int] | None]:
    """A matrix with each row times the least number that makes it whole, and those numbers.

    They are None for a matrix without `Fraction`s.
    """
    return core.clear(a, False) if is_rational(a) else (a, None)


def clear_lines(a: Array) -> tuple[Array, list[int] | None]:
    """`clear_rows` of a matrix or of its transpose, whichever takes the smaller numbers."""
    return core.clear(a, True) if is_rational(a) else (a, None)


def clear(a: Array) -> tuple[Array, int | None]:
    """An array times the least number that makes it whole, and that number, as in `clear_rows`."""
    if a.dtype.kind != "O":
        return a, None
    whole, scales = clear_rows(a.reshape(1, a.size))
    return whole.reshape(a.shape), None if scales is None else scales[0]


def quotients(numerators: Array, denominators: Any) -> Array:
    """The `Fraction`s of two arrays of integers, of which the second is broadcast."""
    below = np.broadcast_to(np.asarray(denominators, object), numerators.shape)
    pairs = map(Fraction, numerators.ravel().tolist(), below.ravel().tolist())
    return objects(pairs, numerators.shape)
