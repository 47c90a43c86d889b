"""Sparse matrices.

Boundary maps of chessboard and matching complexes modulo 42013, the incidence matrix of a cycle,
and a (3, 6)-regular LDPC code, all from `benches/patterns.py`. LinBox's sparse elimination and
`ldpc` are stopped after 10 s.
"""

import functools
import importlib
from dataclasses import dataclass
from typing import Any

import fastmm
import numpy as np
import patterns
import scipy.sparse
from harness.case import Case, Trial
from harness.drivers import MissingPeer, entry
from harness.exact import require
from harness.problems import Inputs, Problem
from harness.rows import Entry, Memory, Row
from harness.timing import require_within

P = 42013
PATIENCE = 10
#: How each is made, its number of rows, and its rank modulo P.
BOUNDARIES = {
    "ch(7, 6), d_4": (functools.partial(patterns.chessboard, 7, 6, 4), 15120, 8989),
    "mk(12), d_3": (functools.partial(patterns.matching, 12, 3), 51975, 12440),
    "ch(7, 7), d_5": (functools.partial(patterns.chessboard, 7, 7, 5), 35280, 29448),
    "ch(7, 8), d_4": (functools.partial(patterns.chessboard, 7, 8, 4), 141120, 48161),
}


@dataclass(frozen=True)
class Pattern(Problem):
    """One function on the first n rows of a boundary map, or on a cycle or a code of length n."""

    cubic_cost = 1.0
    family: str = ""
    name: str = "rank"

    def inputs(self, rng: np.random.Generator) -> Inputs:
        if self.family == "code":
            return (patterns.regular_code(self.n // 2 * 2, rng),)
        if self.family == "cycle":
            return (patterns.cycle(self.n),)
        return (BOUNDARIES[self.family][0]()[: self.n],)

    def check(self, inputs: Inputs, answer: Any) -> None:
        if self.name == "nullspace":
            require(answer.shape == (self.n, 1) and (answer == 1).all(), "it is not the kernel")
            return
        rank = answer if self.name == "rank" else sum(factor % P != 0 for factor in answer)
        if self.family == "cycle":
            require(rank == self.n - 1, "it is not the rank")
        elif self.family in BOUNDARIES and self.n == BOUNDARIES[self.family][1]:
            require(rank == BOUNDARIES[self.family][2], "it is not the known rank")
        self.require_agreement(rank)


def _ours(problem: Pattern, inputs: Inputs) -> Trial:
    call = functools.partial(getattr(fastmm, problem.name), *inputs, problem.p)
    return Trial(call, functools.partial(problem.check, inputs))


def _linbox(problem: Pattern, inputs: Inputs) -> Trial:
    matrix: Any = inputs[0]
    a = matrix.tocoo()
    lists = [np.ascontiguousarray(x, np.int64) for x in (a.row, a.col, a.data)]
    load = entry("linbox", "load", problem.p, *a.shape, a.nnz, *lists)
    run = entry("linbox", "sparse_rank")
    load()
    require_within(PATIENCE, run)
    return Trial(run, functools.partial(problem.check, inputs), load)


def _ldpc(problem: Pattern, inputs: Inputs, method: str) -> Trial:
    try:
        # By name, since its stubs are not valid Python.
        mod2 = importlib.import_module("ldpc.mod2")
    except ImportError:
        raise MissingPeer("needs the package ldpc") from None
    run = functools.partial(mod2.rank, scipy.sparse.csr_matrix(inputs[0]), method)
    require_within(PATIENCE, run)
    return Trial(run, functools.partial(problem.check, inputs))


def _case(label: str, n: int, p: int | None, family: str, name: str = "rank") -> Case:
    return Case(label, Pattern(n, p, family=family, name=name), _ours)


RANKS = {family: _case("fastmm", rows, P, family) for family, (_, rows, _) in BOUNDARIES.items()}
CODE = _case("fastmm", 100_000, 2, "code")
ROWS: list[Entry] = [
    *(
        Row(f"rank of {family}", case, Case("LinBox", case.problem, _linbox), 5)
        for family, case in RANKS.items()
    ),
    *(Memory(f"memory for the rank of {x}", case, 2 * 10**9) for x, case in RANKS.items()),
    Row(
        "invariant factors of ch(7, 6), d_4",
        _case("fastmm", 15120, None, "ch(7, 6), d_4", "invariant_factors"),
        _case("its rank", 15120, P, "ch(7, 6), d_4"),
        1 / 10,
    ),
    *(
        Row(
            f"{name} of a cycle of order 1,000,000",
            _case("fastmm", 10**6, P, "cycle", name),
            _case("order 100,000", 10**5, P, "cycle", name),
            1 / 15,
        )
        for name in ("rank", "nullspace")
    ),
    Row(
        "rank of an LDPC code of length 100,000",
        CODE,
        [Case(f"ldpc, {x}", CODE.problem, _ldpc, (("method", x),)) for x in ("dense", "sparse")],
        1,
    ),
]
