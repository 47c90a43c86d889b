"""The methods for extension fields and polynomial matrices.

Each method is forced with `algorithm=`; "auto" chooses among them. Over extension fields the
operands are of type `Matrix`.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from harness.case import Case, Trial
from harness.contenders import ours
from harness.exact import require
from harness.problems import Inputs, Problem, Product, Rank
from harness.rows import Column, Entry, Table


@dataclass(frozen=True)
class PolynomialProduct(Problem):
    """Two n×n matrices of polynomials with so many terms, modulo a p below 2^29."""

    function = "polymatmul"
    cubic_cost = 2.0

    terms: int = 1

    def inputs(self, rng: np.random.Generator) -> Inputs:
        return tuple(self.random(rng, self.terms, self.n, self.n) for _ in range(2))

    def check(self, inputs: Inputs, answer: Any) -> None:
        assert self.p is not None
        self.require_reduced(answer)
        a, b = (x.astype(object) for x in (inputs[0][:, -1, :], inputs[1][:, :, 0]))
        entry = sum(np.convolve(a[:, t], b[:, t]) for t in range(self.n)) % self.p
        require(answer[:, -1, 0] == entry, "an entry of the product is wrong")


def _flint(problem: Problem, inputs: Inputs) -> Trial:
    import flint

    a, b = (
        [[flint.nmod_poly(c, problem.p) for c in row] for row in x.transpose(axes).tolist()]
        for x, axes in zip(inputs, ((1, 2, 0), (2, 1, 0)), strict=True)
    )

    def product() -> list[list[Any]]:
        return [[sum(x * y for x, y in zip(r, c, strict=True)) for c in b] for r in a]

    def check(answer: list[list[Any]]) -> None:
        c = np.zeros((2 * len(inputs[0]) - 1, problem.n, problem.n), np.int64)
        c[: len(answer[-1][0]), -1, 0] = [int(x) for x in answer[-1][0].coeffs()]
        problem.check(inputs, c)

    return Trial(product, check)


ROWS: list[Entry] = []

methods = Table("Products over extension fields, n = 512")
ranks = Table("Ranks over extension fields, n = 512")
for p, degree in ((2, 3), (3, 2), (3, 5), (2, 8), (13, 2), (2, 16), (2, 32), (65521, 2)):
    header, problem = f"GF({p}^{degree})", Product(512, p, degree)
    names = ["auto", "interpolation", "karatsuba"]
    names += ["tables"] * (p**degree <= 256) + ["bitsliced"] * (p <= 7)
    names += ["kronecker"] * (p**degree in (8, 9, 169))
    ROWS.append(
        Column(methods, header, [ours(problem, x, matrix=True, algorithm=x) for x in names])
    )
    ROWS.append(Column(ranks, header, [ours(Rank(512, p, degree), matrix=True)]))

polynomials = Table("Polynomial matrices, n = 32, 64 terms")
for p in (2, 3, 256, 65537):
    entries = PolynomialProduct(32, p, terms=64)
    forced = functools.partial(ours, entries)
    cases = [forced(x, algorithm=x) for x in ("auto", "classical", "interpolation", "kronecker")]
    cases.append(Case("python-flint, entry by entry", entries, _flint))
    ROWS.append(Column(polynomials, f"mod {p}", cases))
