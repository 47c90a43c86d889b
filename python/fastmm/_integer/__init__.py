"""Exact linear algebra over Z and Q: what the public functions do for `p=None`."""

from .products import plan as plan
from .products import power as power
from .products import product as product
from .rationals import clear_rows as clear_rows

__all__: list[str] = []
