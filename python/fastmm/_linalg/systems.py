"""Determinants, inverses and linear systems: defined for every modulus, and on stacks."""

from fractions import Fraction
from typing import Any

import numpy as np

from .._args.arrays import exact_array, is_int64
from .._args.coordinates import Coordinates
from .._args.operands import Domain, Operands
from .._args.output import checked_dtype, typed_result
from .._progress import Progress
from .._sparse import elimination
from .._sparse.calls import Form, as_scipy, wants_sparse
from .._sparse.choice import sparse_operand
from .calls import (
    for_columns,
    is_plain,
    matrices,
    matrices_shape,
    run,
    run_plain,
    run_stacked,
    sides_shape,
    stacked,
)


def det(A: Any, p: Domain = None, *, threads: int | None = None, progress: Progress = False) -> Any:
    """The determinant of a square matrix, or an array of them for a stack.

    The modulus need not be prime. The 0×0 matrix has determinant 1. `progress` is True for a bar,
    or a callback `(stage, done, total)`.

    >>> fastmm.det([[3, 3], [2, 5]], p=26)
    9
    >>> fastmm.det([[[1, 2], [3, 4]], [[2, 0], [0, 2]]], p=7)
    array([5, 4])
    """
    if is_plain(A, p, threads, progress):
        return run_plain("det", p, threads, A)
    given = Operands(p, threads, A=A)
    if len(matrices_shape(given, "A", square=True)) == 2:
        value = elimination.det(given, progress)
        return run(given, "det", given["A"], progress=progress) if value is None else value
    a = given.array("A")
    values = run_stacked(given, "det", a, progress=progress)
    if given.native is None:
        rational = any(isinstance(x, Fraction) for x in values)
        values = np.array([Fraction(x) for x in values] if rational else values, dtype=object)
        values = exact_array(values, "det")
    return given.result(values.reshape(a.shape[:-2]))


def inv(
    A: Any,
    p: Domain = None,
    *,
    dtype: Any = None,
    threads: int | None = None,
    progress: Progress = False,
) -> Any:
    """The inverse of a square matrix, or of each in a stack.

    The modulus need not be prime. Where there is no inverse, `SingularMatrixError` gives the rank,
    or the factor that the determinant has in common with a composite modulus. `dtype` is as in
    `fgemm`.

    >>> fastmm.inv([[3, 3], [2, 5]], p=26)
    array([[15, 17],
           [20,  9]])
    """
    if dtype is None and is_plain(A, p, threads, progress):
        return run_plain("inv", p, threads, A)
    given = Operands(p, threads, A=A)
    a = matrices(given, "A", square=True)
    dtype = checked_dtype(dtype, given.native)
    if len(a.shape) == 2:
        inverse = run(
            given, "inv", a, progress=progress, compact=given.compact or dtype is not None
        )
    else:
        inverse = stacked(run_stacked(given, "inv", a, progress=progress), a.shape)
    return typed_result(given, inverse, dtype)


def solve(
    A: Any,
    B: Any,
    p: Domain = None,
    *,
    dtype: Any = None,
    threads: int | None = None,
    progress: Progress = False,
    sparse: bool = False,
) -> Any:
    """A solution X of `AX = B`, for A of any shape and rank, with its free variables 0.

    The modulus need not be prime. `B` is a vector if it has one axis, and stacks broadcast as in
    `numpy.linalg.solve`. Where there is no solution, it raises `InconsistentSystemError`. `dtype`
    is as in `fgemm`. With `sparse`, X is a scipy `csr_array`, and may be any solution.

    >>> fastmm.solve([[1, 2], [3, 4]], [5, 6], p=7)
    array([3, 1])
    >>> fastmm.solve([[1, 2, 3], [2, 4, 0]], [1, 1], p=7)
    array([4, 0, 6])
    """
    sparse = sparse is not False and wants_sparse(sparse)
    if (
        dtype is None
        and not sparse
        and is_plain(A, p, threads, progress, square=False)
        and is_int64(B)
    ):
        if B.shape == A.shape[:1]:
            return run_plain("solve", p, threads, A, B[:, None])[:, 0]
        if B.ndim == 2 and len(B) == len(A):
            return run_plain("solve", p, threads, A, B)
    given = Operands(p, threads, A=A, B=B)
    *stack, rows, unknowns = matrices_shape(given, "A")
    if sparse and (stack or len(sides_shape(given, rows)) > 2):
        raise ValueError("sparse=True needs a matrix A, and a vector or a matrix B")
    if not stack:
        return _solve_one(given, rows, dtype, sparse, progress)
    a = given.array("A")
    b, dtype = given.array("B"), checked_dtype(dtype, given.native)
    if b.ndim == 0 or b.shape[-2:][0] != rows:
        raise ValueError(f"each matrix of A has {rows} rows, but B is of shape {b.shape}")
    columns = b[:, None] if b.ndim == 1 else b
    try:
        lead = np.broadcast_shapes(a.shape[:-2], columns.shape[:-2])
    except ValueError:
        raise ValueError(f"stacks of shapes {a.shape} and {b.shape} do not broadcast") from None
    stacks = [np.broadcast_to(x, lead + x.shape[-2:]) for x in (a, columns)]
    shape = (*lead, unknowns) if b.ndim == 1 else (*lead, unknowns, b.shape[-1])
    solutions = stacked(run_stacked(given, "solve", *stacks, progress=progress), shape)
    return typed_result(given, solutions, dtype)


def _solve_one(given: Operands, rows: int, dtype: Any, sparse: bool, progress: Progress) -> Any:
    """`solve` for one matrix A."""
    a = sparse_operand(given, "A")

    def solver(b: Any, compact: bool) -> Any:
        form: Form = "sparse" if sparse else "compact" if compact else "array"
        x = None if a is None else elimination.solve(given, a, b, form, progress)
        if x is None:
            b = given["B"] if isinstance(b, Coordinates) else b
            x = run(given, "solve", given["A"], b, progress=progress, compact=compact)
        return x

    b: Any = given.listed("B")
    if b is None and not sparse:
        return for_columns(given, rows, dtype, solver)
    dtype, vector = checked_dtype(dtype, given.native), len(sides_shape(given, rows)) == 1
    if not sparse:
        return typed_result(given, solver(b, given.compact or dtype is not None), dtype)
    x = solver(given.array("B")[:, None] if vector else b or given["B"], False)
    return as_scipy(x if isinstance(x, Coordinates) else Coordinates.of(x), dtype, vector=vector)
