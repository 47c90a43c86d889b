"""Symbolic entries, with which schemes are written as their formulas.

Invariant: arithmetic on `Linear` flattens, and a sum is kept as a step of the program only where
`Tape.share` says so. A `Traced` value shares every sum, so a traced function keeps its additions.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np

from ._coefficients import Coefficient, as_coefficient, inverse
from ._problem import Problem, grids
from ._program import Form, Program, Programs, accumulate, scaled, triple


class Linear:
    """A linear form in the nodes of a tape."""

    __slots__ = ("form",)

    def __init__(self, form: Form) -> None:
        self.form = form

    def __add__(self, other: Linear) -> Linear:
        form = self.form | other.form
        if len(form) < len(self.form) + len(other.form):
            form = dict(self.form)
            accumulate(form, other.form)
        return Linear(form)

    def __neg__(self) -> Linear:
        return Linear({index: -c for index, c in self.form.items()})

    def __sub__(self, other: Linear) -> Linear:
        return self + -other

    def __rmul__(self, scale: Coefficient) -> Linear:
        return Linear(scaled(self.form, scale))

    def __truediv__(self, divisor: Coefficient) -> Linear:
        return inverse(divisor) * self


Grid: TypeAlias = list[list[Linear]]
ZERO = Linear({})


def total(terms: Iterable[Linear]) -> Linear:
    form: Form = {}
    for term in terms:
        accumulate(form, term.form)
    return Linear(form)


def transposed(grid: Grid) -> Grid:
    return [list(column) for column in zip(*grid, strict=True)]


class Tape:
    """The program of one operand, while it is written."""

    def __init__(self, size: int) -> None:
        self.size, self.steps, self.rows = size, list[Form](), list[Form]()

    def share(self, value: Linear) -> Linear:
        """`value`, computed once however often it is used."""
        if len(value.form) < 2:
            return value
        self.steps.append(value.form)
        return Linear({self.size + len(self.steps) - 1: 1})

    def program(self) -> Program:
        return Program(self.size, self.rows, self.steps)


class Trilinear:
    """A decomposition of Σ trace(ABC) over the products of a problem, term by term."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tapes = triple(map(Tape, problem.sizes))

    def matrices(self, number: int = 0) -> tuple[Grid, Grid, Grid]:
        """A, B and C of one product. Entry (i, k) of AB is the coefficient of ``C[k][i]``."""
        a, b, c = (
            [
                [Linear({index: 1}) for index in row]
                for row in grids(self.problem, t)[number].tolist()
            ]
            for t in range(3)
        )
        return a, b, transposed(c)

    def add(self, x: Linear, y: Linear, z: Linear) -> None:
        """Add the term x·y·z, unless it is zero."""
        if x.form and y.form and z.form:
            self.tapes[0].rows.append(x.form)
            self.tapes[1].rows.append(y.form)
            self.tapes[2].rows.append(z.form)

    def programs(self) -> Programs:
        return triple(tape.program() for tape in self.tapes)


# Products are numbered as they come, so the steps of their tape start beyond any count.
_UNKNOWN_RANK = 1 << 60
_KINDS = ("a form in A", "a form in B", "a sum of products")


class Traced:
    """A value inside the function given to `Scheme.from_function`."""

    def __init__(self, tapes: list[Tape], kind: int, value: Linear) -> None:
        self.tapes, self.kind, self.value = tapes, kind, tapes[kind].share(value)

    def __add__(self, other: object) -> Traced:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if isinstance(other, Traced) and other.kind == self.kind:
            return Traced(self.tapes, self.kind, self.value + other.value)
        if other == 0:
            return self
        added = _KINDS[other.kind] if isinstance(other, Traced) else "a constant"
        raise ValueError(f"not bilinear: {added} is added to {_KINDS[self.kind]}")

    __radd__ = __add__

    def __pos__(self) -> Traced:
        return self

    def __neg__(self) -> Traced:
        return self * -1

    def __sub__(self, other: Any) -> Traced:
        return self.__add__(-other)

    def __rsub__(self, other: object) -> Traced:
        return -self + other

    def __mul__(self, other: object) -> Traced:
        if isinstance(other, np.ndarray):
            return NotImplemented
        if not isinstance(other, Traced):
            return Traced(self.tapes, self.kind, as_coefficient(other) * self.value)
        if (self.kind, other.kind) != (0, 1):
            raise ValueError(
                f"not bilinear: {_KINDS[self.kind]} is multiplied by {_KINDS[other.kind]}; "
                "each product must be a form in A times a form in B, in that order"
            )
        self.tapes[0].rows.append(self.value.form)
        self.tapes[1].rows.append(other.value.form)
        return Traced(self.tapes, 2, Linear({len(self.tapes[0].rows) - 1: 1}))

    __rmul__ = __matmul__ = __mul__

    def __truediv__(self, divisor: Coefficient) -> Traced:
        return self * inverse(divisor)


def _flattened(values: Any) -> Iterator[object]:
    if isinstance(values, list | tuple | np.ndarray):
        for value in values:
            yield from _flattened(value)
    else:
        yield values


def trace(problem: Problem, function: Callable[[Any, Any], Any]) -> Programs:
    """The programs of the bilinear algorithm that `function` performs."""
    tapes = [Tape(problem.sizes[0]), Tape(problem.sizes[1]), Tape(_UNKNOWN_RANK)]
    arguments: list[Any] = []
    for kind in range(2):
        flat = np.array([Traced(tapes, kind, Linear({i: 1})) for i in range(problem.sizes[kind])])
        matrices = [flat[grid] for grid in grids(problem, kind)] or [flat]
        arguments.append(matrices[0] if len(matrices) == 1 else matrices)
    outputs = list(_flattened(function(*arguments)))
    if len(outputs) != problem.sizes[2]:
        raise ValueError(f"the function must return {problem.sizes[2]} entries, not {len(outputs)}")
    rank = len(tapes[0].rows)

    def renumbered(form: Form) -> Form:
        return {i if i < rank else i - _UNKNOWN_RANK + rank: c for i, c in form.items()}

    rows: list[Form] = []
    for number, output in enumerate(outputs):
        if isinstance(output, Traced) and output.kind == 2:
            rows.append(renumbered(output.value.form))
        elif output == 0:
            rows.append({})
        else:
            raise ValueError(f"not bilinear: entry {number} of the result is not a sum of products")
    sums = Program(rank, rows, [renumbered(step) for step in tapes[2].steps])
    return tapes[0].program().simplified(), tapes[1].program().simplified(), sums.transposed
