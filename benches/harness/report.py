"""Records as text: a line for the terminal, and the page docs/benchmarks.md."""

import statistics
from collections.abc import Sequence
from pathlib import Path

from .rows import Column, Entry, Memory, Record, Row, Table
from .store import Suite

#: How the labels of other libraries begin. Any other label is a second case of ours.
PEERS = ["sgemm", "dgemm", "numpy", "np.", "scipy", "mmread", "galois", "ldpc", "python-flint"]
PEERS += ["FFLAS", "NTL", "IML", "M4RI", "PARI", "LinBox"]

Measured = list[tuple[Entry, Record | None]]


def duration(seconds: float | None) -> str:
    """Three significant digits and a unit."""
    if seconds is None:
        return "–"
    for unit, scale in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= scale:
            return f"{figure(seconds / scale)} {unit}"
    return f"{figure(seconds * 1e6)} µs"


def figure(x: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{x:.{0 if x >= 100 else 1 if x >= 10 else 2}f}"


def _megabytes(count: float) -> str:
    return f"{figure(count / 1e6)} MB"


def _mark(time: Record) -> str:
    return "†" if time["once"] and not time["stopped"] else ""


def _bound(time: Record) -> str:
    return "> " if time["stopped"] else ""


def _peer_leads(record: Record) -> bool:
    label: str = record["times"][1]["label"]
    return label.startswith(tuple(PEERS)) and (record["ratio"] or 1) < 1


def _cell(table: Table, time: Record) -> str:
    if table.unit == "Gfops" and time["seconds"]:
        return figure(time["operations"] / time["seconds"] / 1e9) + _mark(time)
    return duration(time["seconds"]) + _mark(time)


def _verdict(row: Row | Memory, record: Record) -> str:
    """The row's target, and whether it is met."""
    if record["faults"]:
        return ""
    if isinstance(row, Memory):
        wanted, met = f"≤ {_megabytes(record['limit'])}", record["bytes"] <= record["limit"]
    elif record["target"] is None:
        return ""
    else:
        wanted, met = f"≥ {record['target']:.3g}×", record["ratio"] >= record["target"]
    return f"{wanted}  {'met' if met else 'missed'}"


def _cells(row: Row | Memory, record: Record | None) -> list[str]:
    """The cells that follow the row's name."""
    if record is None or record["faults"]:
        reason = "; ".join(record["faults"]) if record else "not measured"
        return [reason] if isinstance(row, Memory) else ["–", reason, "–", "–"]
    if isinstance(row, Memory):
        return [_megabytes(record["bytes"])]
    first, second = (_bound(t) + duration(t["seconds"]) + _mark(t) for t in record["times"])
    other = record["times"][1]
    ratio = f"{_bound(other)}{figure(record['ratio'])}×"
    return [first, other["label"], second, f"**{ratio}**" if _peer_leads(record) else ratio]


def line(row: Entry, record: Record) -> str:
    """One row for the terminal, with its target."""
    if isinstance(row, Column):
        cells = [f"{time['label']} {_cell(row.table, time)}" for time in record["times"]]
        return "\n    ".join([row.name, *cells, *record["faults"]])
    cells = [*_cells(row, record), _verdict(row, record)]
    return f"{row.name:<52}  " + "  ".join(cells).replace("**", "")


def _markdown(header: Sequence[str], rule: str, lines: Sequence[Sequence[str]]) -> str:
    """A table; `rule` has an l or an r for each column's alignment."""
    rules = [{"l": "---", "r": "---:"}[side] for side in rule]
    return "\n".join("| " + " | ".join(cells) + " |" for cells in [header, rules, *lines])


def _grid(table: Table, columns: list[tuple[Column, Record | None]]) -> str:
    labels = dict.fromkeys(case.label for column, _ in columns for case in column.cases)
    by_header: dict[str, dict[str, Record]] = {column.header: {} for column, _ in columns}
    for column, record in columns:
        by_header[column.header] |= {t["label"]: t for t in record["times"]} if record else {}
    times = by_header.values()
    lines = [[x, *(_cell(table, t[x]) if x in t else "–" for t in times)] for x in labels]
    if table.quotient:
        pairs = [[t.get(label, {}).get("seconds") for label in table.quotient] for t in times]
        quotients = [figure(a / b) if a and b else "–" for a, b in pairs]
        lines.append([" / ".join(table.quotient), *quotients])
    header = [table.title, *by_header]
    faults = dict.fromkeys(f for _, record in columns if record for f in record["faults"])
    return "\n\n".join([_markdown(header, "l" + "r" * len(times), lines), *faults])


def _machines(suites: Sequence[Suite]) -> list[str]:
    """A table for each machine on which a stored row was measured."""
    users: dict[tuple[tuple[str, str], ...], dict[str, None]] = {}
    for suite in suites:
        for record in suite.stored().values():
            users.setdefault(tuple(record["machine"].items()), {})[suite.title] = None
    blocks = []
    for facts, titles in users.items():
        if len(users) > 1:
            blocks.append(f"For rows under: {'; '.join(titles)}.")
        blocks.append(_markdown(["", ""], "ll", facts))
    return blocks


def _ratios(measured: Measured) -> list[tuple[Row, Record]]:
    return [(row, r) for row, r in measured if isinstance(row, Row) and r and r["ratio"]]


def _losses(suite: Suite, measured: Measured) -> list[str]:
    """A line on the rows in which a peer leads, if there are any."""
    ratios = _ratios(measured)
    if not (lost := [(row, record) for row, record in ratios if _peer_leads(record)]):
        return []
    row, record = min(lost, key=lambda pair: pair[1]["ratio"])
    longest = max(record["times"][0]["seconds"] for _, record in lost)
    anchor = suite.title.lower().replace(" ", "-")
    worst = f"{row.name}: {figure(record['ratio'])}× {record['times'][1]['label']}"
    share = f"{len(lost)} of {len(ratios)}"
    return [f"| [{suite.title}](#{anchor}) | {share} | {duration(longest)} | {worst} |"]


def _heat_map(suite: Suite, measured: Measured) -> list[str]:
    ratios = [record["ratio"] for row, record in _ratios(measured) if row.cell]
    if not ratios:
        return []
    mean, least = figure(statistics.geometric_mean(ratios)), figure(min(ratios))
    summary = f"Of these {len(ratios)} ratios the geometric mean is {mean}, and the least {least}."
    faults = dict.fromkeys(f for _, record in measured if record for f in record["faults"])
    return [f"![{suite.title}: a heat map of the ratios]({suite.name}.png)", summary, *faults]


def page(suites: Sequence[Suite]) -> str:
    """The whole page, from the stored results."""
    measured: dict[str, Measured] = {
        suite.name: [(row, records.get(row.name)) for row in suite.rows]
        for suite in suites
        for records in [suite.stored()]
    }
    grids: dict[Table, list[tuple[Column, Record | None]]] = {}
    for row, record in (pair for pairs in measured.values() for pair in pairs):
        if isinstance(row, Column):
            grids.setdefault(row.table, []).append((row, record))
    blocks = []
    for suite in suites:
        pairs = measured[suite.name]
        tables = _heat_map(suite, pairs)
        listed = [(row, r) for row, r in pairs if isinstance(row, Row) and not row.cell]
        if lines := [[row.name, *_cells(row, r)] for row, r in listed]:
            header = ["case", "fastmm", "against", "its time", "ratio"]
            tables.append(_markdown(header, "lrlrr", lines))
        if lines := [[row.name, *_cells(row, r)] for row, r in pairs if isinstance(row, Memory)]:
            tables.append(_markdown(["case", "memory"], "lr", lines))
        for row, _ in pairs:
            if isinstance(row, Column) and row.table in grids:
                tables.append(_grid(row.table, grids.pop(row.table)))
        if tables:
            blocks += [f"## {suite.title}", *filter(None, [suite.prose]), *tables]
    template = Path(__file__).with_name("page.txt").read_text(encoding="utf-8")
    return template.format(
        losses="\n".join(x for suite in suites for x in _losses(suite, measured[suite.name])),
        results="\n\n".join(blocks),
        machines="\n\n".join(_machines(suites)),
    )
