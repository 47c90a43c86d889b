"""The memory-efficient schedules of the 2×2 schemes, and the checker that proves them."""

from collections.abc import Iterable
from dataclasses import dataclass

from . import _core

__all__ = ["Schedule", "check", "tables"]


@dataclass(frozen=True)
class Schedule:
    """A schedule that the checker has passed. It prints as its numbered steps.

    >>> print(fastmm.schedules.tables()["winograd"])
     1. X = A11 - A21
     2. Y = B22 - B12
     3. C21 = X Y
    ...
    """

    steps: tuple[str, ...]
    goal: str
    """What C ends as."""
    a: str
    """What it may do to A: "keep", "restore" or "overwrite"."""
    b: str
    """What it may do to B."""
    products: int
    additions: int
    """The additions of blocks, those that a product makes on its way included."""
    temporaries: int
    needs_square_blocks: bool
    """Whether it parks a block of one matrix inside another."""
    growth: int
    """The largest sum of the sizes of the coefficients in any value that holds a product."""

    def __str__(self) -> str:
        return "\n".join(f"{number:2}. {step}" for number, step in enumerate(self.steps, 1))


def check(
    steps: str | Iterable[str], goal: str = "AB", *, a: str = "keep", b: str = "keep"
) -> Schedule:
    """Prove a schedule by playing it on symbols, or raise `ValueError` with its first fault.

    Parameters
    ----------
    steps
        A list, or a text with `;` or line ends between steps and `#` before comments. A step is
        `Z = P + Q`, `Z = P - Q`, `Z = P Q` or `Z = ±P Q + Z`, on the blocks A11 to C22 and the
        temporaries X, Y, Z and W. A product may carry `alpha`, and a lone block `beta`.
    goal
        "AB", "alpha AB + beta C", "alpha AB + C", or "AA" for a square.
    a, b
        Whether the schedule must "keep" that operand, may change but must "restore" it, or may
        "overwrite" it.

    Examples
    --------
    >>> steps = fastmm.schedules.tables()["winograd"].steps
    >>> fastmm.schedules.check(steps).temporaries
    2
    >>> fastmm.schedules.check([*steps[:2], steps[3], steps[2], *steps[4:]])
    Traceback (most recent call last):
    ValueError: step 3 (X = A21 + A22): it overwrites the result of step 1 before its use
    """
    text = steps if isinstance(steps, str) else "\n".join(steps)
    return Schedule(**_core.check_schedule(text, goal, a, b))


def tables() -> dict[str, Schedule]:
    """The schedules that `fgemm` runs, by name.

    >>> fastmm.schedules.tables()["winograd_overwriting_both"].temporaries
    0
    """
    return {name: Schedule(**fields) for name, fields in _core.schedule_tables()}
