"""Rank and echelon form, over fields; and the spaces of a matrix, for every modulus."""

from typing import Any

import numpy as np

from .._args.coordinates import Coordinates
from .._args.operands import Domain, Operands
from .._progress import Progress
from .._sparse import elimination
from .._sparse.calls import as_scipy, wants_sparse
from .calls import is_left, is_plain, matrices_shape, run, run_plain, run_stacked


def rank(
    A: Any, p: Domain = None, *, threads: int | None = None, progress: Progress = False
) -> Any:
    """The rank of a matrix, or an array of them for a stack.

    A composite modulus raises `NotAFieldError`.

    >>> fastmm.rank([[1, 2], [3, 4]], p=2)
    1
    """
    if is_plain(A, p, threads, progress, square=False):
        return run_plain("rank", p, threads, A)
    given = Operands(p, threads, A=A)
    if len(matrices_shape(given, "A")) == 2:
        found = elimination.rank(given, progress)
        return run(given, "rank", given["A"], progress=progress) if found is None else found
    a = given.array("A")
    ranks = run_stacked(given, "rank", a, progress=progress)
    return np.array(ranks, dtype=np.int64).reshape(a.shape[:-2])


def rref(
    A: Any,
    p: Domain = None,
    *,
    transform: bool = False,
    threads: int | None = None,
    progress: Progress = False,
) -> tuple[Any, ...]:
    """`(R, pivots)`: the reduced row echelon form, of the shape of `A`, and its pivot columns.

    With `transform`, the result is `(R, pivots, T)`, where T is invertible and `TA = R`. A
    composite modulus raises `NotAFieldError`; see `howell`.

    >>> fastmm.rref([[1, 2, 3], [2, 4, 0]], p=7)
    (array([[1, 2, 0],
           [0, 0, 1]]), [0, 2])
    >>> fastmm.rref([[1, 2, 3], [2, 4, 0]], p=7, transform=True)[2]
    array([[0, 4],
           [5, 1]])
    """
    given = Operands(p, threads, A=A)
    a: Any = given.matrix("A")
    if not transform:
        reduced, pivots = run(given, "rref", a, progress=progress)
        return given.result(reduced), list(pivots)
    if given.native is None:
        both = np.hstack([a, np.eye(len(a), dtype=bool)])
        both, pivots = run(given, "rref", both, progress=progress)
        reduced, left = (part.copy() for part in np.hsplit(both, [a.shape[1]]))
    else:
        reduced, pivots, left = run(given, "rref transform", given.matrix("A"), progress=progress)
    return given.result(reduced), [j for j in pivots if j < a.shape[1]], given.result(left)


def row_space(
    A: Any, p: Domain = None, *, threads: int | None = None, progress: Progress = False
) -> Any:
    """The echelon basis of the span of the rows: the rows of `rref(A)` that are not zero.

    For a composite modulus it is the `howell` form. For the lattice over Z, see `hermite`.

    >>> fastmm.row_space([[2, 4], [3, 6]], p=7)
    array([[1, 2]])
    """
    given = Operands(p, threads, A=A)
    if given.native is not None:
        return given.result(run(given, "howell", given.matrix("A"), progress=progress))
    reduced, pivots = run(given, "rref", given.matrix("A"), progress=progress)
    return given.result(reduced[: len(pivots)].copy())


def column_space(
    A: Any, p: Domain = None, *, threads: int | None = None, progress: Progress = False
) -> Any:
    """The echelon basis of the span of the columns, as columns: `row_space(A.T).T`.

    >>> fastmm.column_space([[2, 4], [3, 6]], p=7)
    array([[1],
           [5]])
    """
    given = Operands(p, threads, A=A)
    a: Any = given.matrix("A")
    if given.native is not None:
        return given.result(run(given, "column space", given.matrix("A"), progress=progress))
    reduced, pivots = run(given, "rref", a.T, progress=progress)
    return given.result(reduced[: len(pivots)].T.copy())


def nullspace(
    A: Any,
    p: Domain = None,
    *,
    side: str = "right",
    threads: int | None = None,
    progress: Progress = False,
    sparse: bool = False,
) -> Any:
    """A basis N of the null space: columns with `A·N = 0`, or for "left", rows with `N·A = 0`.

    Over a finite field, each vector is 1 at one free variable and 0 at the others. Over Q it is
    the primitive integer multiple of that; these may miss some integer solutions, for which see
    `integer_nullspace`. For a composite modulus the vectors generate the solutions, and are their
    `howell` form. With `sparse`, N is a scipy `csr_array`, and may be any basis.

    >>> fastmm.nullspace([[1, 2], [2, 4]], p=7)
    array([[5],
           [1]])
    >>> fastmm.nullspace([[1, 2], [3, 6]], p=7, side="left")
    array([[4, 1]])
    >>> fastmm.nullspace([[2]], p=8)
    array([[4]])
    """
    left, sparse = is_left(side), sparse is not False and wants_sparse(sparse)
    given = Operands(p, threads, A=A)
    basis = elimination.nullspace(given, left, sparse, progress)
    if basis is None:
        basis = _dense_nullspace(given, left, progress)
    if not sparse:
        return given.result(basis)
    return as_scipy(
        basis if isinstance(basis, Coordinates) else Coordinates.of(given.unpack(basis))
    )


def _dense_nullspace(given: Operands, left: bool, progress: Progress) -> Any:
    a: Any = given.matrix("A")
    if left and given.native is None:
        return run(given, "nullspace", a.T, progress=progress).T.copy()
    return run(given, "nullspace", a, details=left, progress=progress)
