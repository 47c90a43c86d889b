"""One result in the history, and a table of them.

Invariant: a result that has a rank states no exponent of its own; that is computed from the rank.
"""

from __future__ import annotations

import html
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ..bilinear import Problem, Scheme
from ..bilinear._problem import Shape, exponent

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True, kw_only=True, repr=False)
class Record:
    """A bound on the exponent, with its date, its credit and the evidence for it.

    >>> record = fastmm.history.records("feasible")[1]
    >>> record
    <Record 1978, Pan: 2.795123 from 70×70×70 in rank 143,640 (built)>
    >>> record.shapes, record.rank
    (((70, 70, 70),), 143640)
    """

    __module__ = "fastmm.history"

    year: int
    """When the result was first made known, which can be years before `source` was printed."""
    month: int | None = None
    authors: str
    source: str = ""
    """Where it appeared, if that is known."""
    evidence: Literal["built", "reported", "unconfirmed", "claimed"] = "reported"
    """How far it is checked.

    - "built": `scheme()` constructs it, so that it can be verified and run.
    - "reported": it is taken from the literature.
    - "unconfirmed": the result exists, but no source was found for these very numbers.
    - "claimed": a preprint asserts it, and it is not counted as a record.
    """
    shapes: tuple[Shape, ...] = ()
    """The disjoint products that the scheme computes; empty if no rank is recorded."""
    rank: int | None = None
    approximate: bool = False
    """Whether `rank` is a border rank."""
    reported_exponent: float | None = None
    """The bound as it is published, where no rank is recorded."""
    note: str = ""
    _build: Callable[[], Scheme] | None = field(default=None, compare=False)

    @property
    def exponent(self) -> float:
        """The bound: computed from the rank if there is one, else `reported_exponent`."""
        if self.rank is not None:
            return exponent(Problem.matrices(*self.shapes), self.rank)
        if self.reported_exponent is None:
            raise ValueError("a record needs a rank or a reported exponent")
        return self.reported_exponent

    @property
    def date(self) -> str:
        """The year, after the month if that is known."""
        return f"{_MONTHS[self.month - 1]} {self.year}" if self.month else str(self.year)

    def scheme(self) -> Scheme:
        """Construct the scheme of a result whose evidence is "built".

        >>> fastmm.history.records()[0].scheme()
        <Scheme Strassen: 2×2×2 in rank 7 over Z>
        """
        if self._build is None:
            raise ValueError(
                f"the result of {self.authors}, {self.date}, is only {self.evidence}: "
                "fastmm cannot build a scheme for it"
            )
        return self._build()

    def _bound(self) -> str:
        """A computed exponent is rounded up, so that what is shown is a bound too."""
        if self.rank is None:
            return str(self.exponent)
        return f"{math.ceil(Fraction(self.exponent) * 10**6) / 10**6:.6f}"

    def _origin(self) -> str:
        if self.rank is None:
            return ""
        products = ["×".join(map(str, shape)) for shape in self.shapes]
        if len(products) > 1 and len(set(products)) == 1:
            products = [f"{len(products)} of {products[0]}"]
        return f"{' ⊕ '.join(products)} in {'border ' * self.approximate}rank {self.rank:,}"

    def __repr__(self) -> str:
        origin = f" from {self._origin()}" * (self.rank is not None)
        return f"<Record {self.date}, {self.authors}: {self._bound()}{origin} ({self.evidence})>"


class Table(tuple[Record, ...]):
    """A tuple of `Record`s in order of date, which prints as a table, in a notebook too.

    >>> print(fastmm.history.Table(fastmm.history.records()[:2]))
    date  exponent  evidence  from                      authors
    1969  2.807355  built     2×2×2 in rank 7           Strassen
    1978  2.795123  built     70×70×70 in rank 143,640  Pan
    """

    __module__ = "fastmm.history"
    __slots__ = ()

    def _cells(self) -> list[tuple[str, ...]]:
        rows = [(x.date, x._bound(), x.evidence, x._origin(), x.authors) for x in self]
        return [("date", "exponent", "evidence", "from", "authors"), *rows]

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

    def _repr_html_(self) -> str:
        lines: list[str] = []
        for row, note in zip(self._cells(), ["note", *(x.note for x in self)], strict=True):
            tag = "td" if lines else "th"
            cells = (
                f'<{tag} style="text-align: left">{html.escape(x)}</{tag}>' for x in (*row, note)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join(["<table>", *lines, "</table>"])
