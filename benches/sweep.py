"""Sweeps product, rank, inverse and solve over sizes, shapes, moduli, threads and instruction sets.

Plots the rate and the ratio to the best peer, and lists every dip and every loss.
"""

import argparse
import sys
from pathlib import Path

from harness import curves, drivers, machine
from harness.curves import Curve, Point

Measured = list[tuple[Curve, list[Point]]]


def plot(title: str, measured: Measured, path: Path) -> None:
    """A column for each panel: the rate above, and the ratio to the best peer below."""
    from matplotlib.figure import Figure

    panels = list(dict.fromkeys(curve.panel for curve, _ in measured))
    rows = 2 if any(point.peer for _, points in measured for point in points) else 1
    figure = Figure(figsize=(1 + 4.2 * len(panels), 4 * rows), layout="constrained")
    grid = figure.subplots(rows, len(panels), sharex=True, squeeze=False)
    for curve, points in measured:
        column = grid[:, panels.index(curve.panel)]
        rates = [(point.x, point.rate) for point in points if point.rate]
        ratios = [(p.x, p.rate / p.peer) for p in points if p.rate and p.peer]
        for axes, pairs in zip(column, (rates, ratios), strict=False):
            axes.plot([x for x, _ in pairs], [y for _, y in pairs], ".-", label=curve.label)
            axes.set_yscale("log")
            if curve.axis != "bits":
                axes.set_xscale("log", base=2)
            axes.grid(visible=True, which="both", alpha=0.25)
        column[0].set_title(curve.panel)
        column[0].legend(fontsize=8)
        column[-1].set_xlabel(curve.axis)
    grid[0, 0].set_ylabel("effective Gop/s")
    if rows == 2:
        grid[1, 0].set_ylabel("speed relative to the best peer")
        for axes in grid[1]:
            axes.axhline(1, color="black", linewidth=1)
    figure.suptitle(title)
    figure.savefig(path, dpi=90)


def main() -> int:
    """Returns 1 if an answer was wrong or a call raised an exception."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("filters", nargs="*", help="texts that a curve's name must all contain")
    add("--list", action="store_true", help="name the curves and run nothing")
    add("--largest", type=int, default=2048, help="the largest square size, from 64 to 8192")
    add("--seconds", type=float, default=0.015, help="the time for repeating a case")
    add("--out", type=Path, default=Path(__file__).parent / "build" / "sweep")
    arguments = parser.parse_args()
    if not 64 <= arguments.largest <= 8192:
        parser.error("--largest must be from 64 to 8192")
    drivers.load_all()
    facts = machine.describe()
    chosen = [
        curve
        for curve in curves.curves(arguments.largest)
        if all(text in curve.name for text in arguments.filters)
    ]
    if not chosen:
        sys.exit("no curve matches; --list names them")
    if arguments.list:
        print("\n".join(curve.name for curve in chosen))
        return 0
    arguments.out.mkdir(parents=True, exist_ok=True)
    lines = [f"{key}: {value}" for key, value in facts.items()]
    print(*lines, sep="\n")
    failed = False
    for figure in dict.fromkeys(curve.figure for curve in chosen):
        measured: Measured = []
        for curve in (curve for curve in chosen if curve.figure == figure):
            points = curves.measure(curve, arguments.seconds)
            measured.append((curve, points))
            failed |= any(point.faults for point in points)
            for finding in curves.findings(curve, points):
                print(finding, flush=True)
                lines.append(finding)
        plot(figure, measured, arguments.out / f"{figure.replace(' ', '-')}.png")
        (arguments.out / "findings.txt").write_text("\n".join(lines) + "\n", encoding="utf-8")
    print(f"plots and findings are in {arguments.out}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
