"""MacKay's alist format for the parity-check matrices of binary codes.

The file has `columns rows`, the two largest weights, the weight of each column and of each row,
and the positions of the ones by columns and again by rows, padded with zeros or not. The two
listings must describe the same matrix.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .document import Document, fields


def recognise(document: Document) -> bool:
    """Two lines of two numbers, then a weight for each column, in what is not a plain table."""
    body = document.lines[document.after_title() :]
    head = [fields(line) for line in body[:3]]
    if len(head) < 3 or len(head[0]) != 2 or len(head[1]) != 2:
        return False
    if not all(cell.isdecimal() for cells in head for cell in cells):
        return False
    columns, rows = head[0]
    announced = str(len(head[2])) == (rows if columns == "0" else columns)
    return announced and any(len(fields(line)) != 2 for line in body)


def read(document: Document) -> NDArray[Any]:
    head = document.after_title()
    stream = (
        (index, document.natural(index, cell, "number in an alist file"))
        for index in range(head, len(document.lines))
        for cell in fields(document.lines[index])
    )

    def take(source: Iterator[tuple[int, int]], count: int, what: str) -> list[tuple[int, int]]:
        taken = list(islice(source, count))
        if len(taken) < count:
            raise document.truncated(f"it ends inside {what}")
        return taken

    (_, n), (_, m), _, _ = take(stream, 4, "the alist header")
    shape = document.shape(head, str(m), str(n))
    weights = take(stream, n, "the column weights"), take(stream, m, "the row weights")
    positions = (item for item in stream if item[1])
    listings: list[dict[tuple[int, int], int]] = []
    for axis, (kind, other) in enumerate((("column", "row"), ("row", "column"))):
        ones: dict[tuple[int, int], int] = {}
        for k, (index, weight) in enumerate(weights[axis], 1):
            if weight > shape[axis]:
                raise document.error(index, f"{kind} {k} cannot hold {weight} ones")
            for index, place in take(positions, weight, f"the list for {kind} {k}"):
                position = (k, place) if axis else (place, k)
                if place > shape[axis]:
                    raise document.error(index, f"{other} {place} is outside the {m} x {n} matrix")
                if position in ones:
                    raise document.error(index, f"{kind} {k} lists {other} {place} twice")
                ones[position] = index
        listings.append(ones)
    for index, _ in positions:
        raise document.error(index, "there are more positions than the weights announce")
    by_columns, by_rows = listings
    if odd := by_columns.keys() ^ by_rows.keys():
        position = min(odd)
        raise document.error(
            (by_columns | by_rows)[position],
            f"the lists by columns and by rows disagree about position {position}",
        )
    matrix = np.zeros(shape, dtype=np.int64)
    rows, columns = np.array(list(by_rows), dtype=np.int64).reshape(-1, 2).T
    matrix[rows - 1, columns - 1] = 1
    return matrix


def write(matrix: NDArray[Any]) -> Iterator[str]:
    other = np.argwhere((matrix != 0) & (matrix != 1))
    if other.size:
        i, j = other[0]
        raise ValueError(f"an alist file holds only 0 and 1, and A[{i}, {j}] is neither")
    sides = [[(np.flatnonzero(line) + 1).tolist() for line in side] for side in (matrix.T, matrix)]
    largest = [max(map(len, side), default=0) for side in sides]
    yield f"{matrix.shape[1]} {matrix.shape[0]}\n{largest[0]} {largest[1]}\n"
    for side in sides:
        yield " ".join(str(len(ones)) for ones in side) + "\n"
    for side, width in zip(sides, largest, strict=True):
        for ones in side:
            yield " ".join(map(str, ones + [0] * (width - len(ones)))) + "\n"
