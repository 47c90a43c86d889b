"""The determinant of a polynomial matrix, by evaluation and interpolation.

Invariant: the determinant has fewer than `points` coefficients, so it is fixed by its values at
that many elements of a field. A field that is too small is embedded in an extension. Other domains
go through Z, by the Chinese remainder theorem.
"""

import itertools
import math
from fractions import Fraction
from typing import Any

import numpy as np

from .. import _integer, _linalg
from .._args.arrays import Array
from .._args.operands import Domain, Operands
from .._fields import GF
from .._integer.rationals import clear
from .._progress import Callback, Progress, reporter
from .polynomial import _gathered, _parts, _primes, _Ring

__all__ = ["polydet"]

_BATCH_ENTRIES = 1 << 21
"""So many entries of values, or of powers of points, are held at a time."""
_MOST_SOLVED = 512
"""Up to so many points, solving Vandermonde's system is the quickest interpolation."""


def polydet(
    A: Any, p: Domain = None, *, threads: int | None = None, progress: Progress = False
) -> list[Any]:
    """The determinant of a square matrix of polynomials.

    `A` is shaped (degree + 1, n, n), constant term first, or is a list of `Matrix`. `p` is any
    domain, a tiny field or a composite modulus too. The result has its constant term first and no
    zeros at its end, so that of a singular matrix is empty.

    >>> fastmm.polydet([[[1, 0], [0, 1]], [[0, 1], [1, 0]]])  # [[1, x], [x, 1]]
    [1, 0, -1]
    >>> fastmm.polydet([[[1, 0], [0, 1]], [[0, 1], [1, 0]]], 2)
    [1, 0, 1]
    """
    parts = _parts(A, "A")
    given = Operands(p, threads, **parts)
    a = _gathered(given, "A", list(parts))
    if a.shape[1] != a.shape[2]:
        raise ValueError(f"A must be shaped (degree + 1, n, n), not {a.shape}")
    ring, order = _Ring(given.native, given.threads), a.shape[1]
    a, denominator = clear(a) if ring.p is None else (a, None)
    if isinstance(ring.p, int) and a.size:
        a = ring.reduced(a)
    with reporter(progress) as callback:
        if not a.any():
            return [] if order else [1]
        degrees = ((a != 0) * np.arange(len(a))[:, None, None]).max(axis=0)
        a = a[: degrees.max() + 1]
        # Each term of the determinant takes one entry from each row, and from each column.
        points = 1 + min(int(degrees.max(axis=axis).sum()) for axis in (0, 1))
        if field := ring.field:
            terms = _over_field(ring, field, a, points, callback)
        else:
            terms = ring.reduced(_over_integers(ring, a, points, callback))
    coefficients: list[Any] = np.trim_zeros(terms.tolist(), "b")
    return [Fraction(c, denominator**order) for c in coefficients] if denominator else coefficients


def _over_integers(ring: _Ring, a: Array, points: int, callback: Callback | None) -> Array:
    # A coefficient is at most the maximum on the unit circle. There an entry is at most the sum of
    # the sizes of its coefficients, and Hadamard's bound applies (Goldstein and Graham, 1974).
    sizes = np.abs(a.astype(object)).sum(axis=0)
    bound = math.isqrt(math.prod((sizes * sizes).sum(axis=1).tolist())) + 1
    primes, residues = list(_primes(max(2 * bound, points))), []
    for done, prime in enumerate(primes, 1):
        image = ring.over(prime)
        residues.append(_over_field(image, GF(prime), image.reduced(a), points, None))
        if callback:
            callback("primes", done, len(primes))
    return np.asarray(_integer.crt(residues, primes, symmetric=True))


