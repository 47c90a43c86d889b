"""The invariant factors of a sparse matrix."""

import collections
import contextlib
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

from .._args.arrays import Array, exact_array
from .._args.operands import Operands
from .._errors import NotAFieldError
from .._integer.modular import integers
from .._progress import Progress
from .calls import run
from .choice import sparse_operand
from .elimination import occupied

_Runs: TypeAlias = list[tuple[int, int]]
"""Numbers of which each divides the next, with how often each stands."""


def _inserted(chain: _Runs, value: int, count: int) -> _Runs:
    """The Smith form of a diagonal with `count` more entries `value`.

    For each prime this merges sorted exponents, so entry i is lcm(d[i - count], gcd(d[i], value)).
    """
    earlier, later = [*reversed(chain), (1, count)], [(0, count), *reversed(chain)]
    merged: _Runs = []
    while earlier:
        (x, m), (y, n) = earlier.pop(), later.pop()
        entry, length = math.lcm(x, math.gcd(y, value)), min(m, n)
        earlier += [(x, m - n)] * (m > n)
        later += [(y, n - m)] * (n > m)
        if merged and merged[-1][0] == entry:
            length += merged.pop()[1]
        merged.append((entry, length))
    return merged


def invariant_factors(
    given: Operands, dense: Callable[[Array], list[int]], progress: Progress
) -> list[int] | None:
    """Those of A, or None if it is better dense. `dense` gives those of a block of integers."""
    if (a := sparse_operand(given, "A")) is None:
        return None
    p = given.native
    a = occupied(a.read("A", integers) if p is None else a)
    if p is not None:
        with contextlib.suppress(NotAFieldError):
            return [1] * int(run("rank", a, None, p, given.threads, progress=progress))
    # Modulo a composite number, the form is the image of that over Z.
    modulus = p if isinstance(p, int) else 0
    values = a.values
    if modulus:
        values = (values.astype(object) + modulus // 2) % modulus - modulus // 2
    a = replace(a, values=exact_array(values, "A"))
    diagonal, blocks = run("summands", a, None, None, given.threads, progress=progress)
    diagonal += [(scale * factor, 1) for scale, block in blocks for factor in dense(block)]
    counts: collections.Counter[int] = collections.Counter()
    for value, count in diagonal:
        counts[math.gcd(value, modulus)] += count
    chain: _Runs = []
    for value, count in (+counts).items():
        chain = _inserted(chain, value, count)
    return [value for value, count in chain if value != modulus for _ in range(count)]
