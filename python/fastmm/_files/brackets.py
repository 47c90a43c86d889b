"""A matrix as a program prints it: `[[1, 2], [3, 4]]`, `[1 2; 3 4]`, or `[1 2]` on each line."""

import re
from typing import Any

from numpy.typing import NDArray

from .digits import excerpt
from .document import Document
from .entries import Number, to_array
from .limits import check_shape

_START = re.compile(r"\s*[\[{][\s\[{]*(?:[+\-\u2212]?\d|$)")
_TOKEN = re.compile(r"[\[\]{};]|,\s*,|[^\s\[\]{},;]+")


def recognise(document: Document) -> bool:
    return bool(document.lines and _START.match(document.lines[0]))


def read(document: Document) -> NDArray[Any]:
    rows: list[list[Number]] = []
    row: list[Number] = []

    def end_row(index: int) -> None:
        if row and rows and len(row) != len(rows[0]):
            raise document.error(
                index, f"this row has {len(row)} entries and the first has {len(rows[0])}"
            )
        if row:
            rows.append(row.copy())
            row.clear()

    depth = 0
    for index, line in enumerate(document.lines):
        for token in _TOKEN.findall(line):
            if token in "[{]};":
                end_row(index)
                depth += (token in "[{") - (token in "]}")
                if not 0 <= depth <= 2:
                    raise document.error(index, "the brackets are not those of a matrix")
            elif depth == 0:
                raise document.error(index, f"{excerpt(token)} is outside the brackets")
            else:
                row.append(document.entry(index, token))
        # Inside two brackets a long row may go on over several lines; inside one, it ends here.
        if depth == 1:
            end_row(index)
    if depth:
        raise document.truncated("a bracket is not closed")
    if not rows:
        raise document.error(0, "there are no entries between the brackets")
    check_shape(len(rows), len(rows[0]), document.limit, document.name)
    return to_array([value for values in rows for value in values]).reshape(len(rows), -1)
