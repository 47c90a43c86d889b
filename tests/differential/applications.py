"""Checks of the functions that take no domain, against Python integers and scipy."""

import math
from fractions import Fraction

import fastmm
import numpy as np
import pytest
from fastmm import graphs, segmentation
from scipy.sparse.csgraph import shortest_path

from . import draw
from .domains import Rationals
from .draw import assert_equal


def check_remainders(rng, call):
    bits = rng.choice([3, 16, 63, 64, 65, 300])
    moduli = [rng.randrange(2, 2**bits) for _ in range(rng.randint(1, 20))]
    period = math.lcm(*moduli)
    x = rng.choice([rng.randrange(period), period - 1, period // 2])
    residues = [x % m + m * rng.randint(-1, 1) for m in moduli]
    assert fastmm.crt(residues, moduli) == x
    assert fastmm.crt(residues, moduli, symmetric=True) == (x if 2 * x <= period else x - period)
    with pytest.raises(ValueError, match=r"\w"):
        fastmm.crt([*residues, x + 1], [*moduli, moduli[0]])


def check_reconstruction(rng, call):
    bound = 2 ** rng.choice([2, 15, 31, 32, 63, 64, 200, 3000, 20000])
    x = Fraction(rng.randint(-bound, bound), rng.choice([bound, rng.randint(1, bound)]))
    m = 2 * bound**2 + rng.randint(1, bound)
    while math.gcd(m, x.denominator) > 1:
        m += 1
    assert fastmm.rational_reconstruct(x.numerator * pow(x.denominator, -1, m), m) == x


def check_segmentation(rng, call):
    d, n = Rationals(rng.choice([1, 8, 63, 64, 200])), rng.randint(1, 40)
    u, v = draw.entries(rng, d, n), draw.entries(rng, d, n)
    given = draw.present(rng, d, u), draw.present(rng, d, v)
    assert segmentation.sum(given[0]) == u.sum()
    assert segmentation.inner_product(*given) == u @ v
    assert segmentation.polynomial_product(*given) == np.convolve(u, v).tolist()


def check_graphs(rng, call):
    n = max(1, draw.size(rng, 150))
    density = rng.choice([0.7 / n, 1.5 / n, 0.5, 1])
    arcs = np.random.default_rng(rng.getrandbits(32)).random((n, n)) < density
    assert_equal(graphs.boolean_product(arcs, arcs.T), arcs @ arcs.T)
    reach = np.isfinite(shortest_path(arcs, unweighted=True))
    assert_equal(graphs.transitive_closure(arcs), arcs @ reach)
    edges = (np.triu(arcs, 1) | np.triu(arcs, 1).T).astype(int)
    assert graphs.triangle_count(edges) == (edges @ edges * edges).sum() // 6
    lengths = shortest_path(edges, unweighted=True)
    assert_equal(graphs.distances(edges), np.where(np.isinf(lengths), -1, lengths))
