"""The README's picture: the speed-up over a peer in each headline row."""

import math
from collections.abc import Sequence
from pathlib import Path

from .report import duration
from .rows import Row
from .store import Suite


def draw(suites: Sequence[Suite], path: Path) -> None:
    """Draws the headline rows that have a stored ratio, if there are any."""
    from matplotlib.figure import Figure

    shown = [
        (row, record)
        for suite in suites
        for row in suite.rows
        if isinstance(row, Row) and row.headline
        if (record := suite.stored().get(row.name)) and record["ratio"]
    ]
    if not shown:
        return
    figure = Figure(figsize=(9, 1.1 + 0.36 * len(shown)), layout="constrained")
    axes = figure.subplots()
    ratios = [record["ratio"] for _, record in shown]
    bars = axes.barh([row.name for row, _ in shown], ratios, height=0.62, color="#2a6fb0")
    notes = [
        f"{record['ratio']:.1f}× {peer['label']}  ({duration(own['seconds'])})"
        for _, record in shown
        for own, peer in [record["times"]]
    ]
    axes.bar_label(bars, notes, padding=4, fontsize=9, bbox={"color": "white", "pad": 1})
    axes.axvline(1, color="#999999", linewidth=1, linestyle="--", zorder=0)
    axes.set_xlim(0, 1.55 * max(ratios))
    axes.invert_yaxis()
    axes.set_xlabel("speed relative to the peer, one thread (fastmm's time in brackets)")
    axes.spines[["top", "right"]].set_visible(False)
    machine = shown[0][1]["machine"]
    figure.suptitle(f"fastmm on {machine['CPU']}; CPU has {machine['CPU has']}", fontsize=10)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def draw_grid(suite: Suite, path: Path) -> None:
    """Draws the ratios of the rows that have a cell as a heat map, if any is stored."""
    from matplotlib.colors import LogNorm
    from matplotlib.figure import Figure

    records = suite.stored()
    ratios = {
        row.cell: record["ratio"]
        for row in suite.rows
        if isinstance(row, Row) and row.cell
        if (record := records.get(row.name)) and record["ratio"]
    }
    if not ratios:
        return
    lines, columns = (list(dict.fromkeys(labels)) for labels in zip(*ratios, strict=True))
    figure = Figure(
        figsize=(max(9, 0.5 * len(columns)), 2 + 0.36 * len(lines)), layout="constrained"
    )
    axes = figure.subplots()
    values = [[ratios.get((line, column), math.nan) for column in columns] for line in lines]
    axes.imshow(values, cmap="RdBu", norm=LogNorm(1 / 8, 8), aspect="auto")
    for (line, column), ratio in ratios.items():
        place = columns.index(column), lines.index(line)
        color = "k" if 1 / 3.5 < ratio < 3.5 else "w"
        text = f"{ratio:.{(ratio < 10) + (ratio < 0.1)}f}" if ratio < 999 else "999"
        axes.text(*place, text, ha="center", va="center", color=color, fontsize=9)
    axes.set_xticks(range(len(columns)), columns, rotation=90 * (len(columns) > 12))
    axes.set_yticks(range(len(lines)), lines)
    axes.set_title("The time of the fastest other case over fastmm's, one thread", fontsize=10)
    figure.savefig(path, dpi=110, metadata={"Software": None})
