"""From residues back to integers and fractions, and the bounds and primes that this needs."""

import math
from typing import Any

from .._args.arrays import Array, exact_array, place
from .._args.scalars import brief, count, whole
from .._core import integer as core
from .rationals import objects


def integers(value: Any, name: str) -> Array:
    """An argument as an array, in which a fraction is an error."""
    array = exact_array(value, name)
    if array.dtype.kind != "O":
        return array
    entries = array.ravel().tolist()
    for index, x in enumerate(entries):
        if x.denominator != 1:
            raise ValueError(f"{place(name, array.shape, index)} is {brief(x)}, not an integer")
    return objects(map(int, entries), array.shape)


def crt(residues: Any, moduli: Any, *, symmetric: bool = False, threads: int | None = None) -> Any:
    """The integer that is `residues[i]` modulo `moduli[i]` for each `i`.

    It lies in [0, M), or in (−M/2, M/2] if `symmetric`, where M is the least common multiple of the
    moduli. They need not be coprime; residues that contradict each other are a `ValueError`. If
    each `residues[i]` is an array, so is the result.

    >>> fastmm.crt([2, 3, 2], [3, 5, 7])
    23
    >>> fastmm.crt([[2, 1], [4, 1]], [3, 5], symmetric=True)
    array([-1,  1])
    """
    values, bases = integers(residues, "residues"), integers(moduli, "moduli")
    if bases.ndim != 1:
        raise ValueError(f"moduli must be a list of integers, not of shape {bases.shape}")
    if values.ndim == 0:
        raise ValueError("residues must have one entry for each modulus, not be a scalar")
    shape = values.shape[1:]
    table = values.reshape(len(values), math.prod(shape))
    found = core.crt(table, bases.tolist(), bool(symmetric), count(threads, "threads", 1))
    return found.reshape(shape) if shape else found.item()


def rational_reconstruct(
    a: Any, m: int, *, max_numerator: int | None = None, max_denominator: int | None = None
) -> Any:
    """The `Fraction` u/v with `u ≡ a·v (mod m)` and small terms; an array of them for an array.

    By default `|u|` and `v` are below √(m/2). Given one bound, the other is as large as keeps the
    answer unique, which needs `2·max_numerator·max_denominator < m`. If there is no such fraction,
    that is a `ValueError`.

    >>> fastmm.rational_reconstruct(-22 * pow(7, -1, 10007), 10007)
    Fraction(-22, 7)
    >>> fastmm.rational_reconstruct(5000, 10007, max_denominator=1)
    Fraction(5000, 1)
    """
    residues, modulus = integers(a, "a"), whole(m, "m", 1)
    room = (modulus - 1) // 2
    above = None if max_numerator is None else whole(max_numerator, "max_numerator", 0)
    if max_denominator is not None:
        below = whole(max_denominator, "max_denominator", 1)
    else:
        below = max(math.isqrt(room) if above is None else room // max(above, 1), 1)
    if above is None:
        above = math.isqrt(room) if max_denominator is None else room // below
    found = core.rational_reconstruct(residues.ravel().tolist(), modulus, (above, below))[0]
    if len(found) < residues.size:
        raise ValueError(
            f"{place('a', residues.shape, len(found))} is congruent modulo {brief(modulus)} to no "
            f"fraction with a numerator up to {brief(above)} and a denominator up to {brief(below)}"
        )
    return found.reshape(residues.shape)[()]


def _power_of_two(log: float) -> int:
    """An integer of at least `2**log`, and little more."""
    shift = max(int(log) - 40, 0)
    return (int(2 ** (log - shift)) + 2) << shift


def det_bound(a: Array) -> int:
    """A proven bound on the size of the determinant of an integer matrix."""
    return _power_of_two(core.bounds(a)[0])


def charpoly_bound(a: Array) -> int:
    """A proven bound on the size of each coefficient of its characteristic polynomial."""
    return _power_of_two(core.bounds(a)[1])


def det_divisor(a: Array, threads: int | None = None) -> int:
    """A large positive divisor of the determinant of an integer matrix, or 0 if that is 0."""
    return core.det_divisor(a, threads)


def primes(n: int, bound: int, avoid: int = 1) -> list[int]:
    """The fastest primes for order `n` that do not divide `avoid`, of product above `2·bound`."""
    return core.image_primes(n, bound.bit_length() + 1, avoid)
