"""Exact linear algebra over Z and Q: what the public functions do for `p=None`."""

from .linear import charpoly as charpoly
from .linear import det as det
from .linear import dixon as dixon
from .linear import inv as inv
from .linear import lu as lu
from .linear import minpoly as minpoly
from .linear import nullspace as nullspace
from .linear import rank as rank
from .linear import rref as rref
from .linear import solve as solve
from .modular import charpoly_bound as charpoly_bound
from .modular import crt as crt
from .modular import det_bound as det_bound
from .modular import det_divisor as det_divisor
from .modular import primes as primes
from .modular import rational_reconstruct as rational_reconstruct
from .products import plan as plan
from .products import power as power
from .products import product as product
from .rationals import clear_rows as clear_rows

__all__ = ["crt", "dixon", "rational_reconstruct"]
