"""Elimination. These modules check shapes; the core, or `_integer` over Z and Q, computes."""

from .echelon import column_space, nullspace, rank, row_space, rref
from .factors import PLUQ, lu, pluq
from .forms import howell, invariant_factors, smith
from .lattices import hermite, integer_nullspace, integer_solve, is_unimodular
from .polynomials import charpoly, minpoly
from .systems import det, inv, solve
from .triangular import trmm, trsm

__all__ = [
    "PLUQ",
    "charpoly",
    "column_space",
    "det",
    "hermite",
    "howell",
    "integer_nullspace",
    "integer_solve",
    "inv",
    "invariant_factors",
    "is_unimodular",
    "lu",
    "minpoly",
    "nullspace",
    "pluq",
    "rank",
    "row_space",
    "rref",
    "smith",
    "solve",
    "trmm",
    "trsm",
]
