"""Lattices: the Hermite form, integer kernels and integer solutions."""

from typing import Any

from .._args.arrays import Array
from .._args.operands import Operands, domain_name
from .._core import integer as core
from .._integer.modular import integers
from .._progress import Progress, reporter
from .calls import is_left


def _over_z(function: str, instead: str, threads: Any, **arguments: Any) -> tuple[Operands, Array]:
    """The operands of a function that is defined over Z only, and their matrix A."""
    given = Operands(None, threads, **arguments)
    if given.p is not None:
        raise ValueError(f"{function} works over Z, not over {domain_name(given.p)}: use {instead}")
    return given, integers(given.matrix("A"), "A")


def hermite(
    A: Any, *, transform: bool = False, threads: int | None = None, progress: Progress = False
) -> Any:
    """The Hermite form H of the rows of an integer matrix, in the shape of `A`.

    H is in echelon form, its pivots are positive, and the entries above each lie in [0, pivot). Its
    rows other than zero are the one such basis of the lattice that the rows of `A` span. With
    `transform`, the result is `(H, U)`, where U is unimodular and `UA = H`.

    >>> fastmm.hermite([[2, 4, 4], [-6, 6, 12]])
    array([[ 2,  4,  4],
           [ 0, 18, 24]])
    >>> fastmm.hermite([[2], [3]], transform=True)[1]
    array([[-1,  1],
           [-3,  2]])
    """
    given, a = _over_z("hermite", "howell", threads, A=A)
    with reporter(progress) as callback:
        if transform:
            return tuple(map(given.result, core.hermite_with_transform(a, given.threads, callback)))
        return given.result(core.hermite(a, given.threads, callback))


def integer_nullspace(
    A: Any, *, side: str = "right", threads: int | None = None, progress: Progress = False
) -> Any:
    """A basis N of the lattice of integer solutions: columns with `A·N = 0`, or for "left", rows.

    Every integer solution is an integer combination of them, which `nullspace` does not promise.
    Their entries are of about the size of the minors of `A`; the basis is not LLL-reduced.

    >>> fastmm.integer_nullspace([[2, 1, 1]]).T
    array([[ 1, -2,  0],
           [ 0, -1,  1]])
    """
    left = is_left(side)
    given, a = _over_z("integer_nullspace", "nullspace", threads, A=A)
    with reporter(progress) as callback:
        basis = core.left_kernel(a if left else a.T, given.threads, callback)
    return given.result(basis if left else basis.T.copy())


def integer_solve(A: Any, B: Any, *, threads: int | None = None, progress: Progress = False) -> Any:
    """An integer solution X of `AX = B`, for A of any shape and rank.

    `B` is a vector or a matrix. Where there is no such solution, it raises
    `InconsistentSystemError`. All others differ from X by combinations of `integer_nullspace(A)`.

    >>> fastmm.integer_solve([[2, 3]], [1])
    array([ 2, -1])
    """
    given, a = _over_z("integer_solve", "solve", threads, A=A, B=B)
    b = integers(given.array("B"), "B")
    if b.ndim not in (1, 2):
        raise ValueError(f"B must be a vector or a matrix, not of shape {b.shape}")
    with reporter(progress) as callback:
        x = core.integer_solve(a, b if b.ndim == 2 else b[:, None], given.threads, callback)
    return given.result(x if b.ndim == 2 else x[:, 0])


def is_unimodular(A: Any, *, threads: int | None = None, progress: Progress = False) -> bool:
    """Whether an integer matrix is square with determinant ±1, and so has an integer inverse.

    One prime refutes most matrices. High-order lifting proves the others, in about `3·log₂(n)`
    products of short entries.

    >>> fastmm.is_unimodular([[2, 3], [1, 2]]), fastmm.is_unimodular([[2, 0], [0, 1]])
    (True, False)
    """
    given, a = _over_z("is_unimodular", "det", threads, A=A)
    with reporter(progress) as callback:
        return core.is_unimodular(a, given.threads, callback)
