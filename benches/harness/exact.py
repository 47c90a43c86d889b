"""Exact arithmetic for checking results, which shares no code with fastmm or its peers.

Large matrices are only ever multiplied by a few vectors, as in Freivalds's test (1977).
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# A wrong product passes with probability at most 2^-SECURITY.
SECURITY = 24
# Identities over Z and Q are tested modulo this prime, the largest below 10^18.
WITNESS = 10**18 - 11
LIMB = 16


class WrongResult(Exception):
    """A benchmarked call returned a wrong answer."""


def require(condition: Any, fault: str) -> None:
    """Raises `WrongResult` unless the condition holds everywhere."""
    if not np.all(condition):
        raise WrongResult(fault)


def _limbs(m: Array) -> list[Array]:
    """Floats with m = Σ limb·2^(16i); the last limb carries the sign."""
    top = max(int(m.max(initial=0)), -int(m.min(initial=0)))
    limbs = []
    for _ in range((top.bit_length() - 1) // LIMB):
        limbs.append((m & (2**LIMB - 1)).astype(np.float64))
        m = m >> LIMB
    return [*limbs, m.astype(np.float64)]


def times(m: Array, x: Array, p: int) -> Array:
    """m·x mod p as Python integers, for a matrix x of few columns."""
    if m.dtype == object:
        return np.asarray((m % p) @ x % p)
    # A sum of k products of limbs is at most k·2^32 ≤ 2^53, so float64 holds it exactly.
    assert m.shape[1] <= 2**21
    right = _limbs(x)
    stacked = np.hstack(right)
    total = np.zeros((len(m), x.shape[1]), dtype=object)
    for top in range(0, len(m), 256):
        for i, left in enumerate(_limbs(m[top : top + 256])):
            for j, part in enumerate(np.hsplit(left @ stacked, len(right))):
                total[top : top + 256] += part.astype(np.int64).astype(object) << LIMB * (i + j)
    return np.asarray(total % p)


def probes(length: int, p: int) -> Array:
    """Enough random vectors mod p, as columns, for Freivalds's test."""
    count = math.ceil(SECURITY / math.log2(p))
    return np.random.default_rng().integers(min(p, 2**32), size=(length, count)).astype(object)


def residues(x: Array, p: int) -> Array:
    """Integers or fractions, reduced mod p."""

    def reduce(entry: int | Fraction) -> int:
        return int(entry.numerator) * pow(entry.denominator % p, -1, p) % p

    return np.array([reduce(entry) for entry in x.flat], dtype=object).reshape(x.shape)


def require_product(a: Array, b: Array, c: Array, p: int) -> None:
    """Requires a·b ≡ c (mod p)."""
    require(c.shape == (len(a), b.shape[1]), f"the result has shape {c.shape}")
    x = probes(b.shape[1], p)
    require(times(a, times(b, x, p), p) == times(c, x, p), "Freivalds's test fails")


def require_extension_product(a: Array, b: Array, c: Array, p: int, modulus: list[int]) -> None:
    """Requires a·b = c over GF(p)[x] / modulus, where Σ cᵢxⁱ is encoded as Σ cᵢpⁱ."""
    degree = len(modulus) - 1

    def planes(m: Array) -> list[Array]:
        return [m // p**i % p for i in range(degree)]

    x = probes(b.shape[1], p)
    bx = np.hstack([times(plane, x, p) for plane in planes(b)])
    abx = [0 * x[:1]] * (2 * degree - 1)
    for i, plane in enumerate(planes(a)):
        for j, part in enumerate(np.hsplit(times(plane, bx, p), degree)):
            abx[i + j] = abx[i + j] + part
    while len(abx) > degree:
        top = abx.pop()
        for i in range(degree):
            abx[i - degree] = abx[i - degree] - modulus[i] * top
    for plane, expected in zip(planes(c), abx, strict=True):
        require(times(plane, x, p) == expected % p, "Freivalds's test fails")


def require_binary_product(a: Array, b: Array, c: Array) -> None:
    """Requires a·b = c over GF(2), for rows packed by `np.packbits`."""
    for x in np.random.default_rng().integers(2, size=(SECURITY, len(a)), dtype=bool):
        xa = np.unpackbits(np.bitwise_xor.reduce(a[x]), count=len(b)).astype(bool)
        require(
            np.bitwise_xor.reduce(b[xa]) == np.bitwise_xor.reduce(c[x]), "Freivalds's test fails"
        )
