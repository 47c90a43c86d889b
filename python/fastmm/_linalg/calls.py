"""From checked operands to the code that computes, and the shapes that several functions share."""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from .. import _integer
from .._args.arrays import WORD, Array, is_int64
from .._args.operands import Domain, Operand, Operands
from .._args.output import checked_dtype, typed_result
from .._core import linalg as core
from .._errors import InconsistentSystemError, NotAFieldError, SingularMatrixError
from .._fields import field_advice
from .._progress import Callback, Progress, reporter
from .._sparse import choice

Operation: TypeAlias = Literal[
    "rank", "det", "inv", "solve", "rref", "nullspace", "charpoly", "minpoly", "lu", "factor",
    "trsm", "trmm", "stacked rank", "stacked det", "stacked inv", "stacked solve", "lower", "upper",
    "factored det", "factored solve", "rank profile", "permutation", "howell", "column space",
    "smith", "invariant factors", "rref transform",
]  # fmt: skip
"""The jobs of the core."""


def is_plain(a: Any, p: object, threads: object, progress: object, square: bool = True) -> bool:
    """Whether this is the commonest call, which needs no reading: a dense `int64` matrix."""
    return (
        is_int64(a)
        and type(p) is int
        and 2 <= p <= WORD
        and a.ndim == 2
        and (not square or a.shape[0] == a.shape[1])
        and (threads is None or (type(threads) is int and 0 < threads < 2**31))
        and progress is False
        and (a.size < choice.LEAST_ENTRIES or not choice.seems_sparse(a))
    )


def run_plain(operation: Operation, p: Domain, threads: int | None, *operands: Array) -> Any:
    """`operation` for a call that `is_plain`."""
    try:
        return core.run(operation, None, operands, p, False, threads, None)
    except (NotAFieldError, SingularMatrixError) as error:
        _advise(error, p)
        raise


def _advise(error: Exception, p: Domain) -> None:
    """A prime power as the modulus is often meant as the order of a field."""
    if isinstance(p, int) and (advice := field_advice(p)):
        error.args = (f"{error}; {advice}",)


def _run(
    given: Operands,
    operation: Operation,
    operands: tuple[Operand, ...],
    details: object,
    compact: bool,
    callback: Callback | None,
) -> Any:
    if given.native is None:
        return getattr(_integer, operation)(*operands, given.threads, callback)
    p = given.native
    try:
        return core.run(operation, details, operands, p, compact, given.threads, callback)
    except (NotAFieldError, SingularMatrixError) as error:
        _advise(error, p)
        raise


def run(
    given: Operands,
    operation: Operation,
    *operands: Operand,
    details: object = None,
    progress: Progress = False,
    compact: bool | None = None,
) -> Any:
    """`operation` on matrices. Those in its result are compact if the arguments are, by default."""
    compact = given.compact if compact is None else compact
    if progress is False:
        return _run(given, operation, operands, details, compact, None)
    with reporter(progress) as callback:
        return _run(given, operation, operands, details, compact, callback)


def run_stacked(given: Operands, operation: Operation, *stacks: Array, progress: Progress) -> Any:
    """`operation` on the matrices of stacks with the same leading axes.

    Over Z and Q the results are a list. Otherwise the core takes and gives each stack as one
    matrix, with its members one below another.
    """
    count = math.prod(stacks[0].shape[:-2])
    if given.native is not None:
        rows = [x.reshape(count * x.shape[-2], x.shape[-1]) for x in stacks]
        name: Any = f"stacked {operation}"
        return run(given, name, *rows, details=count, progress=progress, compact=False)
    results = []
    with reporter(progress) as callback:
        for t, index in enumerate(np.ndindex(stacks[0].shape[:-2])):
            try:
                results.append(run(given, operation, *(x[index] for x in stacks)))
            except (SingularMatrixError, InconsistentSystemError) as error:
                raise type(error)(f"matrix {t} of the stack: {error}") from None
            if callback is not None:
                callback("matrices", t + 1, count)
    return results


def stacked(results: Any, shape: tuple[int, ...]) -> Array:
    """The matrices that `run_stacked` gave, as an array of `shape`."""
    if isinstance(results, list):
        results = np.stack(results) if results else np.empty(0, dtype=object)
    array: Array = results.reshape(shape)
    return array


def matrices_shape(given: Operands, name: str, *, square: bool = False) -> tuple[int, ...]:
    """The shape of an argument that must be a matrix or a stack of them."""
    shape = given.shape(name)
    if len(shape) < 2 or (square and shape[-1] != shape[-2]):
        kind = "a square matrix" if square else "a matrix"
        raise ValueError(f"{name} must be {kind} or a stack of them, not of shape {shape}")
    return shape


def matrices(given: Operands, name: str, *, square: bool = False) -> Any:
    """An argument that must be a matrix or a stack of them."""
    matrices_shape(given, name, square=square)
    return given[name]


def is_left(side: object) -> bool:
    """The argument `side`, checked."""
    if not isinstance(side, str) or side not in ("left", "right"):
        raise ValueError(f'side must be "left" or "right", not {side!r}')
    return side == "left"


def sides_shape(given: Operands, rows: int) -> tuple[int, ...]:
    """The shape of B, which must be a vector, a matrix or a stack of matrices with so many rows."""
    shape = given.shape("B")
    if not shape:
        raise ValueError("B must be a vector, a matrix or a stack of matrices, not a scalar")
    if (length := shape[-2:][0]) != rows:
        unit = "entries" if len(shape) == 1 else "rows"
        raise ValueError(f"A has {rows} rows, but B has {length} {unit}")
    return shape


def for_columns(given: Operands, rows: int, dtype: Any, solver: Callable[[Any, bool], Any]) -> Any:
    """`solver(matrix, compact)` on the columns of B: a vector, a matrix or a stack of matrices."""
    dtype, shape = checked_dtype(dtype, given.native), sides_shape(given, rows)
    b: Any = given["B"]
    if len(shape) == 2:
        return typed_result(given, solver(b, given.compact or dtype is not None), dtype)
    if len(shape) == 1:
        return typed_result(given, solver(b[:, None], False)[:, 0], dtype)
    others = (*shape[:-2], shape[-1])
    x = solver(np.moveaxis(b, -2, 0).reshape(rows, math.prod(others)), False)
    x = np.ascontiguousarray(np.moveaxis(x.reshape(len(x), *others), 0, -2))
    return typed_result(given, x, dtype)
