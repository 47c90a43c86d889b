"""Elimination. These modules check shapes; the core, or `_integer` over Z and Q, computes."""

from .echelon import nullspace, rank, rref
from .factors import PLUQ, lu, pluq
from .polynomials import charpoly, minpoly
from .systems import det, inv, solve
from .triangular import trmm, trsm

__all__ = [
    "PLUQ",
    "charpoly",
    "det",
    "inv",
    "lu",
    "minpoly",
    "nullspace",
    "pluq",
    "rank",
    "rref",
    "solve",
    "trmm",
    "trsm",
]
