"""`fastmm bench`: a few seconds of the main operations, each checked without fastmm."""

import argparse
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import fastmm

from ._progress import Progress
from ._timing import best_times, conditions, format_time, rerun_with_threads

_MODULI = {"2": 2, "37": 37, "65521": 65521, "2^31-1": 2**31 - 1, "2^61-1": 2**61 - 1}
_PRIME = 65521


class Case(NamedTuple):
    label: str
    call: Callable[..., Any]
    is_right: Callable[[Any], bool]
    # The same job in floating point, for scale.
    numpy_name: str
    numpy_call: Callable[[], Any]


def _float_product(A: NDArray[Any], B: NDArray[Any], p: int) -> NDArray[Any]:
    assert len(B) * (p - 1) ** 2 <= 2**53
    product: NDArray[Any] = (A.astype(float) @ B.astype(float)).astype(np.int64) % p
    return product


def _is_product(A: NDArray[Any], B: NDArray[Any], p: int, C: NDArray[Any]) -> bool:
    """Every entry where float64 is exact, else Freivalds's test, which errs once in p times."""
    if len(B) * (p - 1) ** 2 <= 2**53:
        return np.array_equal(_float_product(A, B, p), C)
    x = np.random.default_rng().integers(0, p, B.shape[1]).astype(object)
    return bool(C.min() >= 0 and C.max() < p and not ((A @ (B @ x) - C @ x) % p).any())


def _products(n: int, rng: np.random.Generator) -> Iterator[Case]:
    for name, p in _MODULI.items():
        A, B = rng.integers(0, p, (2, n, n))
        real = np.dtype(np.float32 if p < 256 else np.float64)
        yield Case(
            f"product mod {name}",
            partial(fastmm.fgemm, A, B, p),
            partial(_is_product, A, B, p),
            f"{real} @",
            partial(np.matmul, A.astype(real), B.astype(real)),
        )


def _eliminations(n: int, rng: np.random.Generator) -> Iterator[Case]:
    p, identity = _PRIME, np.eye(n, dtype=np.int64)
    L, U = np.tril(rng.integers(0, p, (n, n)), -1) + identity, np.triu(rng.integers(1, p, (n, n)))
    A, b = _float_product(L, U, p), rng.integers(0, p, (n, 1))
    determinant = math.prod(U.diagonal().tolist()) % p
    real = rng.standard_normal((n, n))
    yield Case(
        f"det mod {p}",
        partial(fastmm.det, A, p),
        lambda value: bool(value == determinant),
        "float64 slogdet",
        partial(np.linalg.slogdet, real),
    )
    yield Case(
        f"solve mod {p}",
        partial(fastmm.solve, A, b, p),
        lambda x: _is_product(A, x, p, b),
        "float64 solve",
        partial(np.linalg.solve, real, b),
    )
    yield Case(
        f"inverse mod {p}",
        partial(fastmm.inv, A, p),
        lambda X: _is_product(A, X, p, identity),
        "float64 inv",
        partial(np.linalg.inv, real),
    )


def run(options: argparse.Namespace) -> int:
    if (status := rerun_with_threads("bench", options)) is not None:
        return status
    n, threads, rng = options.size, options.threads, np.random.default_rng(0)
    fastmm.show_config()
    print(f"\nRandom {n} x {n} matrices, from int64 to int64.\n{conditions(threads)}\n")
    print(f"{'':22}{'fastmm':>12}{'numpy':>12}  {'':16}numpy / fastmm", flush=True)
    for cases in (_products, _eliminations):
        for case in cases(n, rng):
            with Progress() as progress:
                progress.stage(case.label)
                (ours, result), (theirs, _) = best_times(
                    [partial(case.call, threads=threads), case.numpy_call]
                )
                if not case.is_right(result):
                    raise ArithmeticError(f"{case.label}: the result is wrong")
            times = format_time(ours) + format_time(theirs)
            print(f"{case.label:22}{times}  {case.numpy_name:16}{theirs / ours:14.2f}", flush=True)
    print("\nEvery result of fastmm was checked. numpy's are rounded, and are timed for scale.")
    return 0
