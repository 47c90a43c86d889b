"""A picture of a scheme's three coefficient matrices."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._lazy import load_pyplot
from ._coefficients import Coefficient, terms_of
from ._problem import Problem
from ._program import Programs
from ._text import LATEX

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLOURS = {"1": "#2166ac", "−1": "#b2182b", "other > 0": "#92c5de", "other < 0": "#f4a582"}
_COLOURS["with λ"] = "#5aae61"
_MOST_LABELS = 30
_MOST_PIXELS = 600


def _kind(coefficient: Coefficient) -> int:
    (power, value), *more = terms_of(coefficient)
    if power or more:
        return 5
    return (1 if abs(value) == 1 else 3) + (value < 0)


def plot(title: str, problem: Problem, programs: Programs) -> Figure:
    load_pyplot()
    from matplotlib import colors, patches, pyplot

    rank = max(len(programs[0].rows), 1)
    width = min(12.0, max(6.0, 1.6 + 0.36 * sum(problem.sizes)))
    height = min(9.0, 1.9 + 0.28 * rank)
    figure, panels = pyplot.subplots(
        1, 3, figsize=(width, height), sharey=True, width_ratios=problem.sizes, layout="constrained"
    )
    palette = colors.ListedColormap(["white", *_COLOURS.values()])
    seen: set[int] = set()
    for operand, (axes, program) in enumerate(zip(panels, programs, strict=True)):
        # In a large scheme several coefficients share a pixel, so that none drops out of sight.
        pixels = np.zeros((min(rank, _MOST_PIXELS), min(program.size, _MOST_PIXELS)), np.uint8)
        kinds = {c: _kind(c) for c in {c for row in program.expanded for c in row.values()}}
        seen.update(kinds.values())
        for number, row in enumerate(program.expanded):
            columns = [index * pixels.shape[1] // program.size for index in row]
            pixels[number * len(pixels) // rank, columns] = [kinds[c] for c in row.values()]
        extent = (0.5, program.size + 0.5, rank + 0.5, 0.5)
        axes.imshow(
            pixels, cmap=palette, vmin=0, vmax=5, aspect="auto", extent=extent, interpolation="none"
        )
        axes.set_title(("U: forms in A", "V: forms in B", "W: into C")[operand], fontsize="medium")
        if sum(problem.sizes) <= 2 * _MOST_LABELS:
            names = [f"${name}$" for name in LATEX.variables(problem, operand)]
            upright = 90 * (sum(problem.sizes) > _MOST_LABELS)
            axes.set_xticks(range(1, program.size + 1), names, rotation=upright)
            axes.set_xticks(np.arange(program.size) + 0.5, minor=True)
        if rank <= _MOST_LABELS:
            axes.set_yticks(range(1, rank + 1))
            axes.set_yticks(np.arange(rank) + 0.5, minor=True)
        axes.grid(False)
        axes.grid(True, which="minor", color="0.85", linewidth=0.6)
        axes.tick_params(which="minor", length=0)
    panels[0].set_ylabel("product")
    keys = [patches.Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    if seen:
        handles = [keys[kind - 1] for kind in sorted(seen)]
        figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(title.replace("$", r"\$"))
    return figure
