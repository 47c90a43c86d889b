"""The state of a pickled `Matrix`: `(version, p, (rows, columns), encoding, payload)`.

The entries go row by row. Nothing depends on the layout in memory, the byte order or numpy.

- "bits": bytes as `numpy.packbits` makes them of each row, over GF(2).
- "u1", "u2", "u4", "u8", "i8": bytes of little-endian unsigned or signed integers of that size.
- "integers": a list of `int`s.
- "fractions": a list of numerators and one of denominators.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from .. import _core
from .._args.arrays import objects
from .._args.operands import Domain, Operand, Operands, domain, native
from .._core import fields as core
from .._fields import check_pickle_version
from . import entries

_VERSION = 1


def state(data: Operand, p: Domain) -> tuple[Any, ...]:
    """What is pickled."""
    encoding: str
    payload: Any
    if native(p) == 2:
        encoding, payload = "bits", core.packbits(data, True).tobytes()
    elif isinstance(data, _core.Stored):
        encoding = f"u{entries.narrowest(entries.order(p) or 0).itemsize}"
        payload = entries.to_array(data, native(p), f"<{encoding}").tobytes()
    elif data.dtype != object:
        encoding, payload = "i8", data.astype("<i8").tobytes()
    elif entries.is_rational(data):
        encoding = "fractions"
        payload = [x.numerator for x in data.flat], [x.denominator for x in data.flat]
    else:
        encoding, payload = "integers", data.ravel().tolist()
    return _VERSION, p, data.shape, encoding, payload


def restore(saved: tuple[Any, ...]) -> tuple[Operand, Domain]:
    """The entries and the domain."""
    check_pickle_version("Matrix", saved[0], _VERSION)
    try:
        _, p, (rows, cols), encoding, payload = saved
        p = domain(p)
        if min(rows, cols) < 0:
            raise ValueError(f"its shape is {rows, cols}")
        if encoding == "bits" and native(p) == 2:
            packed = np.frombuffer(payload, np.uint8).reshape(rows, -(-cols // 8))
            return core.from_packbits(packed, cols, True), p
        if encoding in ("u1", "u2", "u4", "u8", "i8"):
            array = np.frombuffer(payload, f"<{encoding}").reshape(rows, cols)
        elif encoding == "integers":
            array = objects(payload, (rows, cols))
        elif encoding == "fractions":
            array = objects([Fraction(*pair) for pair in zip(*payload, strict=True)], (rows, cols))
        else:
            raise ValueError(f"its encoding is {encoding!r}")
        return entries.compact(Operands(p, None, A=array)["A"], native(p)), p
    except (TypeError, ValueError, ZeroDivisionError, OverflowError) as error:
        raise ValueError(f"the pickled Matrix is damaged: {error}") from None
