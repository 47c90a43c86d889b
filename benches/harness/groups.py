"""Rows that share a case are measured together, so that each case has one time on the page."""

from collections.abc import Sequence

from . import timing
from .drivers import CAPPED
from .rows import Column, Entry, Memory, Record, Row, Size


def _capped(row: Entry) -> bool:
    return isinstance(row, Row) and row.capped


def groups(rows: Sequence[Entry]) -> list[list[int]]:
    """The places of the rows, by connected component of the relation "share a case"."""
    labels = list(range(len(rows)))
    users: dict[object, int] = {}
    for place, row in enumerate(rows):
        for case in [] if isinstance(row, Memory) else row.cases:
            low, high = sorted(
                (labels[place], labels[users.setdefault((case, _capped(row)), place)])
            )
            if low != high:
                labels = [low if label == high else label for label in labels]
    members: dict[int, list[int]] = {}
    for place, label in enumerate(labels):
        members.setdefault(label, []).append(place)
    return list(members.values())


def _time(rows: Sequence[Row | Column], size: Size, effort: timing.Effort) -> list[Record]:
    cases = [case for row in rows for case in row.cases]
    cases += [case for row in rows if isinstance(row, Row) for case in row.aids]
    resized = [case.resized(size) for case in cases]
    results = zip(timing.in_turn(resized, effort), resized, strict=True)
    timings = {
        case: (t, run.problem.operations) for case, (t, run) in zip(cases, results, strict=True)
    }
    return [row.record(timings) for row in rows]


def measure(group: Sequence[Entry], size: Size, effort: timing.Effort) -> list[Record]:
    """A record for each row of a group, all of whose cases run by turns."""
    if isinstance(group[0], Memory):
        return [group[0].measure(size)]
    rows = [row for row in group if not isinstance(row, Memory)]
    if _capped(rows[0]):
        return timing.in_child(_time, rows, size, effort, environment=CAPPED)
    return _time(rows, size, effort)
