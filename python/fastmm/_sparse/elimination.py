"""Ranks, determinants, kernels and systems of sparse matrices.

Each function gives None where the dense way is to be taken: where it is the faster, and modulo a
composite number.
"""

import contextlib
from fractions import Fraction
from typing import Any

import numpy as np

from .._args.coordinates import Coordinates
from .._args.operands import Operands
from .._errors import NotAFieldError
from .._progress import Progress
from . import choice
from .calls import Form, as_array, has_fractions, run, without_empty_rows
from .choice import as_listed, sparse_operand


def occupied(a: Coordinates) -> Coordinates:
    """`a` without its empty rows and columns, if those are far the most."""
    return without_empty_rows(without_empty_rows(a.T)[0].T)[0]


def rank(given: Operands, progress: Progress) -> int | None:
    """The rank of A. A composite modulus is refused."""
    if (a := sparse_operand(given, "A")) is None:
        return None
    return int(run("rank", occupied(a), None, given.native, given.threads, progress=progress))


def det(given: Operands, progress: Progress) -> int | Fraction | None:
    """The determinant of A, which is square."""
    if (a := sparse_operand(given, "A")) is None:
        return None
    value: int | Fraction = 0
    if len(a.values) >= a.shape[0]:
        try:
            found = run("det", a, None, given.native, given.threads, progress=progress)
        except NotAFieldError:
            return None
        value = found.item() if given.native is None else found
    return Fraction(value) if has_fractions(given, "A") else value


def kernel(
    given: Operands,
    a: Coordinates,
    b: Coordinates | None,
    form: Form,
    progress: Progress,
    *,
    echelon: bool = False,
) -> Any:
    """A basis of the kernel, or a solution for `b`. A sparse one is any, unless `echelon`."""
    a, *sides = without_empty_rows(a, *([] if b is None else [b]))
    with contextlib.suppress(NotAFieldError):
        result = run(
            "any kernel" if form == "sparse" and not echelon else "echelon kernel",
            a, next(iter(sides), None), given.native, given.threads, form, progress,
        )  # fmt: skip
        if form == "sparse" or given.native is not None:
            return result
        return as_array(result, fractions=b is not None)
    return None


def nullspace(given: Operands, left: bool, sparse: bool, progress: Progress) -> Any:
    """A basis of the kernel of A: `Coordinates` if `sparse`, else an array."""
    a, shape = sparse_operand(given, "A", always=sparse), given.shape("A")
    # A dense basis would be far larger than the matrix.
    if a is None and sparse and len(shape) == 2 and shape[not left] > 4 * shape[left]:
        a = as_listed(given, "A")
    if a is None:
        return None
    basis = kernel(given, a.T if left else a, None, "sparse" if sparse else "array", progress)
    if basis is None or not left:
        return basis
    return basis.T if sparse else np.ascontiguousarray(basis.T)


def solve(given: Operands, a: Coordinates, b: Any, form: Form, progress: Progress) -> Any:
    """A solution for the columns `b`: `Coordinates` for the sparse form, else an operand."""
    if not isinstance(b, Coordinates):
        b = given.unpack(b)
        # Many dense right-hand sides are carried faster by the dense factors.
        if b.shape[1] > 64 and np.count_nonzero(b) * choice.RATIO > 16 * a.shape[0] * a.shape[1]:
            return None
        b = Coordinates.of(b)
    return kernel(given, a, b, form, progress)
