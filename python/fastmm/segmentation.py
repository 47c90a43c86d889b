"""Binary segmentation: many small products by one long multiplication.

Invariant: a vector stands for its polynomial's value at 2^width, and the width is such that every
coefficient of the product fits one segment, so that the segments can be read back. The method goes
back to Fischer and Paterson (1974); the inner product and the sum are from Dumas and Pan, "Fast
Matrix Multiplication and Symbolic Computation". The long product is that of Python's integers, so
this module shows the method, and `fgemm` is the fast way to an inner product.

>>> fastmm.segmentation.inner_product([1, 2, 3], [4, -5, 6])
12
"""

from typing import Any, NamedTuple

from ._arrays import exact_array
from ._scalars import brief, whole

__all__ = ["inner_product", "pack", "polynomial_product", "segment_width", "sum", "unpack"]

_MOST_BITS = 2**36
"""The length of the longest integer that is attempted: 8 GiB."""


def _vector(values: Any, name: str) -> list[int]:
    array = exact_array(list(values) if isinstance(values, range) else values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must be a vector, not of shape {array.shape}")
    entries = array.tolist()
    for i, entry in enumerate(entries):
        if entry.denominator != 1:
            raise ValueError(f"{name}[{i}] is {brief(entry)}, not an integer")
    return [int(entry) for entry in entries]


class _Segments(NamedTuple):
    """A layout: each segment holds [0, 2^width), or [-2^(width-1), 2^(width-1)) if signed."""

    width: int
    signed: bool

    @staticmethod
    def for_product(u: list[int], v: list[int]) -> "_Segments":
        # A coefficient of the product is a sum of at most min(len(u), len(v)) terms u_i·v_j.
        bound = min(len(u), len(v)) * max(map(abs, u), default=0) * max(map(abs, v), default=0)
        signed = min(u + v, default=0) < 0
        return _Segments(max(bound.bit_length() + signed, 1), signed)

    @property
    def least(self) -> int:
        return -(1 << self.width - 1) if self.signed else 0

    def check_length(self, count: int) -> None:
        if self.width * max(count, 1) > _MOST_BITS:
            raise MemoryError(f"cannot hold {brief(count)} segments of {brief(self.width)} bits")

    def join(self, values: list[int]) -> int:
        """Σ values[i]·2^(i·width). Neighbours are joined in rounds: Horner's rule is quadratic."""
        self.check_length(len(values))
        shift = self.width
        while len(values) > 1:
            pairs = zip(values[::2], [*values[1::2], 0], strict=False)
            values, shift = [low + (high << shift) for low, high in pairs], 2 * shift
        return values[0] if values else 0

    def raised(self, number: int, count: int) -> int:
        """`number` with `least` taken from each of its first segments, so that none borrows."""
        return number - self.join([self.least] * count) if self.signed else number

    def cut(self, raised: int, count: int) -> list[int]:
        """The segments of a number that `raised` has made."""
        if count <= 1:
            return [raised + self.least] * count
        half = count // 2
        high = raised >> half * self.width
        return self.cut(raised - (high << half * self.width), half) + self.cut(high, count - half)


def pack(values: Any, width: int) -> int:
    """The integer Σ values[i]·2^(i·width).

    The values must lie in [0, 2^width) or, if one is negative, in [-2^(width-1), 2^(width-1)).

    >>> hex(fastmm.segmentation.pack([1, 2, 255], 8))
    '0xff0201'
    """
    entries = _vector(values, "values")
    segments = _Segments(whole(width, "width", 1), min(entries, default=0) < 0)
    segments.check_length(len(entries))
    least = segments.least
    for i, entry in enumerate(entries):
        if (entry - least) >> segments.width:
            kind = "signed " * segments.signed
            raise ValueError(f"values[{i}] is {brief(entry)}: it exceeds {width} {kind}bits")
    return segments.join(entries)


def unpack(number: int, width: int, count: int, *, signed: bool = False) -> list[int]:
    """The `count` values that `pack` turns into `number`.

    With `signed` they lie in [-2^(width-1), 2^(width-1)), else in [0, 2^width).

    >>> from fastmm.segmentation import pack, unpack
    >>> unpack(pack([3, -1, 0], 4), 4, 3, signed=True)
    [3, -1, 0]
    """
    number, count = whole(number, "number"), whole(count, "count", 0)
    segments = _Segments(whole(width, "width", 1), bool(signed))
    segments.check_length(count)
    raised = segments.raised(number, count)
    if raised >> segments.width * count:
        kind = "signed" if signed else "unsigned"
        raise ValueError(f"{brief(number)} does not fit {count} {kind} segments of {width} bits")
    return segments.cut(raised, count)


def segment_width(u: Any, v: Any) -> int:
    """The bits that hold any coefficient of the product of `u` and `v`, and a sign if one has any.

    For n entries of g bits and n of h bits it is at most g + h + ⌈log2 n⌉, and one more if signed.

    >>> fastmm.segmentation.segment_width([15, 15, 15, 15], [7, 7, 7, 7])
    9
    """
    return _Segments.for_product(_vector(u, "u"), _vector(v, "v")).width


def polynomial_product(u: Any, v: Any) -> list[int]:
    """The product of two integer polynomials, constant term first, by one multiplication.

    It has len(u) + len(v) - 1 coefficients, and none if a factor has none.

    >>> fastmm.segmentation.polynomial_product([1, 1], [1, -2, 1])
    [1, -1, -1, 1]
    """
    a, b = _vector(u, "u"), _vector(v, "v")
    if not a or not b:
        return []
    segments, count = _Segments.for_product(a, b), len(a) + len(b) - 1
    return segments.cut(segments.raised(segments.join(a) * segments.join(b), count), count)


def _middle_coefficient(a: list[int], b: list[int]) -> int:
    """The coefficient of x^(n-1) in a(x)·b(x), for n entries each."""
    if not a:
        return 0
    segments = _Segments.for_product(a, b)
    raised = segments.raised(segments.join(a) * segments.join(b), len(a))
    return (raised >> segments.width * (len(a) - 1) & (1 << segments.width) - 1) + segments.least


def inner_product(u: Any, v: Any) -> int:
    """Σ u[i]·v[i] by one multiplication: the middle segment of `u` times `v` reversed.

    >>> fastmm.segmentation.inner_product([2**70, -1], [3, 2**71]) == 2**70
    True
    """
    a, b = _vector(u, "u"), _vector(v, "v")
    if len(a) != len(b):
        raise ValueError(f"u has {len(a)} entries, but v has {len(b)}")
    return _middle_coefficient(a, b[::-1])


def sum(values: Any) -> int:
    """Σ values[i] by one multiplication: the inner product with a vector of ones.

    >>> fastmm.segmentation.sum(range(-10, 101))
    4995
    """
    entries = _vector(values, "values")
    return _middle_coefficient(entries, [1] * len(entries))
