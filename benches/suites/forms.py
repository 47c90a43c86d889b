"""Normal forms.

Random entries have 8 bits. python-flint and PARI (Debian's `pari-gp`, as a process that already
holds the matrix) have their own matrix types. All must agree on the pivots of a Hermite form, or on
the invariant factors. PARI takes the matrix transposed and reversed, so that its form is the same.
"""

import functools
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import fastmm
import numpy as np
from harness.case import Case, Trial
from harness.contenders import ours
from harness.drivers import MissingPeer
from harness.exact import WITNESS, Array, require
from harness.problems import Determinant, Inputs, Problem, Rank
from harness.rows import Entry, Row
from harness.timing import require_within

#: The seconds after which python-flint is stopped on a structured matrix.
PATIENCE = 0.5

Draw = Callable[[int, int], Array]


def _cube(n: int, _: Draw) -> Array:
    dimension = n.bit_length() - 1
    vertices = np.arange(2**dimension)
    edges = np.isin(vertices ^ vertices[:, None], 2 ** np.arange(dimension))
    laplacian: Array = np.diag(edges.sum(axis=1)) - edges
    return laplacian


FAMILIES: dict[str, Callable[[int, Draw], Array]] = {
    "random": lambda n, draw: draw(n, n),
    "tall": lambda n, draw: draw(3 * n // 2, n),
    "wide": lambda n, draw: draw(n, 3 * n // 2),
    "half the rank": lambda n, draw: (draw(n, n // 2) >> 4) @ (draw(n // 2, n) >> 4),
    "Laplacian of a cube": _cube,
    "Laplacian of a complete graph": lambda n, _: n * np.eye(n, dtype=int) - 1,
    "q-ary lattice": lambda n, draw: np.vstack(
        [(256 * draw(n // 2, n) + draw(n // 2, n)) % 3329, 3329 * np.eye(n, dtype=int)]
    ),
}


@dataclass(frozen=True)
class Form(Problem):
    """A Hermite or a Smith form over Z. An answer is the list of its pivots."""

    cubic_cost = 1.0
    family: str = "random"
    name: str = "hermite"
    transform: bool = False

    def inputs(self, rng: np.random.Generator) -> Inputs:
        return (FAMILIES[self.family](self.n, lambda *shape: rng.integers(-128, 128, shape)),)

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_agreement(tuple(int(x) % WITNESS for x in answer))


@dataclass(frozen=True)
class Howell(Problem):
    """The Howell form of a random matrix."""

    function = "howell"
    cubic_cost = 2 / 3

    def check(self, inputs: Inputs, answer: Any) -> None:
        combinations = fastmm.solve(answer.T, inputs[0].T, self.p)
        self.require_product(combinations.T, answer, inputs[0])
        require(not np.tril(answer, -1).any(), "it is not in echelon form")


def _pivots(rows: list[list[Any]]) -> list[Any]:
    return [next(filter(None, row)) for row in rows if any(row)]


def _ours(problem: Form, inputs: Inputs) -> Trial:
    def check(answer: Any) -> None:
        if problem.transform:
            answer, left, *right = answer
            a = fastmm.matmul(inputs[0], right[0]) if right else inputs[0]
            problem.require_product(left, a, answer)
        problem.check(inputs, _pivots(answer.tolist()))

    function = getattr(fastmm, problem.name)
    return Trial(functools.partial(function, *inputs, transform=problem.transform), check)


def _flint(problem: Form, inputs: Inputs) -> Trial:
    import flint

    def check(answer: Any) -> None:
        problem.check(inputs, _pivots((answer[0] if problem.transform else answer).tolist()))

    a = flint.fmpz_mat(inputs[0].tolist())
    call = a.snf if problem.name == "smith" else functools.partial(a.hnf, problem.transform)
    if problem.family != "random":
        require_within(PATIENCE, call)
    return Trial(call, check)


def _pari(problem: Form, inputs: Inputs) -> Trial:
    if not shutil.which("gp"):
        raise MissingPeer("needs Debian's pari-gp")
    command = ["gp", "-q", "-f", "-s", "2G", "-D", "nbthreads=1"]
    gp: Any = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def ask(work: str, answer: str = "0") -> str:
        print(f"{work};\nprint({answer})", file=gp.stdin, flush=True)
        return str(gp.stdout.readline())

    def check(_: str) -> None:
        if problem.name == "hermite":
            form = "R[1]" if problem.transform else "R"
            found = f"[v[#v] | v <- [[x | x <- c, x] | c <- Vec({form})]]"
        else:
            found = "[x | x <- concat(Vec(R[3])), x]" if problem.transform else "[x | x <- R, x]"
        pivots = ask("", f'strjoin([x % {WITNESS} | x <- {found}], " ")')
        problem.check(inputs, pivots.split()[::-1])

    ask("A = [" + ";".join(",".join(map(str, row)) for row in inputs[0].T[::-1].tolist()) + "]")
    name = "mathnf" if problem.name == "hermite" else "matsnf"
    return Trial(lambda: ask(f"R = {name}(A, {problem.transform:d})"), check, close=gp.communicate)


def _row(problem: Form, target: float, *peers: str) -> Row:
    title = f"{problem.name}{' with transforms' * problem.transform}, {problem.family}"
    against = [Case(peer, problem, _pari if peer == "PARI" else _flint) for peer in peers]
    return Row(f"{title}, n = {problem.n}", Case("fastmm", problem, _ours), against, target)


ROWS: list[Entry] = [
    _row(Form(400), 10, "python-flint"),
    _row(Form(200, name="smith"), 10, "python-flint"),
]
for _name in ("hermite", "smith"):
    _case, _det = Case("fastmm", Form(1000, name=_name), _ours), Determinant(1000, bound=128)
    ROWS.append(Row(f"{_name} against det, n = 1000", _case, ours(_det, "`det`"), 1 / 4))
for _modulus, _prime in ((2**32, 2**32 - 5), (720720, 720743)):
    _case, _rank = ours(Howell(1000, _modulus)), ours(Rank(1000, _prime), "`rank` mod a prime")
    ROWS.append(Row(f"howell mod {_modulus}, n = 1000", _case, _rank, 1 / 3))
for _family in FAMILIES:
    for _transform in (False, True):
        ROWS.append(_row(Form(64, family=_family, transform=_transform), 1, "python-flint", "PARI"))
        # python-flint has no transforms for this form.
        _peers = ["PARI"] + ["python-flint"] * (not _transform)
        ROWS.append(_row(Form(64, family=_family, name="smith", transform=_transform), 1, *_peers))
