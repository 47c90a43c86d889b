"""The schemes that our own `search` found.

Invariant: each record of found.json is what ``search(shape, rank, seed=seed, timeout=None)``
returns. scripts/find_schemes.py writes the file.
"""

from __future__ import annotations

import io
import json
from functools import cache
from importlib import resources
from typing import Any

from ._formats import load
from ._problem import Shape, as_shape
from ._scheme import Scheme


@cache
def _records() -> dict[Shape, Any]:
    text = resources.files("fastmm.bilinear").joinpath("found.json").read_text(encoding="utf-8")
    return {as_shape(record["shape"]): record for record in json.loads(text)["schemes"]}


def found_seeds() -> dict[Shape, tuple[int, int]]:
    """(rank, seed) for each shape of `found`: ``search(shape, rank, seed=seed)`` finds it again.

    >>> fastmm.bilinear.found_seeds()[3, 3, 3]
    (23, 0)
    """
    return {shape: (record["rank"], record["seed"]) for shape, record in _records().items()}


def found(m: int, k: int, n: int) -> Scheme:
    """A scheme over Z that `search` found, or its dual if the sizes come in another order.

    >>> fastmm.bilinear.found(3, 2, 3)
    <Scheme flip graph, seed 0: 3×2×3 in rank 15 over Z>
    """
    shape = as_shape((m, k, n))
    if (record := _records().get(as_shape(sorted(shape)))) is None:
        known = ", ".join("{}×{}×{}".format(*each) for each in _records())
        raise ValueError(f"no scheme for {m}×{k}×{n} is shipped, only for {known}: try search")
    scheme = load(io.StringIO("\n".join(record["products"])))
    dual = next(dual for dual in scheme.duals() if dual.shape == shape)
    return dual.share_sums().rename(f"flip graph, seed {record['seed']}")
