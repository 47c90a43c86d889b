"""The argument `out`. It is checked before any work and filled after all of it, so that it may
overlap the inputs, and an error or an interruption of the product leaves it as it was."""

import numpy as np

from . import _core
from ._arrays import Array
from ._operands import Domain, Field, Operand, domain_name
from ._scalars import brief

_BAND_ENTRIES = 1 << 15
"""How many entries are widened at a time; they stay in cache on their way to `out`."""


def check_output(out: object, shape: tuple[int, ...], p: Domain) -> None:
    """Fail unless `out` can take every result of this shape over `p`."""
    if not isinstance(out, np.ndarray) or out.dtype.kind not in "iubO":
        kind = out.dtype if isinstance(out, np.ndarray) else type(out).__name__
        raise TypeError(f"out must be an array of integers or objects, not {kind}")
    if out.shape != shape:
        raise ValueError(f"out has shape {out.shape}, but the result {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only")
    if any(step == 0 and n > 1 for n, step in zip(shape, out.strides, strict=True)) and out.size:
        raise ValueError("out is a broadcast view, whose entries share memory")
    if p is not None:
        largest = (p.order if isinstance(p, Field) else p) - 1
        _check_range(out, 0, largest, f"a result over {domain_name(p)} can be")


def _check_range(out: Array, least: int, largest: int, what: str) -> None:
    if out.dtype.kind == "O":
        return
    low, high = (0, 1) if out.dtype == bool else (np.iinfo(out.dtype).min, np.iinfo(out.dtype).max)
    if least < low or largest > high:
        outside = least if least < low else largest
        raise ValueError(f"out of dtype {out.dtype} is too narrow: {what} {brief(outside)}")


def fill_output(out: Array, result: Operand, p: Domain) -> Array:
    """Copy `result` to an `out` that has passed `check_output`."""
    target = out.view(np.ndarray)
    if isinstance(result, _core.Stored):
        rows, cols = result.shape
        height = max(_BAND_ENTRIES // max(cols, 1), 1)
        for start in range(0, rows if cols else 0, height):
            target[start : start + height] = _core.unpack_rows(result, p, start, start + height)
        return out
    if p is None and out.dtype.kind != "O" and result.size:
        if result.dtype == object and any(x.denominator != 1 for x in result.flat):
            raise ValueError(f"out of dtype {out.dtype} cannot hold the fractions of the result")
        _check_range(out, int(result.min()), int(result.max()), "the result holds")
        if result.dtype == object:
            result = np.array([int(x) for x in result.flat], object).reshape(result.shape)
    target[...] = result
    return out
