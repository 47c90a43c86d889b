"""What the published formats share: one matrix product, given as three coefficient matrices.

Invariant: A and B are always row by row. So is C in a `Scheme`, but some files transpose it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from ..._files.digits import excerpt, format_number, parse_int
from .._coefficients import Coefficient
from .._native import Parts
from .._problem import Problem, Shape, transposition
from .._program import Form, Program, triple
from .._scheme import Scheme

# The schemes of a file: each one's shape, and how to read the rest of it.
Contents: TypeAlias = list[tuple[Shape | None, Callable[[], Parts]]]

_MOST_DENSE = 10**8
_MODULUS_COMMENT = re.compile(r"\W*modulus\s+([0-9]+)\W*")
_SHAPE_KEY = re.compile(r"\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*")


def single(parts: Parts) -> Contents:
    shapes = parts.problem.shapes
    return [(shapes[0] if len(shapes) == 1 else None, lambda: parts)]


def shape_of_sizes(a: int, b: int, c: int) -> Shape:
    """(m, k, n) from mk, kn and mn."""
    volume = math.isqrt(a * b * c)
    if not volume or volume**2 != a * b * c or volume % a or volume % b or volume % c:
        raise ValueError(f"no matrix product has {a}, {b} and {c} entries in A, B and C")
    return volume // b, volume // c, volume // a


def shape_of_key(key: str) -> Shape:
    if not (match := _SHAPE_KEY.fullmatch(key)):
        raise ValueError(f"the key {excerpt(key)} is not a shape 'm,k,n'")
    return triple(map(int, match.groups()))


def assemble(
    shape: Sequence[int],
    rows: Sequence[Sequence[Form]],
    modulus: int | None = None,
    *,
    transposed_c: bool,
) -> Parts:
    problem = Problem.matrices(shape)
    u, v, w = map(Program, problem.sizes, rows)
    if transposed_c:
        m, _, n = problem.shapes[0]
        w = Program(m * n, [{i % m * n + i // m: c for i, c in row.items()} for row in w.rows])
    return Parts(problem, (u, v, w), "", modulus)


def sparse_rows(
    table: Iterable[Any], width: int, name: str, read: Callable[[Any], Coefficient]
) -> list[Form]:
    rows = []
    for number, row in enumerate(table, 1):
        if not isinstance(row, list | tuple) or len(row) != width:
            raise ValueError(f"row {number} of {name} is not a list of {width} coefficients")
        try:
            rows.append({i: value for i, x in enumerate(row) if x != 0 and (value := read(x))})
        except (TypeError, ValueError) as error:
            raise ValueError(f"row {number} of {name}: {error}") from None
    return rows


def transposed(rows: Sequence[Form], width: int) -> list[Form]:
    return list(Program(width, rows).transposed.rows)


def declared_modulus(comments: Iterable[str]) -> int | None:
    """The modulus in a comment as `modulus_comment` writes it."""
    matches = filter(None, map(_MODULUS_COMMENT.fullmatch, comments))
    return next((parse_int(match[1]) for match in matches), None)


def modulus_comment(scheme: Scheme) -> str:
    return f"# modulus {format_number(scheme.modulus)}\n" if scheme.modulus else ""


def published_rows(scheme: Scheme, format: str, *, transposed_c: bool) -> list[list[Form]]:
    """U, V and W, or the reason why a published format cannot hold them."""
    if (
        scheme.shape is None
        or not scheme.rank
        or (scheme.is_approximate and format != "fast-matmul")
    ):
        raise ValueError(f"the {format} format cannot hold {scheme!r}: save it as .scheme")
    u, v, w = scheme._rows
    if transposed_c:
        labels = transposition(scheme.problem, 2)
        w = [{labels[index]: c for index, c in row.items()} for row in w]
    return [u, v, w]


def dense_rows(rows: Sequence[Form], width: int, write: Callable[[Any], Any]) -> list[list[Any]]:
    if len(rows) * width > _MOST_DENSE:
        raise MemoryError("the scheme is too large for a dense format: save it as .scheme or .sms")
    table = [[write(0)] * width for _ in rows]
    for line, row in zip(table, rows, strict=True):
        for index, c in row.items():
            line[index] = write(c)
    return table
