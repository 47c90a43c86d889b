"""The formats of scipy.sparse, taken apart in numpy.

scipy's own conversions trust the index arrays, which anyone can change, and crash on bad ones.
"""

import itertools
import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .arrays import Array
from .coordinates import Coordinates

_Lists: TypeAlias = tuple[list[Array], Array]
"""The indices along each axis, and the values."""


class _Inconsistent(Exception):
    """The arrays of a sparse matrix do not fit together."""


def from_scipy(matrix: Any, name: str) -> Coordinates | Array:
    """A sparse matrix with each position once. What has not two axes becomes an array."""
    shape = tuple(map(int, matrix.shape))
    if matrix.format not in _READERS:
        raise TypeError(f"{name} has the sparse format {matrix.format!r}, which is not known")
    try:
        axes, values = _READERS[matrix.format](matrix, shape)
        if len(axes) != len(shape) or values.ndim != 1:
            raise _Inconsistent("its arrays have the wrong number of axes")
        for indices, length in zip(axes, shape, strict=True):
            if len(indices) != len(values):
                raise _Inconsistent(f"it has {len(indices)} indices for {len(values)} values")
            _check_range(indices, length)
    except _Inconsistent as error:
        raise ValueError(f"{name} is not a valid {matrix.format} matrix: {error}") from None
    if len(shape) == 2:
        return Coordinates((shape[0], shape[1]), axes[0], axes[1], values).summed()
    if math.prod(shape) >= 2**60:
        raise MemoryError(f"{name} of shape {shape} is too large to be made dense")
    flat = np.ravel_multi_index(axes, shape) if len(values) else axes[0]
    row = Coordinates((1, math.prod(shape)), np.zeros_like(flat), flat, values)
    return row.summed().dense(name).reshape(shape)


def _indices(array: Any) -> Array:
    """A copy as `int64`, in which an unsigned number that is too large is negative."""
    array = np.asarray(array)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise _Inconsistent("its indices are not a list of integers")
    return np.array(array, np.int64)


def _check_range(indices: Array, length: int) -> None:
    if len(indices) and int(indices.view(np.uint64).max()) >= length:
        index = indices[np.argmax(indices.view(np.uint64) >= length)]
        raise _Inconsistent(f"the index {index} is outside an axis of length {length}")


def _lines(matrix: Any, count: int) -> tuple[Array, Array, Array]:
    """The line, the index within it and the value of each entry of `count` compressed lines."""
    pointers, indices, values = (
        _indices(matrix.indptr),
        _indices(matrix.indices),
        np.asarray(matrix.data),
    )
    if len(pointers) != count + 1 or pointers[0] != 0 or (pointers[1:] < pointers[:-1]).any():
        raise _Inconsistent(f"indptr must have {count + 1} entries that rise from 0")
    end = int(pointers[-1])
    if values.ndim == 0 or not end <= len(indices) == len(values):
        raise _Inconsistent(
            f"indptr ends at {end}, with {len(indices)} indices and {values.size} values"
        )
    return (
        np.repeat(np.arange(count, dtype=np.int64), np.diff(pointers)),
        indices[:end],
        values[:end],
    )


def _csr(matrix: Any, shape: tuple[int, ...]) -> _Lists:
    rows, columns, values = _lines(matrix, math.prod(shape[:-1]))
    return [rows, columns][-len(shape) :], values


def _csc(matrix: Any, shape: tuple[int, ...]) -> _Lists:
    columns, rows, values = _lines(matrix, shape[-1])
    return [rows, columns], values


def _bsr(matrix: Any, shape: tuple[int, ...]) -> _Lists:
    size = np.shape(matrix.data)[1:]
    if len(size) != 2 or 0 in size or shape[0] % size[0] or shape[1] % size[1]:
        raise _Inconsistent(f"blocks of shape {size} do not tile it")
    rows, columns, blocks = _lines(matrix, shape[0] // size[0])
    _check_range(columns, shape[1] // size[1])
    k, i, j = np.nonzero(blocks)
    return [rows[k] * size[0] + i, columns[k] * size[1] + j], blocks[k, i, j]


def _coo(matrix: Any, _: tuple[int, ...]) -> _Lists:
    axes = matrix.coords if hasattr(matrix, "coords") else (matrix.row, matrix.col)
    return list(map(_indices, axes)), np.asarray(matrix.data)


def _dia(matrix: Any, shape: tuple[int, ...]) -> _Lists:
    offsets, diagonals = _indices(matrix.offsets), np.asarray(matrix.data)
    if diagonals.ndim != 2 or len(diagonals) != len(offsets):
        raise _Inconsistent(f"it has {len(offsets)} offsets for data of shape {diagonals.shape}")
    k, columns = (x.astype(np.int64, copy=False) for x in np.nonzero(diagonals[:, : shape[1]]))
    # What lies outside the matrix is padding.
    inside = (offsets[k] <= columns) & (offsets[k] > columns - shape[0])
    k, columns = k[inside], columns[inside]
    return [columns - offsets[k], columns], diagonals[k, columns]


def _lil(matrix: Any, shape: tuple[int, ...]) -> _Lists:
    lengths = list(map(len, matrix.rows))
    if len(lengths) != shape[0] or lengths != list(map(len, matrix.data)):
        raise _Inconsistent("its lists of columns and of values differ in length")
    columns, values = (list(itertools.chain.from_iterable(x)) for x in (matrix.rows, matrix.data))
    rows = np.repeat(np.arange(shape[0], dtype=np.int64), np.array(lengths, np.intp))
    return [rows, _indices(columns)], np.array(values, matrix.dtype)


def _dok(matrix: Any, shape: tuple[int, ...]) -> _Lists:
    keys = list(matrix.keys())
    axes = [keys] if len(shape) == 1 else [list(map(operator.itemgetter(t), keys)) for t in (0, 1)]
    return list(map(_indices, axes)), np.array(list(matrix.values()), matrix.dtype)


_READERS: dict[str, Callable[[Any, tuple[int, ...]], _Lists]] = {
    "csr": _csr, "csc": _csc, "bsr": _bsr, "coo": _coo, "dia": _dia, "lil": _lil, "dok": _dok,
}  # fmt: skip
