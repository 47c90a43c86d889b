"""The exact difference between Σ u⊗v⊗w and a tensor: the residues of Brent's equations.

Invariant: every equation is evaluated in integers, after clearing denominators. Nothing is
sampled. Two methods give the same answer at different costs: small or dense schemes pack each form
in C into one long integer, and large sparse ones substitute their shared sums into a sparse tensor.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ._coefficients import Rational, simplest
from ._problem import Entry, Shape
from ._program import Program, Programs, triple

IntegerForm: TypeAlias = dict[int, int]

# Packing is faster up to about this many outputs (12×12×12 has 144).
PACKED_OUTPUTS = 200
# The sparse tensor takes about 80 bytes an entry at its peak.
SPARSE_ENTRIES = 30_000_000


def differences(
    programs: Programs, target: Iterable[Entry], modulus: int | None
) -> Iterator[Entry]:
    """The non-zero entries of Σ u⊗v⊗w - target, in order. With a modulus all must be integers."""
    wanted = list(target)
    if programs[2].size > PACKED_OUTPUTS:
        try:
            return _by_substitution(_Cleared.of(programs, wanted), modulus)
        except _TooDenseError:
            pass
    flat = triple(Program(program.size, program.expanded) for program in programs)
    return _by_packing(_Cleared.of(flat, wanted), modulus)


@dataclass(frozen=True)
class _Cleared:
    """Σ weight·u⊗v⊗w - target, all in integers: `denominator` times the true difference."""

    programs: Programs
    weights: list[int]
    target: list[tuple[Shape, int]]
    denominator: int

    @staticmethod
    def of(programs: Programs, target: list[Entry]) -> _Cleared:
        cleared, divisors = zip(*map(_integral, programs), strict=True)
        products = [x * y * z for x, y, z in zip(*divisors, strict=True)]
        common = math.lcm(*set(products), *{value.denominator for _, value in target})
        wanted = [(index, int(value * common)) for index, value in target]
        return _Cleared(triple(cleared), [common // x for x in products], wanted, common)

    def entry(self, index: Iterable[int], value: int) -> Entry:
        return triple(map(int, index)), simplest(Fraction(int(value), self.denominator))


def _integral(program: Program) -> tuple[Program, list[int]]:
    """A program in integers, and what each of its rows must be divided by."""
    if program.denominator == 1:
        return program, [1] * len(program.rows)
    divisors, forms = [1] * program.size, list[Any]()
    for form in cast(Iterator[dict[int, Rational]], program.forms()):
        below = [c.denominator * divisors[index] for index, c in form.items()]
        common = math.lcm(*below)
        pairs = zip(form.items(), below, strict=True)
        forms.append({index: c.numerator * (common // x) for (index, c), x in pairs})
        divisors.append(common)
    count = len(program.steps)
    return Program(program.size, forms[count:], forms[:count]), divisors[program.size + count :]


def _by_packing(cleared: _Cleared, modulus: int | None) -> Iterator[Entry]:
    """One slice a_i at a time, with the outputs as the digits of a long integer."""
    u, v, w = (cast(Sequence[IntegerForm], program.rows) for program in cleared.programs)
    bound = max((abs(value) for _, value in cleared.target), default=0) + sum(
        weight * math.prod(max(map(abs, form.values()), default=0) for form in forms)
        for weight, *forms in zip(cleared.weights, u, v, w, strict=True)
    )
    # Every entry x has |x| <= bound < 2^(width - 1), so signed digits of this width are unique.
    width = bound.bit_length() + 1
    half, mask = 1 << (width - 1), (1 << width) - 1
    assert bound < half
    packed = [
        weight * sum(c << (k * width) for k, c in form.items())
        for weight, form in zip(cleared.weights, w, strict=True)
    ]
    wanted: dict[int, list[tuple[int, int]]] = {}
    for (i, j, k), value in cleared.target:
        wanted.setdefault(i, []).append((j, value << (k * width)))
    for i, column in enumerate(cast(Sequence[IntegerForm], cleared.programs[0].transposed.rows)):
        sums: dict[int, int] = {}
        for product, x in column.items():
            outputs = x * packed[product]
            for j, y in v[product].items():
                sums[j] = sums.get(j, 0) + y * outputs
        for j, value in wanted.get(i, ()):
            sums[j] = sums.get(j, 0) - value
        for j, digits in sorted(sums.items()):
            k = 0
            while digits:
                digit = ((digits + half) & mask) - half
                if digit % modulus if modulus else digit:
                    yield cleared.entry((i, j, k), digit)
                digits, k = (digits - digit) >> width, k + 1


class _TooDenseError(Exception):
    """The sparse tensor would not fit in memory."""


def _integers(values: Iterable[int]) -> NDArray[Any]:
    listed = list(values)
    small = max(map(abs, listed), default=0) < 2**62
    return np.array(listed, dtype=np.int64 if small else object)


def _largest(values: NDArray[Any]) -> int:
    return int(np.abs(values).max(initial=0))


class _Nodes:
    """The forms of a program as compressed rows, numbered as its nodes with the rows last."""

    def __init__(self, program: Program) -> None:
        forms = cast(list[IntegerForm], [{}] * program.size + list(program.forms()))
        self.first_row = program.size + len(program.steps)
        self.lengths = np.fromiter(map(len, forms), np.int64)
        self.starts = np.cumsum(self.lengths) - self.lengths
        self.indices = np.fromiter(itertools.chain.from_iterable(forms), np.int64)
        self.values = _integers(itertools.chain.from_iterable(map(dict.values, forms)))
        self.pending = np.arange(self.first_row) >= program.size

    def ready(self) -> NDArray[np.bool_]:
        """The pending steps that no other pending step reads."""
        reading = np.repeat(self.pending, self.lengths[: self.first_row])
        ready = self.pending.copy()
        ready[self.indices[: len(reading)][reading]] = False
        return ready

    def expand(
        self, axis: int, index: NDArray[np.int64], values: NDArray[Any]
    ) -> tuple[NDArray[np.int64], NDArray[Any]]:
        """Replace the node on one axis of each entry by its form."""
        counts = self.lengths[index[axis]]
        total = int(counts.sum())
        if total > SPARSE_ENTRIES:
            raise _TooDenseError
        offsets = self.starts[index[axis]] - (np.cumsum(counts) - counts)
        places = np.repeat(offsets, counts) + np.arange(total)
        index = np.repeat(index, counts, axis=1)
        index[axis] = self.indices[places]
        factors = self.values[places]
        if _largest(values) * _largest(factors) >= 2**62:
            values = values.astype(object)
        return index, np.repeat(values, counts) * factors


def _merged(
    parts: Sequence[tuple[NDArray[np.int64], NDArray[Any]]], extents: Shape, modulus: int | None
) -> tuple[NDArray[np.int64], NDArray[Any]]:
    """The sum of sparse tensors, sorted and without zeros."""
    keys = np.concatenate([np.ravel_multi_index(tuple(index), extents) for index, _ in parts])
    order = np.argsort(keys, kind="stable")
    keys, values = keys[order], np.concatenate([values for _, values in parts])[order]
    if len(keys):
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        longest = int(np.diff(starts, append=len(keys)).max())
        # A sum of `longest` values is at most longest·largest, which must stay below 2^62.
        if values.dtype != object and max(longest * _largest(values), modulus or 0) >= 2**62:
            values = values.astype(object)
        keys, values = keys[starts], np.add.reduceat(values, starts)
        values = values % modulus if modulus else values
    kept = values != 0
    return np.array(np.unravel_index(keys[kept], extents), dtype=np.int64), values[kept]


def _by_substitution(cleared: _Cleared, modulus: int | None) -> Iterator[Entry]:
    """Expand the cheapest shared sums first, so that terms cancel before they multiply."""
    nodes = [_Nodes(program) for program in cleared.programs]
    extents = triple(table.first_row for table in nodes)
    if math.prod(extents) >= 2**63:
        raise _TooDenseError
    values = _integers(cleared.weights)
    index = np.array(extents, dtype=np.int64)[:, None] + np.arange(len(values))
    for axis, table in enumerate(nodes):
        index, values = table.expand(axis, index, values)
    places = np.array([place for place, _ in cleared.target], dtype=np.int64).reshape(-1, 3).T
    target = places, _integers(-value for _, value in cleared.target)
    index, values = _merged([(index, values), target], extents, modulus)
    while any(table.pending.any() for table in nodes):
        costs = []
        for axis, table in enumerate(nodes):
            uses = np.bincount(index[axis], minlength=table.first_row)
            growth = uses * table.lengths[: table.first_row]
            costs.append(np.where(table.ready(), growth, np.inf))
        limit = 4 * max(min(cost.min() for cost in costs), 64)
        for axis, table in enumerate(nodes):
            chosen = costs[axis] <= limit
            table.pending &= ~chosen
            if (hit := chosen[index[axis]]).any():
                parts = [
                    (index[:, ~hit], values[~hit]),
                    table.expand(axis, index[:, hit], values[hit]),
                ]
                index, values = _merged(parts, extents, modulus)
    return map(cleared.entry, index.T, values)
