"""Products with a sparse factor."""

from fractions import Fraction
from typing import Any

import numpy as np

from .._args.arrays import WORD
from .._args.coordinates import Coordinates
from .._args.operands import Operand, Operands
from .._integer.products import largest
from . import choice
from .calls import as_array, has_fractions, run, without_empty_rows
from .choice import as_listed, sparse_operand


def _times(given: Operands, a: Coordinates, b: Coordinates, form: Any = "sparse") -> Any:
    turned, b = without_empty_rows(a.T, b)
    return run("product", turned.T, b, given.native, given.threads, form)


def _times_dense(given: Operands, a: Coordinates, b: Operand, compact: bool) -> Any:
    """`ab` as an operand; over Z and Q as `Coordinates`, unless its sums are known to fit words."""
    if given.native is not None:
        return run("product", a, b, given.native, given.threads, "compact" if compact else "array")
    b = given.unpack(b)
    if "O" not in (a.values.dtype.kind, b.dtype.kind):
        terms = int(np.bincount(a.rows).max(initial=0))
        if terms * largest(a.values) * largest(b) < 2**63:
            return run("product", a, b, WORD, given.threads, "array").view(np.int64)
    return _times(given, a, Coordinates.of(b))


def dense_product(given: Operands, compact: bool) -> Operand | None:
    """AB for matrices or vectors, with two axes; None unless a sparse factor makes it faster."""
    left, right = given.shape("A"), given.shape("B")
    if max(len(left), len(right)) > 2:
        return None
    # The scan of an array is repaid only by many vectors on the other side.
    wide = len(left) == len(right) == 2 and min(left[0], right[1]) >= choice.LEAST_VECTORS
    a, b = (sparse_operand(given, x) if wide or given.listed(x) else None for x in "AB")
    if a is not None and b is not None:
        product = _times(given, a, b, "compact" if compact else "array")
    elif a is not None:
        columns = given["B"] if len(right) == 2 else given.array("B")[:, None]
        product = _times_dense(given, a, columns, compact)
    elif b is not None:
        product = _times_dense(given, b.T, np.atleast_2d(given.array("A")).T, False).T
    else:
        return None
    if isinstance(product, Coordinates):
        return as_array(product, fractions=any(has_fractions(given, name) for name in "AB"))
    result: Operand = np.ascontiguousarray(product) if isinstance(product, np.ndarray) else product
    return result


def sparse_product(
    given: Operands, scalars: tuple[int | Fraction, int | Fraction], addend: Coordinates | None
) -> Coordinates:
    """`alpha·AB + beta·addend`, for matrices or vectors."""
    a, b = sparse_operand(given, "A", always=True), sparse_operand(given, "B", always=True)
    product: Coordinates
    if (a is None) != (b is None) and (dense := dense_product(given, False)) is not None:
        product = Coordinates.of(given.unpack(dense))
    else:
        product = _times(given, a or as_listed(given, "A", turned=True), b or as_listed(given, "B"))
    if scalars[0] == 1 and addend is None:
        return product
    # It is [αI | βI] times the two matrices, one above the other.
    terms, (m, n) = [product, *([addend] if addend else [])], product.shape
    lines = np.arange(len(terms) * m, dtype=np.int64)
    factors = np.repeat(given.entries(list(scalars[: len(terms)]), "alpha"), m)
    weights = Coordinates((m, len(lines)), lines % max(m, 1), lines, factors)
    same = len({x.values.dtype for x in terms}) == 1
    stack = Coordinates(
        (len(lines), n),
        np.concatenate([x.rows + t * m for t, x in enumerate(terms)]),
        np.concatenate([x.columns for x in terms]),
        np.concatenate([x.values if same else x.values.astype(object) for x in terms]),
    )
    result: Coordinates = _times(given, weights, stack.read("C", given.entries))
    return result
