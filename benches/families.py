"""Families of integer and rational matrices, as people bring them; the tests use them too.

Each takes an order of at least 4, and gives a square matrix of about that order.
"""

import itertools
import math
import random
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
FAMILIES: dict[str, Callable[[int, random.Random], Array]] = {}


def family(make: Callable[[int, random.Random], Array]) -> Callable[[int, random.Random], Array]:
    """Registers a family under its function's name."""
    FAMILIES[make.__name__.replace("_", " ")] = make
    return make


def member(name: str, n: int, seed: int = 0) -> Array:
    """A matrix of the family: of `int64` where that holds it, else of objects."""
    a = FAMILIES[name](n, random.Random(seed))
    short = all(type(x) is int and abs(x) < 2**63 for x in a.ravel().tolist())
    return a.astype(np.int64 if short else object)


def _table(n: int, entry: Callable[[int, int], Any], cols: int | None = None) -> Array:
    rows = [[entry(i, j) for j in range(n if cols is None else cols)] for i in range(n)]
    return np.array(rows, object)


def _uniform(n: int, rng: random.Random, bits: int = 7, cols: int | None = None) -> Array:
    return _table(n, lambda i, j: rng.randint(-(2**bits), 2**bits), cols)


def _shuffled(a: Array, rng: random.Random, similar: bool) -> Array:
    rows, cols = (rng.sample(range(len(a)), len(a)) for _ in range(2))
    return a[np.ix_(rows, rows if similar else cols)]


def _graph(n: int, rng: random.Random, density: float) -> Array:
    upper = _table(n, lambda i, j: int(i < j and rng.random() < density))
    return np.asarray(upper + upper.T)


def laplacian(adjacency: Array) -> Array:
    """The degrees less the adjacency matrix."""
    return np.asarray(np.diag(adjacency.sum(axis=1)) - adjacency)


@family
def dense(n: int, rng: random.Random) -> Array:
    return _uniform(n, rng)


