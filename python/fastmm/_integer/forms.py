"""The Smith form over Z."""

import numpy as np

from .._args.arrays import Array
from .._args.operands import Operands
from .._core import integer as core
from .._progress import Progress, reporter
from .modular import integers


def invariant_factors(given: Operands, progress: Progress) -> list[int]:
    """The diagonal of the Smith form of A, up to its zeros."""
    with reporter(progress) as callback:
        return core.invariant_factors(integers(given.matrix("A"), "A"), given.threads, callback)


def smith(given: Operands, transform: bool, progress: Progress) -> list[Array]:
    """The Smith form S of A, and with `transform` U and V."""
    transforms: list[Array] = []
    if transform:
        with reporter(progress) as callback:
            a = integers(given.matrix("A"), "A")
            factors, transforms = core.smith(a, given.threads, callback)
    else:
        factors = invariant_factors(given, progress)
    form = np.zeros(given["A"].shape, object if factors and factors[-1] >> 63 else np.int64)
    np.fill_diagonal(form[: len(factors), : len(factors)], np.array(factors, form.dtype))
    return [form, *transforms]
