"""Records as text: a line for the terminal, and the page docs/benchmarks.md."""

from collections.abc import Sequence

from .rows import Column, Entry, Memory, Record, Row, Table
from .store import Suite

METHOD = """\
# Benchmarks

`make bench` measures everything on this page and writes it, from the results that it stores in
`benches/results/`. {tally}

## Method

- fastmm is timed over whole calls, from `int64` arrays to a new `int64` array, unless a row says
  `Matrix`. A peer starts from its own matrix type and writes into memory that it already has where
  it can, so its conversions are left out, unless a row says "converting".
- Both sides have one thread, unless a row says otherwise. Inputs are dense, random and seeded.
- The two sides run by turns until each has used 0.2 seconds and three runs, or twenty runs, and
  the best time counts. A call of over 2.5 seconds runs once, unless `--runs` asks for more, and
  rows share its time. On a virtual machine like the one below, single runs differ by up to 50%,
  so a time from one run is marked †.
- Products, inverses and solutions are checked by Freivalds's test in independent arithmetic.
  Ranks, determinants, characteristic polynomials and echelon forms must agree between the sides.
- sgemm and dgemm are numpy's `float32` and `float64` products. FFLAS-FFPACK runs on
  `ModularBalanced<float>` below p = 800 and `ModularBalanced<double>` above, compiled with
  `-O3 -march=native`. It and IML call OpenBLAS, and IML is given a faster `fmod` than the C
  library's. M4RI and M4RIE are Debian's builds, which use SSE2. python-flint's wheel has no BLAS.
- A ratio is the other side's time divided by fastmm's: above 1, fastmm is faster.
- Where several peers can do a problem, the row names the fastest. NTL is built from source for
  the CPU, since Debian's binary has no AVX.
- A target against sgemm or dgemm follows the CPU: the time may be BLAS / (lead × gain) + floor.
  The *lead* is the peak of the best exact kernel for p, for each of its passes, over that of the
  float, both measured in registers. The *gain* is the cascade's: 1.15 at n = 2048, 1.3 at 4096 and
  1.5 at 8192. The *floor* is the time of `np.add(A, B)`.
- In a row marked AVX2, fastmm, OpenBLAS and the compiled peers are all capped at AVX2.

## Running

```sh
sudo apt-get install g++ fflas-ffpack libgivaro-dev libopenblas-dev libiml-dev libm4rie-dev
benches/drivers/build-ntl.sh; benches/drivers/build-ntl.sh haswell
python benches/run.py --list                 # the suites and their rows
python benches/run.py product "mod 37"       # a suite's rows whose names contain the text
python benches/run.py product --shrink 4     # the same problems at a quarter of the size
python benches/run.py elimination --write    # store the results and rewrite this page
python benches/run.py gfops_16384 --write    # a long suite runs only when it is named
python benches/sweep.py                      # plots over sizes, shapes and moduli; dips and losses
```

A peer that is not installed leaves a row that says so. A suite is a module in `benches/suites/`.
"""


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
    return "†" if time["once"] else ""


def _cell(table: Table, time: Record) -> str:
    if table.unit == "Gfops" and time["seconds"]:
        return figure(time["operations"] / time["seconds"] / 1e9) + _mark(time)
    return duration(time["seconds"]) + _mark(time)


def met(row: Entry, record: Record | None) -> bool | None:
    """Whether the row's target is met; None where it has none or was not measured."""
    if record is None or record["faults"]:
        return None
    if isinstance(row, Memory):
        return bool(record["bytes"] <= record["limit"])
    if isinstance(row, Row) and (target := record.get("target", row.target)) is not None:
        return bool(record["ratio"] >= target)
    return None


def _cells(row: Row | Memory, record: Record | None) -> list[str]:
    """The cells that follow the row's name."""
    verdict = {True: "met", False: "**missed**", None: ""}[met(row, record)]
    if record is None or record["faults"]:
        verdict = "; ".join(record["faults"]) if record else "not measured"
    if isinstance(row, Memory):
        if record is None or record["faults"]:
            return ["–", _megabytes(row.limit), verdict]
        return [_megabytes(record["bytes"]), _megabytes(record["limit"]), verdict]
    first, second = [duration(t["seconds"]) + _mark(t) for t in record["times"]] if record else "––"
    ratio = f"{figure(record['ratio'])}×" if record and record["ratio"] else "–"
    wanted = record.get("target", row.target) if record else None
    label = record["times"][1]["label"] if record else "–"
    return [first, label, second, ratio, f"≥ {wanted:.3g}×" if wanted else "", verdict]


def line(row: Entry, record: Record) -> str:
    """One row for the terminal."""
    if isinstance(row, Column):
        cells = [f"{time['label']} {_cell(row.table, time)}" for time in record["times"]]
        return "\n    ".join([row.name, *cells, *record["faults"]])
    return f"{row.name:<52}  " + "  ".join(_cells(row, record)).replace("**", "")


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


def page(suites: Sequence[Suite]) -> str:
    """The whole page, from the stored results."""
    measured = {
        suite.name: [(row, records.get(row.name)) for row in suite.rows]
        for suite in suites
        for records in [suite.stored()]
    }
    everything = [pair for pairs in measured.values() for pair in pairs]
    verdicts = [met(row, record) for row, record in everything]
    judged = len(verdicts) - verdicts.count(None)
    tally = f"Of the {judged} targets that were measured, {verdicts.count(True)} are met."
    blocks = [METHOD.format(tally=tally).rstrip(), "## Hardware and versions", *_machines(suites)]
    grids: dict[Table, list[tuple[Column, Record | None]]] = {}
    for row, record in everything:
        if isinstance(row, Column):
            grids.setdefault(row.table, []).append((row, record))
    for suite in suites:
        pairs, tables = measured[suite.name], []
        rows = [(row, record) for row, record in pairs if isinstance(row, Row)]
        if any(row.cell and record for row, record in rows):
            tables.append(f"![Speed beside the best peer]({suite.name}.png)")
        listed = [(row, r) for row, r in rows if not row.cell or met(row, r) is False]
        if lines := [[row.name, *_cells(row, r)] for row, r in listed]:
            header = ["case", "fastmm", "against", "its time", "ratio", "target", ""]
            tables.append(_markdown(header, "lrlrrrl", lines))
        if lines := [[row.name, *_cells(row, r)] for row, r in pairs if isinstance(row, Memory)]:
            tables.append(_markdown(["case", "memory", "limit", ""], "lrrl", lines))
        for row, _ in pairs:
            if isinstance(row, Column) and row.table in grids:
                tables.append(_grid(row.table, grids.pop(row.table)))
        if tables:
            blocks += [f"## {suite.title}", *filter(None, [suite.prose]), *tables]
    return "\n\n".join(blocks) + "\n"