def _over_field(ring: _Ring, field: GF, a: Array, points: int, callback: Callback | None) -> Array:
    if field.order >= points:
        x = np.arange(points)
        return _interpolated(ring, field, x, _values(ring, field, a, x, callback))
    k = next(k for k in itertools.count(2) if field.order**k >= points)
    large = GF(field.order**k)
    ring, images = ring.over(large), _embedding(field, large)
    # Over GF(q), f(x^q) = f(x)^q. So one determinant gives the values at k conjugate points.
    frobenius = field.order ** np.arange(k)
    leaders = np.unique(large.power(np.arange(points)[:, None], frobenius).min(axis=1))
    orbits = large.power(leaders[:, None], frobenius).ravel()
    chosen = np.sort(np.unique(orbits, return_index=True)[1])[:points]
    leaders = leaders[: chosen[-1] // k + 1]
    values = _values(ring, large, images[a.astype(np.intp)], leaders, callback)
    values = large.power(values[:, None], frobenius).ravel()
    terms, codes = _interpolated(ring, large, orbits[chosen], values[chosen]), np.argsort(images)
    return codes[np.searchsorted(images, terms, sorter=codes)]


def _batches(count: int, width: int) -> list[slice]:
    """Parts of `count` points, each of which holds `width` entries."""
    step = max(_BATCH_ENTRIES // width, 1)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def _values(ring: _Ring, field: GF, a: Array, x: Array, callback: Callback | None) -> Array:
    """The determinants at the points `x`."""
    values = []
    for batch in _batches(len(x), max(a[0].size, len(a))):
        matrices = ring.applied(_powers(field, x[batch], len(a)), a)
        values.append(_linalg.det(matrices, field, threads=ring.threads))
        if callback:
            callback("points", batch.stop, len(x))
    return np.concatenate(values)


def _powers(field: GF, x: Array, count: int) -> Array:
    """The Vandermonde matrix, with one multiplication for each entry."""
    powers = field.power(x[:, None], [0])
    while (done := powers.shape[1]) < count:
        higher = field.multiply(powers[:, : count - done], field.power(x[:, None], done))
        powers = np.hstack([powers, higher])
    return np.asarray(powers)


def _embedding(small: GF, large: GF) -> Array:
    """The image of each element. That of x is a root of the small field's modulus."""
    p, q, k = small.characteristic, small.order, small.degree
    if k == 1:
        return np.arange(q)
    units = large.power(large.primitive_element, np.arange(q - 1) * ((large.order - 1) // (q - 1)))
    powers, ring = large.power(units[:, None], np.arange(k + 1)), _Ring(large, 1)
    root = int(np.argmin(ring.gemm(powers, np.array(small.modulus))))
    return ring.gemm(np.arange(q)[:, None] // p ** np.arange(k) % p, powers[root, :k])


def _interpolated(ring: _Ring, field: GF, x: Array, values: Array) -> Array:
    """The polynomial with these values at the points `x`.

    With M = Π (x − xᵢ) and wᵢ = valueᵢ / M′(xᵢ), Lagrange's formula is M·Σ wᵢ / (x − xᵢ). In powers
    of 1/x that sum has the coefficients Σ wᵢ·xᵢ^j.
    """
    count = len(x)
    if count <= _MOST_SOLVED:
        powers = _powers(field, x, count)
        return np.asarray(_linalg.solve(powers, values, field, threads=ring.threads))
    # M has its leading term first.
    product = np.zeros(count + 1, values.dtype)
    product[0] = 1
    for i in range(count):
        shifted = field._apply("multiply", product[: i + 1], x[i : i + 1])
        product[1 : i + 2] = field._apply("subtract", product[1 : i + 2], shifted)
    degrees = np.arange(1, count + 1, dtype=np.uint64) % np.uint64(field.characteristic)
    derivative, sums = field.multiply(product[-2::-1], degrees), np.zeros_like(values)
    for batch in _batches(count, count):
        powers = _powers(field, x[batch], count)
        weights = field.divide(values[batch], ring.gemm(powers, derivative))
        sums = ring.gemm(weights, powers, beta=1, C=sums)
    return ring.product(product[:, None, None], sums[:, None, None], "auto")[count - 1 :: -1, 0, 0]
