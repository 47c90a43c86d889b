"""CSV and plain text: a row of the matrix on each line, as people and spreadsheets save it.

A line or a column is dropped only if it cannot be a damaged part of the matrix: titles, names
and labels are words, and whatever mixes words with numbers in the shape of a row is refused.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .digits import excerpt
from .document import Document
from .entries import (
    Number,
    ambiguous_mark,
    may_mark_thousands,
    parse_entry,
    plain_integers,
    to_array,
)
from .limits import check_shape
from .triples import spell

Row = tuple[int, list[str]]

_EMPTY = re.compile(r"# empty matrix: (\d{1,30}) x (\d{1,30})")
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.I)
_QUOTED = re.compile(r'"[^"]*"')
# What programs write in the place of a value, and whatever starts as a number does.
_VALUE = re.compile(
    r"[+\-\u2212\u2013]?(?:nan|inf|infinity|na|n/a|<na>|null|none|true|false|#.*)$"
    r"|[\W_]*\d|[\W_]*$",
    re.I,
)


def _is_word(cell: str) -> bool:
    """Whether a cell is a name. It may start with a number if a word follows: "2024 results"."""
    return not _VALUE.match(cell) or bool(re.search(r" [^\W\d_]{3}", cell))


def _separator(lines: list[str]) -> str | None:
    """What stands between entries on the last lines, far from any title. None is white space."""
    sample = [_QUOTED.sub("0", line).strip(" ") for line in lines[-20:]]
    sample = [line for line in sample if _VALUE.match(line)] or sample[-1:]
    for candidate in ";|\t,":
        if 2 * sum(candidate in line.strip("\t") for line in sample) >= max(len(sample), 1):
            if candidate != "\t":
                return candidate
            if any(re.search(r",\t|\t,", line) for line in sample):
                return ","
            # Tabs beside spaces, or in runs, align columns and do not mark empty cells.
            aligned = any(re.search(r"\d +[+-]?\d|\t\t", line.strip()) for line in sample)
            return None if aligned else "\t"
    return None


def _cells(document: Document, index: int, separator: str | None) -> list[str]:
    line = document.lines[index]
    if '"' not in line:
        # A no-break space between digits marks thousands, so it does not separate entries.
        cells = line.split(separator) if separator else _words(line)
    elif separator is None:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    else:
        cells = [
            cell.strip().removeprefix("=").strip('"')
            for cell in re.findall(
                rf'((?:"[^"]*"|[^{separator}])*){re.escape(separator)}', line + separator
            )
        ]
    return [cell.strip().removeprefix("'") for cell in cells]


def _words(line: str) -> list[str]:
    return line.split() if line.isascii() else re.findall(r"[^ \t\u3000]+", line)


def read(document: Document, header: bool | None) -> NDArray[Any]:
    lines = document.lines
    if not lines:
        return _empty(document)
    declared = _DECLARED_SEPARATOR.fullmatch(lines[0].strip(" "))
    separator = declared[1] if declared and declared[1] in ",;|\t" else _separator(lines)

    first = 0
    if header is not False:
        last = _trimmed(_cells(document, len(lines) - 1, separator)) or [""]
        while first < len(lines) and _is_heading(_cells(document, first, separator), last):
            first += 1
    if header and (first == 0 or not _fits(document, first - 1, separator)):
        first += 1
    if first >= len(lines):
        raise document.error(0, f"there is no row of numbers, only {excerpt(lines[0].strip())}")

    names = _cells(document, first - 1, separator) if first else []
    cornered = len(names) > 1 and not names[0]
    table = plain_integers(lines[first:], separator)
    if table is not None and not cornered:
        check_shape(len(table), table.shape[1], document.limit, document.name)
        return table

    rows = [(index, _cells(document, index, separator)) for index in range(first, len(lines))]
    _drop_empty_margins(rows, names)
    if header is not False:
        rows = _without_labels(document, rows, names)
    return _matrix(document, rows, separator)


def _empty(document: Document) -> NDArray[np.int64]:
    for _, comment in document.comments:
        if (match := _EMPTY.fullmatch(comment)) and 0 in (int(match[1]), int(match[2])):
            return np.zeros(document.shape(0, match[1], match[2]), dtype=np.int64)
    raise ValueError(f"{document.name}: the file is empty, or has only comments")


def _trimmed(cells: list[str]) -> list[str]:
    stop = len(cells)
    while stop and not cells[stop - 1]:
        stop -= 1
    return cells[:stop]


def _fits(document: Document, index: int, separator: str | None) -> bool:
    """Whether a line has as many cells as the last one."""
    last = len(document.lines) - 1
    return len({len(_trimmed(_cells(document, i, separator))) for i in (index, last)}) == 1


def _is_heading(cells: list[str], last: list[str]) -> bool:
    """Whether a line above the matrix, whose last row is `last`, is a title or names columns."""
    filled = [cell for cell in cells if cell]
    words = sum(map(_is_word, filled))
    if words == len(filled):
        return True
    # A title may have numbers in it, but not as many as a row, with or without a label.
    values, width = len(filled) - words, len(last)
    if words == 0 or len(_trimmed(cells)) == width or (words == 1 and _is_word(last[0])):
        return False
    return values < width or (words > values and any(map(_is_word, filled[-width:])))


def _drop_empty_margins(rows: list[Row], names: list[str]) -> None:
    """Remove the columns at either side that are empty on every line and have no name."""
    filled = [cells for _, cells in rows]
    if len(names) == len(filled[0]) and sum(map(bool, names)) > 1:
        filled.append(names)
    right = max(len(_trimmed(cells)) for cells in filled)
    left = min(next((k for k, cell in enumerate(cells) if cell), right) for cells in filled)
    for _, cells in rows:
        cells[:] = cells[left:right]
    if not any(names[:left]):
        del names[:left]


def _without_labels(document: Document, rows: list[Row], names: list[str]) -> list[Row]:
    """Remove the row labels, and the column numbers, that pandas, R and spreadsheets write."""
    top = rows[0][1]
    width = len(top)
    if width < 2 or not all(cells for _, cells in rows):
        return rows
    labels = [cells[0] for _, cells in rows]
    if (
        not top[0]
        and len(rows) > 1
        and _counts(top[1:])
        and (all(map(_is_word, labels[1:])) or (_counts(labels[1:]) and labels[1] == top[1]))
    ):
        return [(index, cells[1:]) for index, cells in rows[1:]]
    cornered = len(_trimmed(names)) == width and not names[0]
    quoted = len(names) == width - 1 and all(
        document.lines[index].startswith('"') and document.lines[index].count('"') == 2
        for index, _ in rows
    )
    if cornered or quoted or ((names or len(rows) > 1) and all(map(_is_word, labels))):
        return [(index, cells[1:]) for index, cells in rows]
    return rows


def _counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return any(cells == [str(k + start) for k in range(len(cells))] for start in (0, 1))


def _matrix(document: Document, rows: list[Row], separator: str | None) -> NDArray[Any]:
    head, top = rows[0]
    width = len(top)
    check_shape(len(rows), width, document.limit, document.name)
    if len(rows) == 1 and separator == ";" and any("," in cell for cell in top):
        raise document.error(
            head, "a comma here may be a decimal mark or separate entries; put each row on a line"
        )
    # 1.000 is one where every entry has three decimals, as after printf("%.3f").
    fixed_point = separator != ";" and all(c.endswith(".000") for _, cells in rows for c in cells)
    known: dict[str, Number] = {}
    values = []
    for index, cells in rows:
        if len(cells) != width:
            raise document.error(index, _ragged(document, rows, cells))
        for column, cell in enumerate(cells, 1):
            if cell not in known:
                try:
                    known[cell] = parse_entry(cell)
                    if may_mark_thousands(cell) and not fixed_point:
                        raise ambiguous_mark(cell)
                except ValueError as error:
                    advice = "; if this line names the columns, pass header=True"
                    raise ValueError(
                        f"{document.place(index)}, column {column}: {error}"
                        + advice * (index == head and any(map(_is_word, cells)))
                    ) from None
            values.append(known[cell])
    return to_array(values).reshape(len(rows), width)


def _ragged(document: Document, rows: list[Row], cells: list[str]) -> str:
    head, top = rows[0]
    number = document.numbers[head]
    cause = f"this row has {len(cells)} entries and line {number} has {len(top)}"
    if top == [str(len(rows) - 1), str(len(cells))]:
        return f"{cause}; if line {number} gives the size, remove it or pass header=True"
    if cells is rows[-1][1] and len(cells) < len(top):
        return f"{cause}; the file may be truncated"
    return cause


def write(matrix: NDArray[Any], separator: str) -> Iterator[str]:
    if matrix.size == 0:
        yield f"# empty matrix: {matrix.shape[0]} x {matrix.shape[1]}\n"
        return
    for row in matrix:
        yield separator.join(spell(row)) + "\n"
