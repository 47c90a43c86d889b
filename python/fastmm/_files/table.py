"""CSV and plain text: a row of the matrix on each line, as people and spreadsheets save it."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import text as core
from . import headings
from .brackets import read_rows
from .digits import excerpt
from .document import Document
from .entries import Entries, Words, spell
from .headings import Layout
from .numbers import Numbers, notation

_EMPTY = re.compile(r"# empty matrix: (\d{1,30}) x (\d{1,30})")
_DECLARED_SEPARATOR = re.compile(r'"?sep=([,;|\t ])"?', re.I)
# A cell in quotes, or one of R's labels, may hold a separator.
_ENCLOSED = re.compile(r'"[^"]*"|\[\d*,\d*\]')
_NUMERIC = re.compile(r"[-+\d/.,eE\s]*")
_SEVERAL = re.compile(r"\d,?[ \t]+[+-]?\d|\d,[+-]?\d+,")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?: \d{3})+(?:[.,]\d+)?")
_BITS = "pass bits=True if each digit is an entry, or bits=False if not"


def read(document: Document, separator: str | None = None) -> Entries:
    if not document.lines:
        return _empty(document)
    declared = _DECLARED_SEPARATOR.fullmatch(document.lines[0].strip(" "))
    separator = separator or (declared[1] if declared else None)
    if separator is None:
        separator = _separator(document.lines)
        if separator in " |" and _is_bits(document):
            return _read(document, "bits", _bit_layout(document))
        if separator in ";|" and _has_several_in_a_cell(document, separator):
            return _read_divided(document, separator)
    return _read(document, separator, headings.find(document, separator))


def _empty(document: Document) -> Entries:
    for number, comment in document.comments:
        if (match := _EMPTY.fullmatch(comment)) and 0 in (shape := (int(match[1]), int(match[2]))):
            document.reading.hold_matrix(shape, document.at(number))
            return Entries(np.zeros(shape, np.int64))
    raise document.reading.error("the file is empty, or has only comments")


def _separator(lines: list[str]) -> str:
    """What stands between entries on the last lines, far from any title. " " is any blanks."""
    sample = [_ENCLOSED.sub("0", line[:2000]).strip(" ") for line in lines[-20:]]
    sample = [line for line in sample if headings.starts_with_value(line)] or sample[-1:]
    for candidate in ";|\t,":
        if 2 * sum(candidate in line.strip("\t") for line in sample) >= len(sample):
            if candidate != "\t":
                return candidate
            if any(re.search(r",\t|\t,", line) for line in sample):
                return ","
            # Tabs beside spaces, or in runs, align columns and do not mark empty cells.
            aligned = any(re.search(r"\d +[+-]?\d|\t\t", line.strip()) for line in sample)
            return " " if aligned else "\t"
    return " "


def _has_several_in_a_cell(document: Document, separator: str) -> bool:
    """Whether `separator` divides groups of entries, as in `1 2; 3 4` and `1 2 | 5`."""
    index = len(document.lines) - 1
    cells = document.row(index, separator).cells
    several = [cell for cell in cells if _SEVERAL.search(cell) and core.word(cell) is None]
    if not several or not all(map(_NUMERIC.fullmatch, cells)):
        return False
    rows = (document.row(k, separator) for k in range(document.after_title(), index))
    several += [cell for row in rows for cell in row.cells if _SEVERAL.search(cell)]
    if all(map(_THOUSANDS.fullmatch, several)):
        raise document.error(
            index,
            f"{excerpt(several[0])} is ambiguous: write one number without spaces, or put rows "
            "of several in brackets",
        )
    return True


def _read_divided(document: Document, separator: str) -> Entries:
    if separator == "|":
        # The bar of an augmented matrix is one more separator of the kind that the others are.
        other = "," if "," in document.lines[-1] else " "
        return read(document.rewritten(lambda x: (y.replace("|", other) for y in x)), other)
    # A line that starts with a symbol is no title if it ends a row.
    rows = (k for k, line in enumerate(document.lines) if re.search(r"\d.*;", line[:200]))
    number = document.number(min(document.after_title(), next(rows, len(document.lines))))
    return read_rows(document, core.Scanner.brackets(number, notation(document), False, True))


def _bit_layout(document: Document) -> Layout:
    first = min(document.after_title(), len(document.lines) - 1)
    rows = [document.row(index, "bits") for index in range(first, len(document.lines))]
    size = document.row(first, " ")
    sized = len(rows) > 1 and size.filled == 2 and headings.is_size(size, rows[1].filled)
    return Layout(rows[sized:], 0, 0, False, rows[sized].filled, True, size if sized else None)


def _is_bits(document: Document) -> bool:
    """Whether each digit is an entry, as the leading zero of a lone 0110 shows."""
    if document.reading.bits is not None:
        return document.reading.bits
    lines = [row.text.strip() for row in _bit_layout(document).body]
    lone = all(re.fullmatch(r"[01]+(?: *\| *[01]+)?", line) for line in lines)
    return lone and any(re.search(r"\b0[01]", line) for line in lines)


def _read(document: Document, separator: str, layout: Layout) -> Entries:
    top, width = layout.body[0], None if document.cut else layout.width
    if len(layout.body) == 1 and separator == ";" and any("," in cell for cell in top.cells):
        cause = "a comma here may be a decimal mark or separate entries; put each row on a line"
        raise document.error_on(top.number, cause)
    labels = layout.margin, layout.labels, layout.words
    scanner = core.Scanner.table(top.number, notation(document), separator, width, labels)
    numbers = Numbers(document, scanner, partial(_explain, document, layout, scanner))
    matrix = numbers.rest().reshaped((-1, scanner.width or 1))
    if (size := layout.size) and int(size.cells[0]) != len(matrix.words):
        raise ValueError(
            f"{document.at(size.number)}: this line announces {size.cells[0]} rows and "
            f"{len(matrix.words)} follow; if it names the columns, pass header=True"
        )
    if separator != "bits" and document.reading.bits is None:
        _doubt_bits(document, layout)
    if document.reading.header is None and not (layout.named or size or layout.labels):
        _doubt_first_row(document, separator, top.number, matrix.words)
    return matrix


def _explain(
    document: Document,
    layout: Layout,
    scanner: core.Scanner,
    line: int,
    column: int,
    cause: str,
    found: int | None,
) -> str:
    """A fault, with the options that would lead round it."""
    top, start, reading = layout.body[0], layout.margin + layout.labels, document.reading
    header = "; if line {} names the columns, pass header=True" * (not reading.header)
    if found is not None:
        cause = f"this row has {found} entries and line {top.number} has {scanner.width}"
        if layout.body[1:] and line == layout.body[1].number and not layout.named:
            cause += header.format(top.number) * (found == layout.body[-1].filled - start)
        if found < (scanner.width or 0) and document.complete and line == document.numbers[-1]:
            cause += "; the file may be truncated"
        return f"{document.at(line)}: {cause}"
    cells = {row.number: "".join(row.cells[column - 1 : column]) for row in layout.body}
    named = {number: _may_be_name(cell) for number, cell in cells.items()}
    if line == top.number and layout.body[1:] and not layout.named:
        cause += header.format(line) * (named[line] or (column == start + 1 and not cells[line]))
    if column == start + 1 < start + layout.width and named.get(line):
        count = layout.labels + 1 if layout.labels else True
        advice = f"; if this column labels the rows, pass row_labels={count}"
        cause += advice * (not layout.labels or all(named.values()))
    return f"{document.at(line)}, column {column}: {cause}"


def _may_be_name(cell: str) -> bool:
    """A word, or what starts as a number and is none: 2020Q1, 1st, 10-19."""
    return headings.is_word(cell) or bool(re.match(r"\d+(?:[^\d.,/eE]|[eE]\D)", cell))


def _doubt_bits(document: Document, layout: Layout) -> None:
    rows = [row.cells[layout.margin + layout.labels : row.filled] for row in layout.body]
    cells = [cell for row in rows for cell in row]
    if not cells or any(cell.strip("01") for cell in cells):
        return
    padded = any(cell[:1] == "0" != cell for cell in cells)
    alike = len(cells) == len(rows) > 1 and len(set(map(len, cells))) == 1 and len(cells[0]) > 2
    if padded or alike:
        bare = not layout.labels and not re.search(r'[,;"]', layout.body[0].text)
        advice = _BITS if bare else "put spaces between bits, or pass bits=False if they are not"
        longest = excerpt(max(cells, key=len))
        document.doubt(layout.body[0].number, f"{longest} is read as one number; {advice}")


def _doubt_first_row(document: Document, separator: str, number: int, words: Words) -> None:
    """Say so if the first row may as well be a line of sizes, or pandas' numbers for columns."""
    (rows, width), top = words.shape, words[0, :100].tolist()
    advice = "pass header=True to skip it, or header=False to keep it"
    # One row under a size is not doubted, or [[1, 2], [3, 4]] would be.
    if top == [rows - 1, 2] and rows > 2:
        what = "the size of the matrix below"
    elif width == 3 and top[2] == rows - 1 > 2 and _are_positions(words[1:1000, :2], top[:2]):
        what = "the size of a sparse matrix"
        advice = "add a %%MatrixMarket line, or pass header=False"
    elif separator != " " and width > 2 and rows > 1 and top == list(range(len(top))):
        # A matrix that goes on counting is no table of pandas.
        if words[1, 0] == width:
            return
        what = "the numbers that pandas gives to columns"
    else:
        return
    document.doubt(number, f"this line is read as a row, but may be {what}; {advice}")


def _are_positions(pairs: Words, shape: list[int]) -> bool:
    inside = ((pairs >= 1) & (pairs <= shape)).all()
    return bool(inside) and len(np.unique(pairs, axis=0)) == len(pairs)


def write(matrix: NDArray[Any], separator: str) -> Iterator[str]:
    if matrix.size == 0:
        yield f"# empty matrix: {matrix.shape[0]} x {matrix.shape[1]}\n"
        return
    for row in matrix:
        yield separator.join(spell(row)) + "\n"
