"""The exact difference between Σ u⊗v⊗w and a tensor: the residues of Brent's equations.

Invariant: every equation is evaluated in integers, after clearing denominators. Nothing is
sampled. Two methods give the same answer at different costs: small or dense schemes pack each form
in C into one long integer, and large sparse ones are summed as a sparse tensor.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from ._coefficients import simplest
from ._problem import Entry
from ._program import Programs
from ._sparse import IntegerForm, TooDenseError, cleared, sparse_differences

# Packing is faster up to about this many outputs, without and with shared sums.
PACKED_OUTPUTS = (200, 36)


def differences(
    programs: Programs, target: Iterable[Entry], modulus: int | None
) -> Iterator[Entry]:
    """The non-zero entries of Σ u⊗v⊗w - target, in order. With a modulus all must be integers."""
    wanted = list(target)
    if programs[2].size > PACKED_OUTPUTS[any(program.steps for program in programs)]:
        with contextlib.suppress(TooDenseError):
            return sparse_differences(programs, wanted, modulus)
    return packed_differences(programs, wanted, modulus)


def packed_differences(
    programs: Programs, target: Sequence[Entry], modulus: int | None
) -> Iterator[Entry]:
    """One slice a_i at a time, with the outputs as the digits of a long integer."""
    (u, du), (v, dv), (w, dw) = (cleared(program.expanded) for program in programs)
    denominator = math.lcm(du * dv * dw, *{value.denominator for _, value in target})
    weight = denominator // (du * dv * dw)
    bound = max((abs(int(value * denominator)) for _, value in target), default=0) + sum(
        weight * math.prod(max(map(abs, form.values()), default=0) for form in forms)
        for forms in zip(u, v, w, strict=True)
    )
    # Every entry x has |x| <= bound < 2^(width - 1), so signed digits of this width are unique.
    width = bound.bit_length() + 1
    half, mask = 1 << (width - 1), (1 << width) - 1
    assert bound < half
    packed = [weight * sum(c << (k * width) for k, c in form.items()) for form in w]
    # The target joins the sum as one more product for each of its entries.
    slices: dict[int, list[tuple[int, IntegerForm, int]]] = {}
    for left, right, outputs in zip(u, v, packed, strict=True):
        for i, x in left.items():
            slices.setdefault(i, []).append((x, right, outputs))
    for (i, j, k), value in target:
        slices.setdefault(i, []).append((-int(value * denominator), {j: 1}, 1 << (k * width)))
    for i in sorted(slices):
        sums: dict[int, int] = {}
        for x, right, outputs in slices[i]:
            outputs *= x
            for j, y in right.items():
                sums[j] = sums.get(j, 0) + y * outputs
        for j, digits in sorted(sums.items()):
            k = 0
            while digits:
                digit = ((digits + half) & mask) - half
                if digit % modulus if modulus else digit:
                    yield (i, j, k), simplest(Fraction(digit, denominator))
                digits, k = (digits - digit) >> width, k + 1