@family
def long_entries(n: int, rng: random.Random) -> Array:
    return _uniform(max(n // 4, 2), rng, 1000)


@family
def identity(n: int, _: random.Random) -> Array:
    return np.eye(n, dtype=int)


@family
def complete_graph(n: int, _: random.Random) -> Array:
    return 1 - np.eye(n, dtype=int)


@family
def hadamard(n: int, _: random.Random) -> Array:
    return _table(2 ** round(math.log2(n)), lambda i, j: (-1) ** (i & j).bit_count())


@family
def hypercube(n: int, _: random.Random) -> Array:
    return _table(2 ** round(math.log2(n)), lambda i, j: int((i ^ j).bit_count() == 1))


@family
def line_graph(n: int, _: random.Random) -> Array:
    edges = list(itertools.combinations(range(math.isqrt(2 * n) + 1), 2))
    return _table(len(edges), lambda i, j: int(len({*edges[i], *edges[j]}) == 3))


@family
def random_graph(n: int, rng: random.Random) -> Array:
    return _graph(n, rng, 0.5)


@family
def tree(n: int, rng: random.Random) -> Array:
    parents = [rng.randrange(i) if i else -1 for i in range(n)]
    return _table(n, lambda i, j: int(parents[i] == j or parents[j] == i))


@family
def sparse_laplacian(n: int, rng: random.Random) -> Array:
    return laplacian(_graph(n, rng, min(6 / n, 0.5)))


@family
def grid_laplacian(n: int, _: random.Random) -> Array:
    side = round(math.sqrt(n))
    near = _table(
        side**2, lambda i, j: int(abs(i // side - j // side) + abs(i % side - j % side) == 1)
    )
    return np.asarray(4 * np.eye(side**2, dtype=int) - near)


@family
def cycle(n: int, _: random.Random) -> Array:
    return np.eye(n, dtype=int) - np.roll(np.eye(n, dtype=int), 1, 1)


@family
def permutation(n: int, rng: random.Random) -> Array:
    return _shuffled(identity(n, rng), rng, similar=False)


@family
def nearly_empty(n: int, rng: random.Random) -> Array:
    return _table(n, lambda i, j: rng.randint(1, 9) * (rng.random() < 0.5 / n))


@family
def triangular(n: int, rng: random.Random) -> Array:
    return np.asarray(np.triu(_uniform(n, rng), 1) + np.diag([rng.randint(1, 9) for _ in range(n)]))


@family
def permuted_triangular(n: int, rng: random.Random) -> Array:
    return _shuffled(triangular(n, rng), rng, similar=False)


@family
def banded(n: int, rng: random.Random) -> Array:
    return np.triu(np.tril(_uniform(n, rng), 2), -2)


@family
def block_diagonal(n: int, rng: random.Random) -> Array:
    return _table(n, lambda i, j: rng.randint(-99, 99) * (8 * i // n == 8 * j // n))


@family
def permuted_blocks(n: int, rng: random.Random) -> Array:
    blocks = _table(n, lambda i, j: rng.randint(-99, 99) * (4 * i // n <= 4 * j // n))
    return _shuffled(blocks, rng, similar=True)


@family
def kronecker(n: int, rng: random.Random) -> Array:
    return np.kron(complete_graph(4, rng), _uniform(n // 4, rng, 3))


@family
def toeplitz(n: int, rng: random.Random) -> Array:
    terms = [rng.randint(-99, 99) for _ in range(2 * n)]
    return _table(n, lambda i, j: terms[i - j])


@family
def unimodular(n: int, rng: random.Random) -> Array:
    lower, upper = (np.tril(_uniform(n, rng, 0), -1) + identity(n, rng) for _ in range(2))
    return np.asarray(lower.astype(np.int64) @ upper.T.astype(np.int64))


@family
def nilpotent(n: int, rng: random.Random) -> Array:
    a = np.triu(_uniform(n, rng, 1), 1)
    for _ in range(2 * n):
        i, j = rng.sample(range(n), 2)
        a[i] += a[j]
        a[:, j] -= a[:, i]
    return a


@family
def rank_two(n: int, _: random.Random) -> Array:
    return np.arange(n * n).reshape(n, n)


@family
def half_rank(n: int, rng: random.Random) -> Array:
    left, right = (_uniform(n, rng, 3, n // 2).astype(np.int64) for _ in range(2))
    return np.asarray(left @ right.T)


@family
def companion(n: int, rng: random.Random) -> Array:
    return _table(n, lambda i, j: rng.randint(1, 2**200) if j == n - 1 else int(i == j + 1))


@family
def long_corner(n: int, _: random.Random) -> Array:
    return _table(n, lambda i, j: 10**6000 if (i, j) == (0, n - 1) else int(i == j))


@family
def one_long_entry(n: int, rng: random.Random) -> Array:
    a = _uniform(max(n // 2, 2), rng)
    a[0, 1] = 10**2000
    return a


@family
def pascal(n: int, _: random.Random) -> Array:
    return _table(max(n // 2, 2), lambda i, j: math.comb(i + j, i))


@family
def vandermonde(n: int, _: random.Random) -> Array:
    return _table(max(n // 2, 2), lambda i, j: (i + 1) ** j)


@family
def hilbert(n: int, _: random.Random) -> Array:
    return _table(max(n // 2, 2), lambda i, j: Fraction(1, i + j + 1))


@family
def unrelated_diagonal(n: int, _: random.Random) -> Array:
    return _table(max(n // 4, 2), lambda i, j: Fraction(int(i == j), 10**99 + i))


@family
def stochastic(n: int, rng: random.Random) -> Array:
    weights = abs(_uniform(max(n // 2, 2), rng, 20)) + 1
    totals = weights.sum(axis=1)
    return _table(len(weights), lambda i, j: Fraction(weights[i, j], totals[i]))
