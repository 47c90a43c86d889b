"""Products of polynomial matrices, by reduction to products of matrices.

Inside this module a polynomial matrix is an array with its coefficients along the first axis. Any
axes between that and the last two hold a stack of them.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _integer, _linalg
from .._args.arrays import WORD, Array
from .._args.operands import Compact, Domain, Operands
from .._core import fields as core
from .._fields import GF
from .._integer.rationals import clear, quotients
from .._matrix.entries import magnitude, normal, widest
from .general import fgemm

__all__ = ["polymatmul"]

_ALGORITHMS = "auto", "classical", "interpolation", "kronecker"
_MOST_POINTS = 512
"""A longer product is interpolated in several stages, each of at most so many points."""
_CHUNKS = {2: 8, 3: 3, 5: 2, 7: 2}
"""For the primes with too few points, how many coefficients go in an element of an extension."""
_FEWEST_POINTS = 11


def polymatmul(
    A: Any, B: Any, p: Domain = None, *, algorithm: str = "auto", threads: int | None = None
) -> Any:
    """The product of two matrices of polynomials.

    Parameters
    ----------
    A, B
        Arrays shaped (degree + 1, rows, columns), constant term first, or lists of `Matrix`. The
        result has the same form, and `len(A) + len(B) − 1` terms even if the last ones are 0.
    p
        A modulus of any size, a `GF`, or None for Z and Q.
    algorithm
        "auto"; "classical", for every pair of coefficients; "interpolation", for one product of
        matrices at each of enough points; or "kronecker", for one product of large integers.
    threads
        The default is `get_num_threads()`.

    Examples
    --------
    >>> fastmm.polymatmul([[[1]], [[1]]], [[[1]], [[2]], [[1]]], 3).ravel()
    array([1, 0, 0, 1])
    """
    if not isinstance(algorithm, str) or algorithm not in _ALGORITHMS:
        raise ValueError(f"algorithm must be one of {', '.join(_ALGORITHMS)}, not {algorithm!r}")
    parts = {name: _parts(value, name) for name, value in (("A", A), ("B", B))}
    given = Operands(p, threads, **parts["A"], **parts["B"])
    a, b = (_gathered(given, name, list(names)) for name, names in parts.items())
    if a.shape[2] != b.shape[1]:
        raise ValueError(
            f"A of shape {a.shape} and B of shape {b.shape} do not fit: "
            f"A has {a.shape[2]} columns, B {b.shape[1]} rows"
        )
    shape = len(a) + len(b) - 1 if len(a) and len(b) else 0, a.shape[1], b.shape[2]
    if max(math.prod(shape), a.size, b.size) >= 2**59:
        raise MemoryError(f"cannot allocate a result of shape {shape}")
    ring = _Ring(given.native, given.threads)
    c = ring.product(a, b, algorithm) if a.size and b.size else ring.zeros(shape)
    return [given.result(term) for term in c] if given.compact else given.result(c)


def _parts(value: Any, name: str) -> dict[str, Any]:
    """An argument by name, or each of its terms if they may carry a domain."""
    if isinstance(value, list | tuple) and any(isinstance(x, Compact) for x in value):
        return {f"{name}[{i}]": term for i, term in enumerate(value)}
    return {name: value}


def _gathered(given: Operands, name: str, names: list[str]) -> Array:
    if names == [name]:
        array = given.array(name)
    else:
        terms = [given.array(term) for term in names]
        if len({term.shape for term in terms}) > 1:
            raise ValueError(f"the terms of {name} differ in shape")
        # The common type of int64 and uint64 would round.
        mixed = len({term.dtype for term in terms}) > 1
        array = np.stack([term.astype(object) for term in terms] if mixed else terms)
        array = Operands(given.p, None, A=array).array("A")
    if array.ndim != 3:
        raise ValueError(f"{name} must be shaped (degree + 1, rows, columns), not {array.shape}")
    return array


def _cut(a: Array, length: int) -> Array:
    """A polynomial as pieces of this length, along a new first axis."""
    if missing := -len(a) % length:
        a = np.concatenate([a, np.zeros((missing, *a.shape[1:]), a.dtype)])
    return a.reshape(-1, length, *a.shape[1:])


def _primes(bound: int) -> Iterator[int]:
    """Primes whose product exceeds `bound`: one if it can be, and small if it can be.

    The core's moduli are smaller and give more bits for a cycle of the product. But here each prime
    also costs passes over all coefficients, and one prime needs no Chinese remainders.
    """
    candidate, product = min(max(bound, _MOST_POINTS), 2**62), 1
    while product <= bound:
        candidate += 1
        if core.is_prime(candidate):
            product *= candidate
            yield candidate


@functools.lru_cache(maxsize=8)
def _vandermonde(field: GF, points: int) -> tuple[Array, Array]:
    """The powers of the first elements of a field, and the inverse of that matrix."""
    powers = field.power(np.arange(points)[:, None], np.arange(points))
    return powers, _linalg.inv(powers, field)


def _packed(a: Array, bits: int) -> Array:
    """The values at 2^bits."""
    a = a.astype(object)
    while len(a) > 1:
        pairs = _cut(a, 2)
        a, bits = pairs[:, 0] + (pairs[:, 1] << bits), 2 * bits
    value: Array = a[0]
    return value


def _unpacked(value: Array, bits: int, length: int) -> Array:
    """The inverse of `_packed`, for coefficients smaller in size than 2^(bits − 1)."""
    half = 1 << (bits - 1)
    c = value.astype(object)[None] + _packed(np.full((length, 1), half, object), bits)[0]
    for level in reversed(range((length - 1).bit_length())):
        width = bits << level
        halves = np.stack([c & ((1 << width) - 1), c >> width], axis=1)
        c = halves.reshape(-1, *value.shape)[: -(-length >> level)]
    coefficients: Array = c - half
    return coefficients


@dataclass(frozen=True)
class _Ring:
    """The ways to multiply over one domain, as the core takes it."""

    p: Domain
    threads: int | None

    def over(self, p: Domain) -> "_Ring":
        return _Ring(p, self.threads)

    def gemm(self, a: Array, b: Array, **options: Any) -> Array:
        product: Array = fgemm(a, b, self.p, threads=self.threads, **options)
        return product

    def zeros(self, shape: tuple[int, ...]) -> Array:
        return np.zeros(shape, self.gemm(np.zeros((1, 1), int), np.zeros((1, 1), int)).dtype)

    def reduced(self, a: Array) -> Array:
        """Integers as a result over Z or Z/pZ."""
        assert self.p is None or isinstance(self.p, int)
        if self.p is None or self.p > WORD:
            return normal(a, self.p)
        a = (a % self.p).astype(np.uint64) if a.dtype == object else a
        return self.gemm(a.reshape(-1, 1), np.ones((1, 1), int)).reshape(a.shape)

    @property
    def field(self) -> GF | None:
        """The domain as a field whose elements fit a word, if it is one."""
        if isinstance(self.p, int):
            return GF(self.p) if self.p < WORD and core.is_prime(self.p) else None
        return self.p if isinstance(self.p, GF) else None

    def product(self, a: Array, b: Array, algorithm: str) -> Array:
        """The product of two polynomial matrices that are not empty."""
        field, length = self.field, len(a) + len(b) - 1
        enough = field is not None and field.order >= min(length, _FEWEST_POINTS)
        if algorithm == "auto":
            few = len(a) * len(b) <= (2 if enough else 6) * length
            algorithm = "classical" if few else "interpolation"
        if self.p is None and "O" in (a.dtype.kind, b.dtype.kind):
            (a, below_a), (b, below_b) = clear(a), clear(b)
            if below_a or below_b:
                return quotients(self.product(a, b, algorithm), (below_a or 1) * (below_b or 1))
        if algorithm == "classical":
            return self.classical(a, b)
        if field is not None and algorithm == "interpolation" and enough:
            return self.interpolated(field, a, b)
        if field is not None and field.degree > 1:
            return self.unrolled(field, a, b, algorithm)
        if self.p is not None:
            a, b = self.reduced(a), self.reduced(b)
        if field is not None and algorithm == "interpolation":
            return self.chunked(field.order, a, b)
        # No coefficient of the product over Z is larger.
        bound = min(len(a), len(b)) * a.shape[-1] * magnitude(a) * magnitude(b)
        if algorithm == "kronecker":
            bits = bound.bit_length() + 1
            value = self.over(None).gemm(_packed(a, bits), _packed(b, bits))
            return self.reduced(_unpacked(value, bits, length))
        return self.reduced(self.multimodular(a, b, bound))

    def classical(self, a: Array, b: Array) -> Array:
        """All of the longer factor times each term of the shorter one."""
        if len(a) < len(b):
            c = self.classical(b.swapaxes(1, 2), a.swapaxes(1, 2))
            return np.ascontiguousarray(c.swapaxes(1, 2))
        (_, m, k), n = a.shape, b.shape[2]
        tall, done = a.reshape(-1, k), list[Array]()
        sums = self.gemm(tall, b[0])
        for term in b[1:]:
            done.append(sums[:m].copy())
            shifted = np.concatenate([sums[m:], np.zeros((m, n), sums.dtype)])
            sums = self.gemm(tall, term, beta=1, C=shifted)
        c = np.concatenate([*done, sums]).reshape(-1, m, n)
        return normal(c, None) if self.p is None and c.dtype == object else c

    def interpolated(self, field: GF, a: Array, b: Array) -> Array:
        """Toom and Cook's method: the factors are polynomials in x^s, of few enough terms for the
        points at hand, whose values are shorter polynomials."""
        if 1 in (len(a), len(b)):
            return self.gemm(a, b)
        length, most = len(a) + len(b) - 1, min(field.order, _MOST_POINTS)
        step = 1
        while -(-len(a) // step) + -(-len(b) // step) - 1 > most:
            step = max(step + 1, length // most)
        if step > 1:
            # The two stages cost least where they are about equal.
            step = max(step, min(math.isqrt(length) // 4, max(len(a), len(b)) // 2))
        # A factor that is shorter than a piece is constant in x^s, and needs no evaluation.
        x, y = (_cut(factor, min(step, len(factor))) for factor in (a, b))
        if 1 in (len(x), len(y)):
            pieces = self.interpolated(field, x.swapaxes(0, 1), y.swapaxes(0, 1)).swapaxes(0, 1)
        else:
            powers, inverse = _vandermonde(field, len(x) + len(y) - 1)
            x, y = (self.applied(powers[:, : len(z)], z).swapaxes(0, 1) for z in (x, y))
            pieces = self.applied(inverse, self.interpolated(field, x, y).swapaxes(0, 1))
        return _overlapped(field, pieces, step)[:length]

    def applied(self, matrix: Array, a: Array) -> Array:
        """A matrix applied along the first axis."""
        return self.gemm(matrix, a.reshape(len(a), -1)).reshape(len(matrix), *a.shape[1:])

    def chunked(self, p: int, a: Array, b: Array) -> Array:
        """Over a tiny prime field: s coefficients make an element of GF(p^(2s − 1)), in which the
        product of two such chunks does not wrap around."""
        length, size = len(a) + len(b) - 1, _CHUNKS[p]
        field = GF(p ** (2 * size - 1))
        x, y = (_codes(_cut(factor, size), p) for factor in (a, b))
        pieces = _digits(self.over(field).interpolated(field, x, y), p, field.degree)
        return _overlapped(GF(p), pieces, size)[:length]

    def unrolled(self, field: GF, a: Array, b: Array, algorithm: str) -> Array:
        """Over an extension field, by Kronecker's map: the digits of the coefficients, spaced so
        that their products do not meet, make polynomials over the prime field."""
        p, width, length = field.characteristic, 2 * field.degree - 1, len(a) + len(b) - 1
        x, y = (_digits(z, p, width).reshape(-1, *z.shape[1:]) for z in (a, b))
        digits = self.over(p).product(x, y, algorithm)[: length * width]
        powers = field.power(p, np.arange(width))
        sums = self.applied(powers[None], _cut(digits, width).swapaxes(0, 1))
        return sums.reshape(sums.shape[1:])

    def multimodular(self, a: Array, b: Array, bound: int) -> Array:
        """The product over Z, from its residues modulo word-size primes."""
        primes = list(_primes(2 * bound + 1))
        rings = [self.over(prime) for prime in primes]
        residues = [r.product(r.reduced(a), r.reduced(b), "interpolation") for r in rings]
        if len(primes) == 1:
            return np.where(residues[0] > bound, residues[0] - primes[0], residues[0])
        return np.asarray(_integer.crt(residues, primes, symmetric=True))


def _codes(chunks: Array, p: int) -> Array:
    """The integers whose digits in base p lie along the second axis; they are below 2^16."""
    codes = np.zeros_like(chunks[:, 0], np.uint16)
    for i in range(chunks.shape[1]):
        codes += chunks[:, i].astype(np.uint16) * np.uint16(p**i)
    return codes


def _digits(codes: Array, p: int, count: int) -> Array:
    """So many digits in base p, along a new second axis."""
    rest = codes.astype(np.min_scalar_type(max(int(codes.max()), p)))
    digits = np.zeros((len(codes), count, *codes.shape[1:]), np.min_scalar_type(p))
    for i in range(count):
        above = rest // p
        digits[:, i], rest = rest - above * p, above
    return digits


def _overlapped(field: GF, pieces: Array, step: int) -> Array:
    """`Σ pieces[i] · x^(i·step)`, for pieces of `step` to `2·step − 1` terms."""
    (count, size), rest = pieces.shape[:2], pieces.shape[2:]
    if size == step:
        return pieces.reshape(-1, *rest)
    c = np.zeros((count + 1, step, *rest), widest(field.order))
    c[:-1] = pieces[:, :step]
    c[1:, : size - step] = field._apply("add", c[1:, : size - step], pieces[:, step:])
    return c.reshape(-1, *rest)
