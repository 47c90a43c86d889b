"""What a suite declares in its list `ROWS`. Measuring a row gives a record, which is plain JSON."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from . import timing
from .case import Case
from .drivers import MissingPeer

Record = dict[str, Any]
Size = Callable[[int], int]


def _measure(cases: Sequence[Case], size: Size, budget: float) -> Record:
    resized = [case.resized(size) for case in cases]
    timings = timing.in_turn(resized, budget)
    return {
        "times": [
            {
                "label": case.label,
                "seconds": t.seconds,
                "once": t.samples == 1,
                "operations": case.problem.operations,
            }
            for case, t in zip(resized, timings, strict=True)
        ],
        "faults": [t.fault for t in timings if t.fault],
        "failed": any(t.failed for t in timings),
    }


@dataclass(frozen=True)
class Row:
    """`case` should do its operations at `target` times the rate of `against`, or more.

    With `per="call"` the times are compared as they are; with `per="operation"`, the rates.
    """

    name: str
    case: Case
    against: Case
    target: float | None = None
    per: Literal["call", "operation"] = "call"
    #: Whether the picture in the README shows the row.
    headline: bool = False

    def measure(self, size: Size, budget: float) -> Record:
        """Times both cases."""
        record = _measure([self.case, self.against], size, budget)
        ratio = None
        if not record["faults"]:
            first, second = record["times"]
            ratio = second["seconds"] / first["seconds"]
            if self.per == "operation":
                ratio *= first["operations"] / second["operations"]
        return {"kind": "ratio", "ratio": ratio, **record}


@dataclass(frozen=True)
class Table:
    """A table with a line for each label of a case; suites may share one."""

    title: str
    unit: Literal["Gfops", "time"] = "time"
    #: Two labels, for a last line with the quotient of their times.
    quotient: tuple[str, str] | None = None


@dataclass(frozen=True)
class Column:
    """A column of a table: cases that are timed in turn, with no target."""

    table: Table
    header: str
    cases: Sequence[Case]
    #: Tells apart the parts of a column that are measured and stored one by one.
    part: str = ""

    @property
    def name(self) -> str:
        """The name under which the column is stored and selected."""
        return ", ".join(filter(None, [self.table.title, self.header, self.part]))

    def measure(self, size: Size, budget: float) -> Record:
        """Times every case."""
        return {"kind": "column", **_measure(self.cases, size, budget)}


@dataclass(frozen=True)
class Memory:
    """The call should need at most `limit` bytes.

    With `result` given, that is beyond the inputs and a result of so many bytes; without, it is
    the peak of the whole process.
    """

    name: str
    case: Case
    limit: int
    result: int | None = None

    def measure(self, size: Size, budget: float) -> Record:
        """Runs the case once, in a new process."""
        case = self.case.resized(size)
        scale = (case.problem.n / self.case.problem.n) ** 2
        record: Record = {"kind": "memory", "bytes": None, "faults": [], "failed": False}
        try:
            used = timing.in_child(timing.footprint, case)
        except Exception as error:
            return record | {"faults": [repr(error)], "failed": not isinstance(error, MissingPeer)}
        if self.result is None:
            return record | {"bytes": used.peak, "limit": self.limit}
        extra = max(0, used.peak - used.before - self.result * scale)
        return record | {"bytes": extra, "limit": self.limit * scale}


Entry = Row | Column | Memory
