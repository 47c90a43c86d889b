"""The determinant and the characteristic polynomial over Z and Q, one task for each few primes.

The primes' product exceeds twice a proven bound on the result, so the symmetric remainder is the
result. For the determinant, a large divisor from one linear system leaves few primes to compute
(Abbott, Bronstein and Mulders, ISSAC 1999).
"""

import math
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from typing import Any

import numpy as np

import fastmm

from .. import _integer
from .._args import interop as _interop
from .._args.arrays import Array
from .._integer.rationals import clear
from .._matrix.entries import magnitude

# Several tasks for each worker even out their speeds; each may be sent its own copy of the matrix.
_TASKS_PER_WORKER = 4


def det(A: Array, executor: Any, threads: int) -> int | Fraction:
    A, multipliers = _integer.clear_rows(A)
    divisor = _integer.det_divisor(A) if len(A) else 1
    value = 0
    if divisor:
        primes = _integer.primes(len(A), _integer.det_bound(A) // divisor + 1, avoid=divisor)
        images = _images(fastmm.det, A, primes, executor, threads)
        quotients = [d * pow(divisor, -1, p) % p for d, p in zip(images, primes, strict=True)]
        value = divisor * int(fastmm.crt(quotients, primes, symmetric=True))
    return value if multipliers is None else Fraction(value, math.prod(multipliers))


def charpoly(A: Array, executor: Any, threads: int) -> list[Any]:
    A, scale = clear(A)
    primes = _integer.primes(len(A), _integer.charpoly_bound(A))
    images = _images(fastmm.charpoly, A, primes, executor, threads)
    terms = [int(c) for c in fastmm.crt(images, primes, symmetric=True)]
    if scale is None:
        return terms
    return [Fraction(c, scale ** (len(A) - i)) for i, c in enumerate(terms)]


def _batch(function: Callable[..., Any], A: Array, primes: list[int], threads: int) -> list[Any]:
    return [function(A, p, threads=threads) for p in primes]


def _images(
    function: Callable[..., Any], A: Array, primes: list[int], executor: Any, threads: int
) -> list[Any]:
    """`function(A, p)` for each prime, in their order."""
    if executor is None and (executor := _current_client()) is None:
        with ThreadPoolExecutor(max(fastmm.get_num_threads() // threads, 1)) as pool:
            return _images(function, A, primes, pool, threads)
    matrix: Any = _narrowest(A)
    futures, options = [], {}
    if _interop.is_dask_client(executor):
        workers = sum(executor.nthreads().values())
        # The scheduler keeps a task's arguments, so it can send the matrix again after a worker's
        # death; it could not if the matrix were scattered.
        options = {"pure": False}
        matrix = executor.submit(np.asarray, matrix, **options)
        futures.append(matrix)
    else:
        workers = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
    size = -(-len(primes) // (_TASKS_PER_WORKER * max(workers, 1))) or 1
    first = len(futures)
    try:
        for i in range(0, len(primes), size):
            batch = primes[i : i + size]
            futures.append(executor.submit(_batch, function, matrix, batch, threads, **options))
        return [image for future in futures[first:] for image in future.result()]
    except BaseException:
        for future in futures:
            future.cancel()
        raise


def _current_client() -> Any:
    try:
        return sys.modules["distributed"].get_client()
    except (KeyError, ValueError):
        return None


def _narrowest(A: Array) -> Array:
    if A.dtype != object and (size := magnitude(A)) < 2**31:
        return A.astype(np.min_scalar_type(-size - 1))
    return A
