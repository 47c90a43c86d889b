"""Lines of `row column value`, counted from 1: the body of Matrix Market and SMS files."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .digits import format_number
from .document import Document, fields
from .entries import Number, narrowed, plain_integers, to_array


@dataclass(frozen=True)
class Triples:
    """Entries inside `shape`, counted from 0. Entry k stands on `lines[start + k]`."""

    shape: tuple[int, int]
    start: int
    rows: NDArray[np.int64]
    columns: NDArray[np.int64]
    values: NDArray[Any]

    def first_repeat(self) -> int | None:
        """The first entry whose position an earlier one has."""
        keys = self.rows * self.shape[1] + self.columns
        order = np.argsort(keys, kind="stable")
        repeats = order[1:][keys[order[1:]] == keys[order[:-1]]]
        return int(repeats.min()) if repeats.size else None

    def position(self, k: int) -> str:
        return f"({self.rows[k] + 1}, {self.columns[k] + 1})"

    def dense(self) -> NDArray[Any]:
        """The matrix, in which entries at the same position add up."""
        values = self.values
        if values.dtype != object and values.size:
            # |sum| <= count * max|value| < 2^63, or the sum is taken in Python's integers.
            largest = max(-int(values.min()), int(values.max()))
            if largest * values.size >= 2**63:
                values = values.astype(object)
        keys, slots = np.unique(self.rows * self.shape[1] + self.columns, return_inverse=True)
        sums = np.zeros(keys.size, dtype=values.dtype)
        np.add.at(sums, slots, values)
        sums = narrowed(sums)
        matrix = np.zeros(self.shape, dtype=sums.dtype)
        if sums.dtype == object:
            matrix.fill(sums[0] * 0)
        matrix.reshape(-1)[keys] = sums
        return matrix


def read_triples(
    document: Document, start: int, stop: int, shape: tuple[int, int], *, pattern: bool = False
) -> Triples:
    """The entries on `lines[start:stop]`. Those of a pattern have no value and stand for 1."""
    width = 2 if pattern else 3
    table = plain_integers(document.lines[start:stop], None)
    if table is not None and table.shape[1] == width:
        positions = table[:, :2] - 1
        if ((positions >= 0) & (positions < shape)).all():
            given = np.ones(len(table), dtype=np.int64) if pattern else table[:, 2]
            return Triples(shape, start, positions[:, 0], positions[:, 1], given)

    rows, columns = [], []
    values: list[Number] = []
    for index in range(start, stop):
        cells = fields(document.lines[index])
        if len(cells) != width:
            layout = "row column" if pattern else "row column value"
            raise document.error(index, f"expected '{layout}', found {len(cells)} field(s)")
        i = document.natural(index, cells[0], "row number")
        j = document.natural(index, cells[1], "column number")
        if not (1 <= i <= shape[0] and 1 <= j <= shape[1]):
            raise document.error(
                index,
                f"position ({i}, {j}) is outside the {shape[0]} x {shape[1]} matrix "
                "(rows and columns count from 1)",
            )
        rows.append(i - 1)
        columns.append(j - 1)
        values.append(1 if pattern else document.entry(index, cells[2]))
    return Triples(
        shape, start, np.array(rows, np.int64), np.array(columns, np.int64), to_array(values)
    )


def spell(vector: NDArray[Any]) -> Iterator[str]:
    """The text of each entry."""
    return map(format_number if vector.dtype == object else str, vector.tolist())


def write_triples(matrix: NDArray[Any]) -> Iterator[str]:
    """The lines for the non-zero entries, row by row."""
    for i, row in enumerate(matrix, 1):
        (columns,) = np.nonzero(row)
        pairs = zip(columns.tolist(), spell(row[columns]), strict=True)
        yield "".join([f"{i} {j + 1} {value}\n" for j, value in pairs])
