"""Whether a matrix goes the sparse way. The limits are where both ways tie on random patterns."""

import numpy as np

from .._args.arrays import Array
from .._args.coordinates import Coordinates
from .._args.operands import Operands

LEAST_ENTRIES = 1 << 16
"""A matrix with fewer entries, zero or not, is dense."""
RATIO = 128
"""A matrix is sparse if at most one entry in so many is not 0."""
BINARY_ENTRIES = 1 << 26
"""Over GF(2), a matrix of up to so many entries must be eight times as sparse."""
LEAST_VECTORS = 256
"""The factors of a product are scanned for zeros only if it has so many rows and columns."""


def seems_sparse(a: Array) -> bool:
    """Whether a matrix is large, and a sample of it nearly all zeros."""
    if a.size < LEAST_ENTRIES:
        return False
    m, n = a.shape
    if (a.item(m // 3, n // 2) and a.item(m // 2, n // 5)) or 0 in a.strides:
        return False
    sample = a[m // 16 :: m // 8 + 1] if m <= 64 * n else a[:: m // 512 + 1]
    return int(np.count_nonzero(sample)) * RATIO <= 2 * sample.size


def _pays(given: Operands, count: int, shape: tuple[int, ...]) -> bool:
    area = max(shape[0], 1) * max(shape[1], 1)
    ratio = RATIO * (8 if given.native == 2 and area <= BINARY_ENTRIES else 1)
    return area >= LEAST_ENTRIES and count * ratio <= area


def sparse_operand(given: Operands, name: str, *, always: bool = False) -> Coordinates | None:
    """An argument as a sparse matrix, if it is better treated so; or `always` if it is listed."""
    if (listed := given.listed(name)) is not None:
        return listed if always or _pays(given, len(listed.values), listed.shape) else None
    a = given[name]
    if not isinstance(a, np.ndarray) or a.ndim != 2 or not seems_sparse(a):
        return None
    nonzero = a.astype(bool)
    return (
        Coordinates.of(a, nonzero)
        if _pays(given, int(np.count_nonzero(nonzero)), a.shape)
        else None
    )


def as_listed(given: Operands, name: str, *, turned: bool = False) -> Coordinates:
    """A matrix or a vector as a sparse matrix. A vector is a column, or if `turned` a row."""
    if (listed := given.listed(name)) is not None:
        return listed
    a = given.array(name)
    return Coordinates.of(a if a.ndim == 2 else a[None, :] if turned else a[:, None])
