"""The entries of a `Matrix`: a `Stored` where the domain's elements fit a word, else an array.

Such an array is `int64` or holds `int`s over Z, only `Fraction`s over Q, and reduced `int`s modulo
a large p. In this module a domain is always as the core takes it.
"""

import operator
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _core
from .._args.arrays import WORD, Array, objects
from .._args.operands import Domain, Field, Operand, Operands
from .._args.output import as_dtype
from .._core import fields as core
from .._integer import rationals

_OPERATORS = {"add": operator.add, "subtract": operator.sub, "multiply": operator.mul}
_BAND_BYTES = 1 << 24
"""How many random bytes are drawn at a time."""


def order(p: Domain) -> int | None:
    """The number of elements of a finite domain."""
    return p.order if isinstance(p, Field) else p


def fits_word(p: Domain) -> bool:
    """Whether matrices over `p` are `Stored`."""
    return p is not None and (isinstance(p, Field) or p <= WORD)


def narrowest(q: int) -> "np.dtype[Any]":
    """The least unsigned type that holds the integers below `q`."""
    return np.min_scalar_type(q - 1)


def widest(q: int) -> "np.dtype[Any]":
    """The type of a resulting array, for a domain of `q` elements that fit a word."""
    return np.dtype(np.int64 if q <= 2**63 else np.uint64)


def is_rational(array: Array) -> bool:
    """Whether an array in this module's form is over Q."""
    return array.size > 0 and type(array.flat[0]) is Fraction


def as_fractions(array: Array) -> Array:
    """The same numbers, each a `Fraction`."""
    return objects(list(map(Fraction, array.ravel().tolist())), array.shape)


def normal(array: Array, p: Domain) -> Array:
    """A new array in this module's form, for a domain that does not fit a word."""
    if p is not None:
        return np.asarray(array.astype(object) % p, object)
    if rationals.is_rational(array):
        return as_fractions(array)
    if array.dtype == np.uint64 and int(array.max(initial=0)) >= 2**63:
        return array.astype(object)
    try:
        return array.astype(np.int64, order="C")
    except OverflowError:
        return array.copy()


def compact(operand: Operand, p: Domain) -> Operand:
    """Entries of its own for a matrix that has been read."""
    if isinstance(operand, _core.Stored):
        return operand
    stored: Operand = _core.convert(operand, p, True, None) if fits_word(p) else normal(operand, p)
    return stored


def to_array(data: Operand, p: Domain, dtype: Any = None) -> Array:
    """A new array, of a type that must hold every entry exactly."""
    wanted = None if dtype is None else np.dtype(dtype)
    if wanted is not None and wanted.kind in "iub" and isinstance(data, _core.Stored):
        largest = 1 if wanted.kind == "b" else int(np.iinfo(wanted).max)
        if (order(p) or 0) <= largest + 1:
            return as_dtype(data, wanted, p)
    array = (
        _core.convert(data, p, False, None) if isinstance(data, _core.Stored) else normal(data, p)
    )
    if wanted is None or wanted.kind not in "iub":
        return array if wanted is None else array.astype(wanted, copy=False)
    try:
        return as_dtype(array, wanted, None)
    except ValueError:
        raise ValueError(f"the dtype {wanted} cannot hold every entry of the matrix") from None


def narrow(operand: Operand, p: Domain) -> Array:
    """The reduced entries of an operand with any axes, in a type that depends on `p` alone.

    Over Z and Q it is `int64` or `object`, so that numpy finds a common type that is exact.
    """
    if not fits_word(p):
        assert isinstance(operand, np.ndarray)
        return normal(operand, p)
    rows = operand if len(operand.shape) == 2 else np.reshape(np.asarray(operand), (1, -1))
    return as_dtype(compact(rows, p), narrowest(order(p) or 0), p).reshape(operand.shape)


def result(given: Operands, array: Array) -> Any:
    """Reduced entries in any type as a result: a `Matrix`, or an array of the usual type."""
    if array.ndim == 2:
        return given.result(array)
    p = given.native
    return array.astype(widest(order(p) or 0)) if fits_word(p) else normal(array, p)


def magnitude(array: Array) -> int:
    """The largest absolute value of some integers."""
    return max(-int(array.min(initial=0)), int(array.max(initial=0)))


def entrywise(name: str, a: Operand, b: Operand, p: Domain) -> Operand:
    """The sum, difference or product, entry by entry, of two matrices of one shape."""
    if fits_word(p):
        stored: Operand = core.entrywise(name, a, b, p, True)
        return stored
    assert isinstance(a, np.ndarray)
    assert isinstance(b, np.ndarray)
    kind: Any = object
    if p is None and "O" not in (a.dtype.kind, b.dtype.kind):
        x, y = magnitude(a), magnitude(b)
        kind = np.int64 if max(x + y, x * y * (name == "multiply")) < 2**63 else object
    return normal(_OPERATORS[name](a.astype(kind), b.astype(kind)), p)


def scaled(data: Operand, factor: int | Fraction, p: Domain) -> Operand:
    """A multiple, by a scalar that has been read."""
    if isinstance(data, _core.Stored):
        return core.scaled(data, int(factor), p)
    return entrywise("multiply", data, normal(objects([factor], (1, 1)), p), p)


def equal(a: Operand, b: Operand, p: Domain) -> bool:
    """Whether two matrices have the same shape and entries; `b` need not be reduced."""
    if a.shape != b.shape:
        return False
    if isinstance(a, _core.Stored) or isinstance(b, _core.Stored):
        return core.equal(a, b, p)
    return bool(np.array_equal(a, normal(b, p)))


def eye(shape: tuple[int, int], ones: int, p: Domain) -> Operand:
    """The matrix with so many ones at the start of its diagonal, and zeros elsewhere."""
    if fits_word(p):
        return core.eye(*shape, ones, p)
    array = np.zeros(shape, np.int64 if p is None else object)
    array[range(ones), range(ones)] = 1
    return array


def random(shape: tuple[int, int], p: Domain, rng: np.random.Generator) -> Operand:
    """Uniform entries of a finite domain."""
    q, (rows, cols) = order(p) or 0, shape
    if q == 2:
        packed = rng.integers(2**64, size=(rows, -(-cols // 64)), dtype=np.uint64)
        octets = packed.astype("<u8", copy=False).view(np.uint8)
        return core.from_packbits(octets[:, : -(-cols // 8)], cols, False)
    if q <= WORD:
        return compact(rng.integers(q, size=shape, dtype=narrowest(q)), p)
    array = np.empty(rows * cols, object)
    bits, filled = (q - 1).bit_length(), 0
    width = -(-bits // 8)
    while filled < array.size:
        pool = rng.bytes(width * min(array.size - filled, _BAND_BYTES // width + 1))
        draws = (int.from_bytes(pool[i : i + width], "little") for i in range(0, len(pool), width))
        kept = [x for draw in draws if (x := draw >> (8 * width - bits)) < q]
        array[filled : filled + len(kept)] = objects(kept, (len(kept),))
        filled += len(kept)
    return array.reshape(shape)
