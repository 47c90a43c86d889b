"""Matrix Market files (Boisvert, Pozo and Remington, NISTIR 5935), with exact entries.

Beyond the standard, integers have any size, and the field `rational` has entries `a/b`.
"""

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .digits import excerpt
from .document import Document, fields
from .entries import plain_integers, to_array
from .triples import Triples, read_triples, spell, write_triples

_BANNER = re.compile(r"%+\s*matrix_?market[\s,;\"]+(?:matrix|vector)\b|%%matrixmarket", re.I)
_DAMAGED_BANNER = re.compile(r"MatrixMarket\s+mat|(?:coordinate|array)\s+\w+\s+(?:gen|sym|skew)")
_WORDS = (
    ("object", ("matrix",)),
    ("layout", ("coordinate", "array")),
    ("field", ("integer", "real", "pattern", "rational", "double", "unsigned-integer")),
    ("symmetry", ("general", "symmetric", "skew-symmetric", "hermitian")),
)


def _banner(document: Document) -> tuple[int, str] | None:
    return next((comment for comment in document.comments if _BANNER.match(comment[1])), None)


def recognise(document: Document) -> bool:
    """The banner, or what is left of one: without it the body would pass for a plain table."""
    opening = [text for _, text in document.comments[:1]] + document.lines[:1]
    return _banner(document) is not None or any(map(_DAMAGED_BANNER.search, opening))


def read(document: Document) -> NDArray[Any]:
    banner = _banner(document)
    if banner is None:
        raise ValueError(
            f"{document.name}: the opening line '%%MatrixMarket ...' is missing or damaged"
        )
    number, text = banner
    words = fields(re.split("market", text.lower(), maxsplit=1)[-1])
    place = f"{document.name}, line {number}"
    if len(words) != len(_WORDS):
        raise ValueError(f"{place}: expected '%%MatrixMarket matrix LAYOUT FIELD SYMMETRY'")
    for word, (role, known) in zip(words, _WORDS, strict=True):
        if word not in known:
            raise ValueError(
                f"{place}: cannot read the {role} {excerpt(word)}, only {', '.join(known)}"
            )
    _, layout, field, symmetry = words
    if (layout, field) == ("array", "pattern"):
        raise ValueError(f"{place}: a pattern needs the coordinate layout")

    head = document.after_title()
    if head == len(document.lines):
        raise document.truncated("the size line is missing")
    size = fields(document.lines[head])
    expected = "rows columns" if layout == "array" else "rows columns entries"
    if len(size) != len(expected.split()):
        raise document.error(head, f"expected the size line '{expected}'")
    shape = document.shape(head, size[0], size[1])
    if symmetry != "general" and shape[0] != shape[1]:
        raise document.error(head, f"a {symmetry} matrix must be square")

    if layout == "coordinate":
        _check_count(document, head, document.natural(head, size[2], "number of entries"))
        pattern = field == "pattern"
        triples = read_triples(document, head + 1, len(document.lines), shape, pattern=pattern)
        if pattern and (k := triples.first_repeat()) is not None:
            raise document.error(head + 1 + k, f"position {triples.position(k)} is given twice")
    elif symmetry == "general":
        values = _read_values(document, head, shape[0] * shape[1])
        return np.ascontiguousarray(values.reshape(shape, order="F"))
    else:
        n, skew = shape[0], int(symmetry == "skew-symmetric")
        values = _read_values(document, head, n * (n + 1) // 2 - skew * n)
        columns, rows = np.triu_indices(n, skew)
        triples = Triples(shape, head + 1, rows, columns, values)
    if symmetry != "general":
        triples = _mirrored(document, triples, -1 if symmetry == "skew-symmetric" else 1)
    return triples.dense()


def _check_count(document: Document, head: int, count: int) -> None:
    found = len(document.lines) - head - 1
    promise = f"line {document.numbers[head]} announces {count} entries"
    if found < count:
        raise document.truncated(f"{promise} and {found} follow")
    if found > count:
        raise document.error(head + 1 + count, f"{promise} and this is one more")


def _read_values(document: Document, head: int, count: int) -> NDArray[Any]:
    body = document.lines[head + 1 :]
    table = plain_integers(body, None)
    if table is not None and table.shape == (count, 1):
        return table[:, 0]
    values = []
    for index, line in enumerate(body, head + 1):
        # With one entry on a line, a comma inside it can only be a part of the number.
        cells = line.strip(' \t,;"').split()
        if len(cells) != 1:
            raise document.error(index, f"expected one entry on the line, found {len(cells)}")
        values.append(document.entry(index, cells[0]))
    _check_count(document, head, count)
    return to_array(values)


def _mirrored(document: Document, triples: Triples, sign: int) -> Triples:
    """Add the image of each entry off the diagonal, whichever triangle it was given in."""
    rows, columns, values, n = triples.rows, triples.columns, triples.values, triples.shape[0]
    off = rows != columns
    both = np.flatnonzero(off & np.isin(rows * n + columns, columns * n + rows))
    if both.size:
        k = int(both[-1])
        raise document.error(
            triples.start + k,
            f"position {triples.position(k)} and its mirror image are both given, but the first "
            "line says that only one triangle is; change its last word to 'general'",
        )
    if sign < 0 and values.dtype != object and (values == -(2**63)).any():
        values = values.astype(object)
    return Triples(
        triples.shape,
        triples.start,
        np.concatenate([rows, columns[off]]),
        np.concatenate([columns, rows[off]]),
        np.concatenate([values, sign * values[off]]),
    )


def write(matrix: NDArray[Any]) -> Iterator[str]:
    """The coordinate layout if at most a quarter of the entries are non-zero, else the array."""
    rational = matrix.dtype == object and any(isinstance(x, Fraction) for x in matrix.flat)
    field = "rational" if rational else "integer"
    (rows, columns), count = matrix.shape, int(np.count_nonzero(matrix))
    if 4 * count <= matrix.size:
        yield f"%%MatrixMarket matrix coordinate {field} general\n{rows} {columns} {count}\n"
        yield from write_triples(matrix)
    else:
        yield f"%%MatrixMarket matrix array {field} general\n{rows} {columns}\n"
        for column in matrix.T:
            yield "\n".join(spell(column)) + "\n"
