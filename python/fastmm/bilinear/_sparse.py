"""Brent's equations for large sparse schemes, as one sparse tensor over the programs' nodes.

Invariant: the tensor stands for Σ u⊗v⊗w - target, whichever nodes it is written in. Expanding
the shared sums of a padded scheme would give n⁴ to n⁶ entries. But a shared sum is only a linear
relation, which may be solved for any of its nodes: solving for the least used (Markowitz's rule)
keeps about n³. Only what remains in that basis, nothing for a right scheme, is expanded.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ._coefficients import Rational, balanced, inverse, simplest
from ._problem import Entry, Shape
from ._program import Form, Program, Programs, accumulate, scaled, substituted, triple, units

IntegerForm: TypeAlias = dict[int, int]

# The tensor takes about 80 bytes an entry at its peak.
MOST_ENTRIES = 30_000_000


class TooDenseError(Exception):
    """The sparse tensor would not fit in memory."""


def cleared(forms: Sequence[Form]) -> tuple[Sequence[IntegerForm], int]:
    """Rational forms times their common denominator, and that denominator."""
    rational = cast(Sequence[dict[int, Rational]], forms)
    common = math.lcm(*{c.denominator for form in rational for c in form.values()})
    if common == 1:
        return cast(Sequence[IntegerForm], forms), 1
    return [
        {index: c.numerator * (common // c.denominator) for index, c in form.items()}
        for form in rational
    ], common


def _integers(values: Iterable[int]) -> NDArray[Any]:
    listed = list(values)
    small = max(map(abs, listed), default=0) < 2**62
    return np.array(listed, dtype=np.int64 if small else object)


def _largest(values: NDArray[Any]) -> int:
    return int(np.abs(values).max(initial=0))


def _times(values: NDArray[Any], factors: NDArray[Any]) -> NDArray[Any]:
    """Products stay in int64 only while largest·largest < 2^62."""
    fits = _largest(values) * _largest(factors) < 2**62
    return cast(NDArray[Any], (values if fits else values.astype(object)) * factors)


@dataclass(frozen=True)
class _Tensor:
    """values/denominator at the places `index`, of shape (3, count). Places may repeat."""

    index: NDArray[np.int64]
    values: NDArray[Any]
    denominator: int

    def substituted(self, axis: int, images: Sequence[Form]) -> _Tensor:
        """Replace each node on one axis by its image."""
        forms, denominator = cleared(images)
        lengths = np.fromiter(map(len, forms), np.int64)
        counts = lengths[self.index[axis]]
        if (total := int(counts.sum())) > MOST_ENTRIES:
            raise TooDenseError
        offsets = np.cumsum(lengths)[self.index[axis]] - np.cumsum(counts)
        places = np.repeat(offsets, counts) + np.arange(total)
        index = np.repeat(self.index, counts, axis=1)
        index[axis] = np.fromiter(itertools.chain.from_iterable(forms), np.int64)[places]
        factors = _integers(itertools.chain.from_iterable(map(dict.values, forms)))[places]
        values = _times(np.repeat(self.values, counts), factors)
        return _Tensor(index, values, self.denominator * denominator)

    def minus(self, entries: Sequence[Entry]) -> _Tensor:
        common = math.lcm(self.denominator, *{value.denominator for _, value in entries})
        places = np.array([place for place, _ in entries], dtype=np.int64).reshape(-1, 3).T
        own = _times(self.values, _integers([common // self.denominator]))
        values = np.concatenate([own, _integers(-int(value * common) for _, value in entries)])
        return _Tensor(np.concatenate([self.index, places], axis=1), values, common)

    def merged(self, extents: Shape, modulus: int | None) -> _Tensor:
        """The same tensor in order, with each place once and no zero."""
        if not len(self.values):
            return self
        keys = np.ravel_multi_index(tuple(self.index), extents)
        order = np.argsort(keys)
        keys, values = keys[order], self.values[order]
        starts = np.flatnonzero(np.diff(keys, prepend=-1))
        longest = int(np.diff(starts, append=len(keys)).max())
        # A sum is at most longest·largest in size, which must stay below 2^62.
        if max(longest * _largest(values), modulus or 0) >= 2**62:
            values = values.astype(object)
        values = np.add.reduceat(values, starts)
        values = values % modulus if modulus else values
        kept = values != 0
        index, values = self.index[:, order[starts[kept]]], values[kept]
        common = math.gcd(self.denominator, int(np.gcd.reduce(values))) if len(values) else 1
        values = values // common if common > 1 else values
        if values.dtype == object and _largest(values) < 2**62:
            values = values.astype(np.int64)
        return _Tensor(index, values, self.denominator // common)


def _sparsest_basis(program: Program, uses: list[int], modulus: int | None) -> list[Form]:
    """Each node in terms of independent nodes, chosen so that the much-used ones stay."""

    def reduced(form: Form) -> Form:
        if modulus is None:
            return form
        return {index: x for index, c in form.items() if (x := balanced(c, modulus))}

    images = units(range(len(uses)))
    readers: dict[int, set[int]] = defaultdict(set)
    for node, step in sorted(enumerate(program.steps, program.size), key=lambda x: len(x[1])):
        relation = reduced(substituted(step | {node: -1}, images))
        pivots = [
            i for i, c in relation.items() if not modulus or math.gcd(cast(int, c), modulus) == 1
        ]
        # Mod a composite there may be no unit. The relation is then left to the final expansion.
        if not pivots:
            continue
        # Near ties go to the last node: the row sums of a block are then all solved for one column.
        enough = 1.1 * min(uses[i] for i in pivots)
        pivot = max(i for i in pivots if uses[i] <= enough)
        image = reduced(scaled(relation, -inverse(relation.pop(pivot))))
        changed = readers.pop(pivot, set()) | {pivot}
        for reader in changed:
            accumulate(images[reader], image, images[reader].pop(pivot, 0))
            images[reader] = reduced(images[reader])
        for index in image:
            readers[index] |= changed
            uses[index] += uses[pivot]
    return images


def sparse_differences(
    programs: Programs, target: Sequence[Entry], modulus: int | None
) -> Iterator[Entry]:
    extents = triple(program.size + len(program.steps) for program in programs)
    if math.prod(extents) >= 2**63:
        raise TooDenseError
    rank = len(programs[0].rows)
    tensor = _Tensor(np.tile(np.arange(rank, dtype=np.int64), (3, 1)), np.ones(rank, np.int64), 1)
    for axis, program in enumerate(programs):
        tensor = tensor.substituted(axis, program.rows)
    tensor = tensor.minus(target).merged(extents, modulus)
    shared = [(axis, program) for axis, program in enumerate(programs) if program.steps]
    for axis, program in shared:
        uses = np.bincount(tensor.index[axis], minlength=extents[axis]).tolist()
        basis = _sparsest_basis(program, uses, modulus)
        tensor = tensor.substituted(axis, basis).merged(extents, modulus)
    for axis, program in shared if len(tensor.values) else ():
        nodes = Program(program.size, units(range(extents[axis])), program.steps)
        tensor = tensor.substituted(axis, nodes.expanded).merged(extents, modulus)
    return (
        (triple(map(int, place)), simplest(Fraction(int(value), tensor.denominator)))
        for place, value in zip(tensor.index.T, tensor.values, strict=True)
    )
