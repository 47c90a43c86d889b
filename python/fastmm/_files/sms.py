"""SMS, the sparse format of LinBox and SpaSM: `rows columns M`, triples, and `0 0 0`."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from numpy.typing import NDArray

from .document import Document, fields
from .triples import Triples, read_triples, write_triples

_KINDS = ("M", "I", "R", "P")


def recognise(document: Document) -> bool:
    head = document.after_title()
    size = fields(document.lines[head]) if head < len(document.lines) else []
    return len(size) == 3 and size[2].upper() in _KINDS


def read(document: Document) -> NDArray[Any]:
    return read_sparse(document).dense()


def read_sparse(document: Document) -> Triples:
    head = document.after_title()
    if not recognise(document):
        raise document.error(head, "expected the SMS header 'rows columns M'")
    shape = document.shape(head, *fields(document.lines[head])[:2])
    body = range(head + 1, len(document.lines))
    end = next((index for index in body if _is_end(document.lines[index])), None)
    if end is None:
        raise document.truncated("the closing line '0 0 0' is missing")
    if end != body[-1]:
        raise document.error(end + 1, "there is more after the closing line '0 0 0'")
    triples = read_triples(document, head + 1, end, shape)
    # Nothing says whether a second value adds to the first or replaces it.
    if (k := triples.first_repeat()) is not None:
        raise document.error(head + 1 + k, f"position {triples.position(k)} is given twice")
    return triples


def _is_end(line: str) -> bool:
    return "0" in line and not line.strip('0.,;" \t\u00a0') and len(fields(line)) == 3


def write(matrix: NDArray[Any]) -> Iterator[str]:
    rational = matrix.dtype == object and any(isinstance(x, Fraction) for x in matrix.flat)
    yield f"{matrix.shape[0]} {matrix.shape[1]} {'R' if rational else 'M'}\n"
    yield from write_triples(matrix)
    yield "0 0 0\n"
