"""The records against time, after the first two figures of Dumas and Pan's survey.

Invariant: labels stand in columns of equal steps, in the order of their points, so that none
overlaps another however close the records are. A leader runs level until it has passed all the
points of its column, and only then turns to its label, so that no two leaders cross.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from .._lazy import load_pyplot
from . import _results
from ._record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TITLES = {
    "feasible": "Exponents of matrix multiplication for n ≤ 1,000,000",
    "unrestricted": "Exponents of matrix multiplication for unrestricted n",
}
_BLUE, _RED = "#2166ac", "#b2182b"
_LEADER = "0.75"
_RECENT = 2010
"""From this year on the records differ so little that they are labelled in an inset."""
_MARKERS = {
    "reported": ("o", _BLUE, "white", "reported"),
    "unconfirmed": ("s", "0.4", "white", "figure unconfirmed"),
    "built": ("o", _BLUE, _BLUE, "built by fastmm"),
    "claimed": ("x", _RED, _RED, "claimed, not checked"),
}


def _time(record: Record) -> float:
    return record.year + ((record.month or 6.5) - 0.5) / 12


def _label(record: Record) -> str:
    authors = record.authors
    if authors.count(",") > 1:
        authors = f"{authors.split(',')[0]} et al."
    return f"{record._bound()}  {authors}, {record.year}"


def _draw(axes: Axes, records: Sequence[Record], claims: Sequence[Record], end: float) -> None:
    times, exponents = [_time(x) for x in records], [x.exponent for x in records]
    axes.step([*times, end], [*exponents, exponents[-1]], where="post", color=_BLUE, linewidth=1.3)
    for evidence, (marker, edge, face, label) in _MARKERS.items():
        if chosen := [x for x in (*records, *claims) if x.evidence == evidence]:
            times, exponents = [_time(x) for x in chosen], [x.exponent for x in chosen]
            axes.plot(times, exponents, marker, mec=edge, mfc=face, markersize=5.5, label=label)


def _column(
    main: Axes,
    axes: Axes,
    records: Sequence[Record],
    turn: float,
    place: tuple[float, float, float],
) -> None:
    """Label points of `axes`, with leaders that turn at the time `turn`.

    `place` is the left edge of the column, its top and its bottom, as fractions of `main`.
    """
    left, top, bottom = place
    for row, record in enumerate(records):
        axes.hlines(record.exponent, _time(record), turn, _LEADER, linewidth=0.6, zorder=1)
        main.annotate(
            _label(record),
            (turn, record.exponent),
            (left, top + (bottom - top) * (row + 0.5) / len(records)),
            xycoords=axes.transData,
            textcoords="axes fraction",
            verticalalignment="center",
            fontsize="small",
            annotation_clip=False,
            arrowprops={
                "arrowstyle": "-",
                "color": _LEADER,
                "linewidth": 0.6,
                "relpos": (0, 0.5),
                "patchA": None,
                "shrinkB": 0,
            },
        )


def _inset(main: Axes, box: tuple[float, float, float, float], title: str) -> Axes:
    inset = main.inset_axes(box, facecolor="0.97")
    inset.set_title(title, fontsize="small", pad=3)
    inset.tick_params(labelsize="x-small")
    inset.ticklabel_format(useOffset=False)
    inset.spines[["top", "right"]].set_visible(False)
    return inset


def _explain_unrestricted(
    axes: Axes, records: Sequence[Record], claims: Sequence[Record], end: float
) -> None:
    """Labels and insets. The axes reach down to the lower bound, which leaves room for them."""
    axes.set_ylim(1.97, 2.85)
    axes.axhline(2, color="0.4", linestyle=":", linewidth=1, label="lower bound")
    early = [x for x in records if x.year < _RECENT]
    _column(axes, axes, early, early[-1].year + 2, (0.43, 0.99, 0.49))

    recent = records[len(early) :]
    inset = _inset(axes, (0.08, 0.09, 0.36, 0.28), f"since {_RECENT}, magnified")
    _draw(inset, records, (), end)
    inset.set(xlim=(_RECENT - 2, end), xticks=range(_RECENT, int(end), 5))
    inset.set_ylim(recent[-1].exponent - 3e-4, early[-1].exponent + 3e-4)
    _column(axes, inset, recent, end, (0.5, 0.3, 0.06))

    # Pan's record of February 1979 and Bini's of June are one point on the main axes.
    twins = [x for x in early if round(x.exponent, 2) == 2.78]
    inset = _inset(axes, (0.07, 0.58, 0.11, 0.22), "1979, magnified")
    _draw(inset, records, (), end)
    inset.set(xlim=(1979, 1980), ylim=(twins[-1].exponent - 2e-4, twins[0].exponent + 2e-4))
    inset.set_xticks([_time(x) for x in twins], [x.date.split()[0] for x in twins])
    for record in twins:
        name, point = record.authors.split(",")[0], (_time(record), record.exponent)
        inset.annotate(name, point, (3, 4), textcoords="offset points", fontsize="x-small")

    for row, claim in enumerate(reversed(claims)):
        axes.annotate(
            _label(claim),
            (end - 2, claim.exponent),
            (0, 8 + 13 * row),
            textcoords="offset points",
            horizontalalignment="right",
            fontsize="small",
            color=_RED,
        )


def plot(
    sizes: Literal["unrestricted", "feasible"] = "unrestricted", *, claims: bool = False
) -> Figure:
    """A matplotlib figure of `records(sizes)`.

    With `claims` the unchecked claims are marked too, apart from the line of records.

    >>> fastmm.history.plot("feasible").savefig("feasible.png")
    """
    records = _results.records(sizes)
    if claims and sizes == "feasible":
        raise ValueError("the claims are about unrestricted sizes")
    load_pyplot()
    from matplotlib import pyplot

    claimed = _results.claims() if claims else ()
    end = max(record.year for record in (*records, *claimed)) + 3
    height = 4 if sizes == "feasible" else 7
    figure, axes = pyplot.subplots(figsize=(9, height), layout="constrained")
    _draw(axes, records, claimed, end)
    if sizes == "feasible":
        _column(axes, axes, records, end, (1.08, 1, 0))
    else:
        _explain_unrestricted(axes, records, claimed, end)
    axes.set(xlim=(1966, end), xlabel="year of the first report", ylabel="exponent")
    axes.set_title(_TITLES[sizes])
    axes.spines[["top", "right"]].set_visible(False)
    handles, _ = axes.get_legend_handles_labels()
    figure.legend(
        handles=handles, loc="outside lower center", ncols=5, frameon=False, fontsize="small"
    )
    return figure
