"""Reading files.

`read_matrix` against `np.loadtxt` for CSV, and against `scipy.io.mmread` for Matrix Market. The
entries are below 65521, and the files are in the page cache. scipy reads on all cores and fastmm on
one. A coordinate file gives every entry, and only fastmm's time includes making the matrix dense;
where the row says "sparse" it gives one in a hundred, and both times do. The rows "per entry"
compare two sizes. Memory is counted beyond the result, which has 72 MB.
"""

import contextlib
import functools
import io
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fastmm
import numpy as np
from fastmm.cli import main
from harness.case import Case, Trial
from harness.drivers import MissingPeer
from harness.exact import Array, require
from harness.problems import Inputs, Problem
from harness.rows import Entry, Memory, Row

# A CSV file repeats this many random rows, so that a large one is soon written.
PERIOD = 100


@dataclass(frozen=True)
class Read(Problem):
    """An n×n matrix in a file of some kind."""

    kind: str = "CSV"

    def inputs(self, rng: np.random.Generator) -> Inputs:
        if "CSV" in self.kind:
            return (np.resize(self.random(rng, PERIOD, self.n), (self.n, self.n)),)
        matrix = self.random(rng, self.n, self.n)
        if "sparse" in self.kind or "SMS" in self.kind:
            matrix *= rng.random(matrix.shape) < 0.01
        return (matrix,)

    def check(self, inputs: Inputs, answer: Any) -> None:
        dense = answer.toarray() if hasattr(answer, "toarray") else answer
        require(np.array_equal(dense, inputs[0]), "the matrix is misread")

    @property
    def operations(self) -> float:
        return self.n**2


def _scipy() -> Any:
    try:
        import scipy.io
        import scipy.sparse
    except ImportError:
        raise MissingPeer("needs scipy") from None
    return scipy


def _write(kind: str, matrix: Array, path: Path) -> None:
    if "CSV" in kind:
        rows = io.StringIO()
        np.savetxt(rows, matrix[:PERIOD], "%.18e" if "floats" in kind else "%d", ",")
        lines = rows.getvalue().splitlines(keepends=True)
        with path.open("w") as file:
            file.writelines(lines[i % PERIOD] for i in range(len(matrix)))
    elif "SMS" in kind:
        fastmm.write_matrix(path, matrix, format="sms")
        if "fraction" in kind:
            header, first, rest = path.read_text().split("\n", 2)
            path.write_text(f"{header}\n{first}/65522\n{rest}")
    else:
        scipy, values = _scipy(), matrix.astype(float) if "floats" in kind else matrix
        given = values if "array" in kind else scipy.sparse.coo_array(values)
        scipy.io.mmwrite(path, given, symmetry="general")


def _rank(path: Path) -> int:
    with contextlib.redirect_stdout(io.StringIO()) as output:
        require(main(["rank", "-q", "-p", "65521", str(path)]) == 0, "the command failed")
    return int(output.getvalue())


def _trial(problem: Read, inputs: Inputs, reader: str) -> Trial:
    folder = tempfile.TemporaryDirectory()
    path = Path(folder.name, "A.mtx" if "Market" in problem.kind else "A")
    _write(problem.kind, inputs[0], path)
    if reader == "rank":
        # The one denominator is 1 modulo p, so both files have the rank of the inputs.
        rank = fastmm.rank(inputs[0], 65521)
        run = functools.partial(_rank, path)
        return Trial(run, lambda x: require(x == rank, "the rank is wrong"), close=folder.cleanup)
    floats = "floats" in problem.kind
    readers = {
        "fastmm": lambda: fastmm.read_matrix(path, allow_rounded=floats),
        "np.loadtxt": lambda: np.loadtxt(path, float if floats else np.int64, delimiter=","),
        "scipy.io.mmread": lambda: _scipy().io.mmread(path),
        "mmread, toarray": lambda: _scipy().io.mmread(path).toarray(),
    }
    return Trial(readers[reader], functools.partial(problem.check, inputs), close=folder.cleanup)


def case(kind: str, n: int, reader: str = "fastmm", label: str | None = None) -> Case:
    """A reader on a file of this kind."""
    return Case(label or reader, Read(n, 65521, kind=kind), _trial, (("reader", reader),))


CSV, ARRAY, COORDINATE = "CSV", "Matrix Market array", "Matrix Market coordinate"
ROWS: list[Entry] = []

for kind, n in [(CSV, 3000), ("CSV of floats", 1000)]:
    ROWS.append(Row(f"read {kind}, n = {n}", case(kind, n), case(kind, n, "np.loadtxt"), 1))

for kind in [ARRAY, f"{ARRAY} of floats", COORDINATE, f"{COORDINATE}, sparse"]:
    peer = case(kind, 3000, "mmread, toarray" if "sparse" in kind else "scipy.io.mmread")
    ROWS.append(Row(f"read {kind}, n = 3000", case(kind, 3000), peer, 0.5))

for kind in [CSV, ARRAY]:
    large, small = (case(kind, n, label=f"n = {n}") for n in (10000, 3000))
    ROWS.append(Row(f"read {kind}, per entry", large, small, 0.8, per="operation"))

ROWS.append(
    Row(
        "fastmm rank -p 65521 of SMS with one fraction, n = 2000",
        case("SMS with a fraction", 2000, "rank", "one fraction"),
        case("SMS", 2000, "rank", "integers"),
        0.8,
    )
)

for kind in [CSV, ARRAY, COORDINATE]:
    ROWS.append(
        Memory(f"memory to read {kind}, n = 3000", case(kind, 3000), 8 * 3000**2, 8 * 3000**2)
    )
