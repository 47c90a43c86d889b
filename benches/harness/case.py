"""A case is one contender on one problem; preparing it gives a trial that can be timed."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .problems import Inputs, Problem

SEED = 2016


def _nothing() -> None:
    pass


@dataclass(frozen=True)
class Trial:
    """Only `run` is timed."""

    run: Callable[[], Any]
    #: Takes what `run` returned, and raises `WrongResult` if it is wrong.
    check: Callable[[Any], None]
    #: Restores the inputs of a routine that works in place, before each run.
    reset: Callable[[], Any] | None = None
    close: Callable[[], Any] = _nothing
    #: Restores a peer's global state, which another case may have changed, before each sample.
    resume: Callable[[], Any] = _nothing


@dataclass(frozen=True)
class Case:
    """Equal cases are the same measurement, so that rows can share it."""

    label: str = dataclasses.field(compare=False)
    problem: Problem
    #: Called with the problem, its inputs and the options.
    contender: Callable[..., Trial]
    options: tuple[tuple[str, Any], ...] = ()
    threads: int = 1
    #: One of `_core.back_ends()`; "avx2" has neither AVX-VNNI nor GFNI.
    isa: str | None = None
    #: Cutoffs of the core that are replaced.
    cutoffs: tuple[tuple[str, int], ...] = ()

    def prepare(self) -> Trial:
        """Makes the inputs and converts them for the contender."""
        return self.contender(self.problem, inputs_of(self.problem), **dict(self.options))

    def resized(self, size: Callable[[int], int]) -> "Case":
        """The same case with every dimension mapped by `size`."""
        return dataclasses.replace(self, problem=self.problem.resized(size))


@functools.lru_cache(maxsize=1)
def inputs_of(problem: Problem) -> Inputs:
    """The problem's inputs, the same for every contender and in every run."""
    return problem.inputs(np.random.default_rng(SEED))
