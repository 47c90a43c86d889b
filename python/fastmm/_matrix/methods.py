"""The functions of the package as methods of `Matrix`. Each takes its function's options."""

from fractions import Fraction
from typing import Any

from .. import _integer, _linalg
from .._args.operands import Compact
from .._core import fields as core
from .._product import determinants as _polydet
from .._product import general as _product
from .._product import power as _power


class Methods:
    """The part of `Matrix` and `DomainArray` that only passes calls on."""

    __slots__ = ()

    def fgemm(self, B: Any, **options: Any) -> Any:
        """`alpha · self @ B + beta · C`; see `fastmm.fgemm`.

        >>> M = fastmm.Matrix([[1, 2]], 7)
        >>> M.fgemm(M.T, alpha=2, beta=1, C=[[1]])
        Matrix([[4]], p=7)
        """
        return _product.fgemm(self, B, **options)

    def matmul(self, B: Any, **options: Any) -> Any:
        """`self @ B`, with options; see `fastmm.matmul`.

        >>> fastmm.Matrix([[1, 1]], 2).matmul([[1], [0]], algorithm="four_russians")
        Matrix([[1]], p=2)
        """
        return _product.matmul(self, B, **options)

    def matrix_power(self, e: int, **options: Any) -> Any:
        """`self ** e`, with options; see `fastmm.matrix_power`.

        >>> fastmm.Matrix([[3]], 7).matrix_power(-1, threads=1)
        Matrix([[5]], p=7)
        """
        return _power.matrix_power(self, e, **options)

    def trsm(self, B: Any, **options: Any) -> Any:
        """The solution of a triangular system with this matrix; see `fastmm.trsm`.

        >>> fastmm.Matrix([[1, 2], [0, 1]], 7).trsm([3, 1])
        array([1, 1])
        """
        return _linalg.trsm(self, B, **options)

    def trmm(self, B: Any, **options: Any) -> Any:
        """The product by a triangle of this matrix; see `fastmm.trmm`.

        >>> fastmm.Matrix([[1, 2], [5, 1]], 7).trmm([1, 1])
        array([3, 1])
        """
        return _linalg.trmm(self, B, **options)

    def pluq(self, **options: Any) -> Any:
        """The PLUQ factorisation; see `fastmm.pluq`.

        >>> fastmm.Matrix([[0, 2], [0, 4]], 7).pluq().rank
        1
        """
        return _linalg.pluq(self, None, **options)

    def lu(self, **options: Any) -> Any:
        """`(P, L, U)`; see `fastmm.lu`.

        >>> M = fastmm.Matrix([[0, 2], [3, 4]], 7)
        >>> P, L, U = M.lu()
        >>> P @ L @ U == M
        True
        """
        return _linalg.lu(self, **options)

    def rank(self, **options: Any) -> int:
        """The rank; see `fastmm.rank`.

        >>> fastmm.Matrix([[1, 2], [3, 4]], 2).rank()
        1
        """
        rank: int = _linalg.rank(self, **options)
        return rank

    def det(self, **options: Any) -> int | Fraction:
        """The determinant; see `fastmm.det`.

        >>> fastmm.Matrix([[1, 2], [3, 4]], 7).det()
        5
        """
        det = None if options or not isinstance(self, Compact) else core.try_det(self)
        return _linalg.det(self, **options) if det is None else det

    def inv(self, **options: Any) -> Any:
        """The inverse; see `fastmm.inv`.

        >>> fastmm.Matrix([[2]], fastmm.GF(4)).inv()
        Matrix([[3]], p=GF(4))
        """
        return _linalg.inv(self, **options)

    def rref(self, **options: Any) -> Any:
        """The reduced row echelon form and its pivots; see `fastmm.rref`.

        >>> fastmm.Matrix([[0, 2, 4]], 7).rref()[0]
        Matrix([[0, 1, 2]], p=7)
        """
        return _linalg.rref(self, **options)

    def solve(self, B: Any, **options: Any) -> Any:
        """A solution of `self @ X == B`; see `fastmm.solve`.

        >>> fastmm.Matrix([[1, 2], [3, 4]], 7).solve([3, 0])
        array([1, 1])
        """
        return _linalg.solve(self, B, **options)

    def nullspace(self, **options: Any) -> Any:
        """A basis of the null space; see `fastmm.nullspace`.

        >>> fastmm.Matrix([[1], [1]], 2).nullspace(side="left")
        Matrix([[1, 1]], p=2)
        """
        return _linalg.nullspace(self, **options)

    def charpoly(self, **options: Any) -> Any:
        """The characteristic polynomial, constant term first; see `fastmm.charpoly`.

        >>> fastmm.Matrix([[1, 2], [3, 4]], 7).charpoly()
        [5, 2, 1]
        """
        return _linalg.charpoly(self, **options)

    def minpoly(self, **options: Any) -> Any:
        """The minimal polynomial, constant term first; see `fastmm.minpoly`.

        >>> fastmm.Matrix.identity(3, 7).minpoly()
        [6, 1]
        """
        return _linalg.minpoly(self, **options)

    def polydet(self, *higher: Any, **options: Any) -> Any:
        """The determinant of `self + higher[0]·x + higher[1]·x² + ...`; see `fastmm.polydet`.

        >>> fastmm.Matrix([[1, 2], [3, 4]], 7).polydet(np.eye(2))
        [5, 5, 1]
        """
        return _polydet.polydet([self, *higher], **options)

    def dixon(self, B: Any, **options: Any) -> Any:
        """Over Z or Q, the numerators and the denominator of the solution; see `fastmm.dixon`.

        >>> fastmm.Matrix([[2, 0], [0, 3]]).dixon([1, 1])
        (array([3, 2]), 6)
        """
        return _integer.dixon(self, B, **options)

    def row_space(self, **options: Any) -> Any:
        """The echelon basis of the span of the rows; see `fastmm.row_space`.

        >>> fastmm.Matrix([[2, 4], [3, 6]], 7).row_space()
        Matrix([[1, 2]], p=7)
        """
        return _linalg.row_space(self, **options)

    def column_space(self, **options: Any) -> Any:
        """The echelon basis of the span of the columns; see `fastmm.column_space`.

        >>> fastmm.Matrix([[2, 4]], 7).column_space()
        Matrix([[1]], p=7)
        """
        return _linalg.column_space(self, **options)

    def howell(self, **options: Any) -> Any:
        """The rows of the Howell form that are not zero; see `fastmm.howell`.

        >>> fastmm.Matrix([[6, 4]], 8).howell()
        Matrix([[2, 4]], p=8)
        """
        return _linalg.howell(self, **options)

    def smith(self, **options: Any) -> Any:
        """The Smith form; see `fastmm.smith`.

        >>> fastmm.Matrix([[6, 4]], 8).smith()
        Matrix([[2, 0]], p=8)
        """
        return _linalg.smith(self, **options)

    def invariant_factors(self, **options: Any) -> Any:
        """The diagonal of the Smith form, up to its zeros; see `fastmm.invariant_factors`.

        >>> fastmm.Matrix([[2, 0], [0, 3]]).invariant_factors()
        [1, 6]
        """
        return _linalg.invariant_factors(self, **options)

    def hermite(self, **options: Any) -> Any:
        """Over Z, the Hermite form of the rows; see `fastmm.hermite`.

        >>> fastmm.Matrix([[4], [6]]).hermite().tolist()
        [[2], [0]]
        """
        return _linalg.hermite(self, **options)

    def integer_nullspace(self, **options: Any) -> Any:
        """Over Z, a basis of the integer solutions; see `fastmm.integer_nullspace`.

        >>> fastmm.Matrix([[4, 6]]).integer_nullspace().tolist()
        [[-3], [2]]
        """
        return _linalg.integer_nullspace(self, **options)

    def integer_solve(self, B: Any, **options: Any) -> Any:
        """Over Z, an integer solution of `self @ X == B`; see `fastmm.integer_solve`.

        >>> fastmm.Matrix([[2, 3]]).integer_solve([1])
        array([ 2, -1])
        """
        return _linalg.integer_solve(self, B, **options)

    def is_unimodular(self, **options: Any) -> Any:
        """Over Z, whether it is square with determinant ±1; see `fastmm.is_unimodular`.

        >>> fastmm.Matrix([[2, 3], [1, 2]]).is_unimodular()
        True
        """
        return _linalg.is_unimodular(self, **options)
