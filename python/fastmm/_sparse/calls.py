"""Sparse matrices to and from the core, and to the caller."""

import importlib
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np

from .._args.arrays import Array
from .._args.coordinates import Coordinates
from .._args.operands import Domain, Operand, Operands
from .._core import sparse as core
from .._integer.rationals import is_rational, narrowed, objects
from .._lazy import delaying_forks
from .._progress import Progress, reporter

Operation: TypeAlias = Literal["rank", "det", "echelon kernel", "any kernel", "product", "summands"]
Form: TypeAlias = Literal["sparse", "array", "compact"]
"""That of a resulting matrix. Over Z and Q it is sparse whatever is asked."""


def _packed(a: Coordinates) -> tuple[object, ...]:
    values = a.values[None, :]
    if is_rational(values):
        terms = [x.numerator for x in a.values], [x.denominator for x in a.values]
        values = np.array(terms, object)
    return a.shape, a.rows[None, :], a.columns[None, :], values


def run(
    operation: Operation,
    a: Coordinates,
    b: Coordinates | Operand | None,
    p: Domain,
    threads: int | None,
    form: Form = "sparse",
    progress: Progress = False,
) -> Any:
    """`operation` in the core. A sparse matrix in the result is `Coordinates`, sorted by rows."""
    second = _packed(b) if isinstance(b, Coordinates) else b
    with reporter(progress) as callback:
        result = core.run(operation, _packed(a), second, p, form, threads, callback)
    if isinstance(result, tuple) and operation != "summands":
        return Coordinates(result[0], *(x[0] for x in result[1:]))
    return result


def squeezed(*lists: Array, length: int) -> tuple[int, list[Array]]:
    """Indices along an axis, and its length, without the unused ones if those are far the most."""
    if length <= 4 * sum(map(len, lists)) + 1024:
        return length, list(lists)
    used = np.unique(np.concatenate(lists))
    return len(used), [np.searchsorted(used, x).astype(np.int64, copy=False) for x in lists]


def without_empty_rows(*matrices: Coordinates) -> list[Coordinates]:
    """Matrices of one height, without the rows that all lack, if those are far the most."""
    height, rows = squeezed(*(a.rows for a in matrices), length=matrices[0].shape[0])
    pairs = zip(matrices, rows, strict=True)
    return [replace(a, shape=(height, a.shape[1]), rows=x) for a, x in pairs]


def has_fractions(given: Operands, name: str) -> bool:
    """Whether an argument has a `Fraction`, even one that is 0."""
    listed = given.listed(name)
    return given.native is None and is_rational(
        given.array(name) if listed is None else listed.values
    )


def as_array(a: Coordinates, *, fractions: bool = False) -> Array:
    """A result over Z as an array, or one over Q if `fractions`."""
    if fractions and not is_rational(a.values):
        a = replace(a, values=objects(map(Fraction, a.values.tolist()), a.values.shape))
    return a.dense("the result", zero=Fraction(0) if fractions else 0)


def scipy_sparse() -> Any:
    """The module that `sparse=True` needs."""
    try:
        with delaying_forks():
            return importlib.import_module("scipy.sparse")
    except ImportError:
        raise ImportError("sparse=True needs scipy: install it, or leave the option out") from None


def wants_sparse(sparse: object) -> bool:
    """The argument `sparse`, checked before any work."""
    if not isinstance(sparse, bool | np.bool_):
        raise TypeError(f"sparse must be True or False, not {type(sparse).__name__}")
    return bool(sparse and scipy_sparse())


def as_scipy(a: Coordinates, dtype: Any = None, *, vector: bool = False) -> Any:
    """A result, with each position once, as a `csr_array`; with one axis if it is a `vector`."""
    values = a.values
    if values.dtype == object:
        whole = all(x.denominator == 1 for x in values)
        values = narrowed(objects((x.numerator for x in values), values.shape)) if whole else values
        if values.dtype == object:
            what = "integers beyond 64 bits" if whole else "fractions"
            raise ValueError(
                f"the result has {what}, which scipy.sparse cannot hold: use sparse=False"
            )
    if dtype is not None:
        if dtype.kind == "O" or ((narrow := values.astype(dtype)).astype(object) != values).any():
            raise ValueError(f"a sparse array of dtype {dtype} cannot hold the result")
        values = narrow
    if vector:
        a = a.T if a.shape[1] == 1 else a
        return scipy_sparse().csr_array((values, a.columns, [0, len(values)]), shape=a.shape[1:])
    return scipy_sparse().csr_array((values, (a.rows, a.columns)), shape=a.shape)
