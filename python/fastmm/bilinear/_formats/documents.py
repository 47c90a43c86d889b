"""JSON: Perminov's layout, collections in AlphaTensor's layout, and our own format.

Perminov's has the shape `n`, the rank `m`, the flag `z2`, and a row of `u`, `v` and `w` for each
product. A collection maps "m,k,n" to `u`, `v` and `w` with a column for each. Both transpose C.
"""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

from ..._files.digits import excerpt, parse_int
from .. import _native
from .._native import Parts, decode_rational, encode_rational, field
from .._problem import Problem, Shape
from .._scheme import Scheme
from . import layout

# A JSON string cannot span lines, so such a line is never data.
_COMMENT = re.compile(r"^[ \t]*(?:#|//|```).*", re.MULTILINE)


def recognise(text: str) -> bool:
    return _COMMENT.sub("", text).lstrip()[:1] in ("{", "[")


def _count(value: Any, key: str) -> int:
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(count := decode_rational(value), int):
            return count
    raise ValueError(f"the field {key!r} has {excerpt(str(value))}, which is not a whole number")


def _by_rows(document: dict[str, Any]) -> Parts:
    order = field(document, "n", list | int | str)
    shape = [_count(size, "n") for size in (order if isinstance(order, list) else [order] * 3)]
    if "u_fresh" in document:
        raise ValueError("this is the layout with reduced additions; give the scheme's full form")
    sizes = Problem.matrices(shape).sizes
    rows = [
        layout.sparse_rows(field(document, key), size, key, decode_rational)
        for key, size in zip("uvw", sizes, strict=True)
    ]
    if "m" in document and (rank := _count(document["m"], "m")) != len(rows[0]):
        raise ValueError(f"the rank m is {excerpt(str(rank))}, but u has {len(rows[0])} rows")
    modulus = 2 if "z2" in document and field(document, "z2", bool) else None
    return layout.assemble(shape, rows, modulus, transposed_c=True)


def by_columns(shape: Shape, tables: Sequence[Any]) -> Parts:
    """AlphaTensor's factors, as nested lists."""
    rows = []
    for key, table, size in zip("uvw", tables, Problem.matrices(shape).sizes, strict=True):
        name = "{} of {},{},{}".format(key, *shape)
        if len(table) != size or not isinstance(table[0], list):
            raise ValueError(f"{name} must have {size} rows of coefficients")
        rank = len(table[0])
        rows.append(layout.transposed(layout.sparse_rows(table, rank, name, decode_rational), rank))
    return layout.assemble(shape, rows, transposed_c=True)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(document := dict(pairs)) < len(pairs):
        raise ValueError("an object has the same key twice")
    return document


def _contents(document: Any) -> layout.Contents:
    if not isinstance(document, dict):
        raise ValueError(f"{excerpt(str(document))} is not a scheme: expected a JSON object")
    if document.get("format") == _native.FORMAT:
        return layout.single(_native.decode(document))
    if not all("," in key for key in document):
        return layout.single(_by_rows(document))
    shapes = map(layout.shape_of_key, document)
    return [
        (shape, partial(by_columns, shape, [field(factors, key) for key in "uvw"]))
        for shape, factors in zip(shapes, document.values(), strict=True)
    ]


def read(text: str) -> layout.Contents:
    text = _COMMENT.sub("", text)
    try:
        document = json.loads(text, parse_int=parse_int, parse_float=str, object_pairs_hook=_unique)
        documents = document if isinstance(document, list) else [document]
        return [entry for each in documents for entry in _contents(each)]
    except json.JSONDecodeError as error:
        raise ValueError(f"not valid JSON, or truncated: {error}") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None


def _published(scheme: Scheme) -> dict[str, Any]:
    """Perminov's layout where it can hold the scheme, else ours."""
    if (
        not scheme.shape
        or scheme.is_approximate
        or scheme.modulus not in (None, 2)
        or not scheme.rank
    ):
        return _native.encode(scheme._parts())
    document = {"n": list(scheme.shape), "m": scheme.rank, "z2": scheme.modulus == 2}
    matrices = layout.published_rows(scheme, "json", transposed_c=True)
    for key, rows, size in zip("uvw", matrices, scheme.problem.sizes, strict=True):
        document[key] = layout.dense_rows(rows, size, encode_rational)
    return document


def write(schemes: Sequence[Scheme], *, native: bool) -> bytes:
    texts = []
    for scheme in schemes:
        document = _native.encode(scheme._parts()) if native else _published(scheme)
        compact = partial(json.dumps, separators=(",", ":"))
        lines = ",\n".join(f' "{key}": {compact(value)}' for key, value in document.items())
        texts.append(f"{{\n{lines}\n}}")
    return (texts[0] if len(texts) == 1 else "[" + ",\n".join(texts) + "]").encode() + b"\n"
