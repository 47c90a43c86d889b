"""Checks of elimination and of all that follows from it."""

import contextlib
import math
from fractions import Fraction

import fastmm
import numpy as np
import pytest

from . import draw
from .domains import Rationals, identity, zeros
from .draw import assert_equal


def any_matrix(rng, d):
    return draw.matrix(rng, d, draw.size(rng, d.largest), draw.size(rng, d.largest))


def square_matrix(rng, d, largest=None):
    return draw.square(rng, d, draw.size(rng, min(d.largest, largest or d.largest)))


def refuses_rings(call, name, a):
    """Whether the domain is no field, in which case the function must say so."""
    if not call.d.is_field:
        with pytest.raises(fastmm.NotAFieldError, match=str(call.d.p)[:10]):
            call(name, a)
    return not call.d.is_field


def assert_permutation(p):
    assert set(p.flat) <= {0, 1}
    assert_equal(p @ np.ones(len(p), int), np.ones(len(p), int))
    assert_equal(p.T @ np.ones(len(p), int), np.ones(len(p), int))


def check_echelon(rng, call):
    a = any_matrix(rng, call.d)
    if refuses_rings(call, rng.choice(["rank", "rref"]), a):
        return
    expected, expected_pivots = call.d.rref(a)
    rank = call("rank", a)
    assert type(rank) is int
    assert rank == len(expected_pivots)
    echelon, pivots = call("rref", a)
    assert list(pivots) == expected_pivots
    assert_equal(call.value(echelon), expected)


def check_nullspace(rng, call):
    d, a = call.d, any_matrix(rng, call.d)
    side = rng.choice(["left", "right"])
    basis = call.value(call("nullspace", a, side=side))
    a, basis = (a.T, basis.T) if side == "left" else (a, basis)
    if not d.is_field:
        assert_equal(d.mul(a, basis), zeros(len(a), basis.shape[1]))
        return
    nullity = a.shape[1] - d.rank(a)
    assert basis.shape == (a.shape[1], nullity)
    assert d.rank(basis) == nullity
    assert_equal(d.mul(a, basis), zeros(len(a), nullity))
    if isinstance(d, Rationals):
        assert all(math.gcd(*vector) == 1 for vector in basis.T)


def check_pluq(rng, call):
    d, a = call.d, any_matrix(rng, call.d)
    if isinstance(d, Rationals) or refuses_rings(call, "pluq", a):
        return
    factors = call("pluq", a)
    p, lower, upper, q = (call.value(getattr(factors, name)) for name in "PLUQ")
    (m, n), rank = a.shape, d.rank(a)
    assert (factors.rank, lower.shape, upper.shape) == (rank, (m, rank), (rank, n))
    assert_permutation(p)
    assert_permutation(q)
    assert not np.triu(lower, 1).any()
    assert not np.tril(upper, -1).any()
    assert_equal(d.mul(d.mul(p, lower), d.mul(upper, q)), a)
    assert list(factors.col_rank_profile) == d.rref(a)[1]
    assert list(factors.row_rank_profile) == d.rref(a.T)[1]
    profile = np.asarray(factors.rank_profile_matrix)
    for _ in range(4):
        i, j = rng.randint(0, m), rng.randint(0, n)
        assert profile[:i, :j].sum() == d.rank(a[:i, :j])
    b = d.mul(a, draw.dense(rng, d, n, 2))
    assert_equal(d.mul(a, np.asarray(factors.solve(b)).astype(object)), b)
    if m == n:
        assert factors.det() == d.det(a)


def check_lu(rng, call):
    d, a = call.d, any_matrix(rng, call.d)
    if refuses_rings(call, "lu", a):
        return
    p, lower, upper = map(call.value, call("lu", a))
    (m, n), k = a.shape, min(a.shape)
    assert (lower.shape, upper.shape) == ((m, k), (k, n))
    assert_permutation(p)
    assert_equal(np.triu(lower), identity(m)[:, :k])
    assert not np.tril(upper, -1).any()
    assert_equal(d.mul(p, d.mul(lower, upper)), a)


def check_inverse(rng, call):
    d, a = call.d, square_matrix(rng, call.d)
    det, expected = call("det", a), d.det(a)
    assert type(det) in (int, Fraction)
    assert det == expected
    if d.is_unit(expected):
        assert_equal(d.mul(call.value(call("inv", a)), a), identity(len(a)))
    else:
        with pytest.raises(fastmm.SingularMatrixError):
            call("inv", a)


def check_solve(rng, call):
    d = call.d
    a = rng.choice([any_matrix, square_matrix])(rng, d)
    (m, n), sides = a.shape, rng.choice([1, 1, draw.size(rng, d.largest)])
    consistent = rng.random() < 0.6
    b = d.mul(a, draw.entries(rng, d, n, sides)) if consistent else draw.entries(rng, d, m, sides)
    given = b[:, 0] if sides == 1 and rng.random() < 0.5 else b
    if not d.is_field:
        refusal = () if consistent else fastmm.InconsistentSystemError
        with contextlib.suppress(refusal):
            assert_equal(d.mul(a, call.value(call("solve", a, given)).reshape(n, sides)), b)
        return
    echelon, pivots = d.rref(np.hstack([a, b]))
    if pivots and pivots[-1] >= n:
        with pytest.raises(fastmm.InconsistentSystemError):
            call("solve", a, given)
        return
    expected = zeros(n, sides)
    expected[pivots] = echelon[: len(pivots), n:]
    expected = expected.reshape(n, *given.shape[1:])
    assert_equal(call.value(call("solve", a, given)), expected)
    if isinstance(d, Rationals):
        numerators, denominator = call("dixon", a, given)
        assert denominator == math.lcm(*(x.denominator for x in expected.flat))
        assert_equal(call.value(numerators), expected * denominator)


def check_triangular(rng, call):
    d = call.d
    n, sides = draw.size(rng, d.largest), draw.size(rng, d.largest)
    lower, unit, left = (rng.random() < 0.5 for _ in range(3))
    t = draw.triangular(rng, d, n, lower, unit)
    b = draw.entries(rng, d, *((n, sides) if left else (sides, n)))
    # What lies outside the triangle, and on a unit diagonal, must not be read.
    used = np.tri(n, k=-unit, dtype=bool)
    given = np.where(used if lower else used.T, t, draw.dense(rng, d, n, n))
    options = {"side": "left" if left else "right", "lower": lower, "unit_diagonal": unit}

    def times(x):
        return d.mul(t, x) if left else d.mul(x, t)

    assert_equal(call.value(call("trmm", given, b, **options)), times(b))
    assert_equal(times(call.value(call("trsm", given, b, **options))), b)


def check_charpoly(rng, call):
    d = call.d
    a = square_matrix(rng, d, None if d.largest == 300 else 20)
    assert call("charpoly", a) == d.charpoly(a)


def check_minpoly(rng, call):
    d = call.d
    a = square_matrix(rng, d, 130 if d.largest == 300 else min(d.largest // 2, 12))
    if not refuses_rings(call, "minpoly", a):
        assert call("minpoly", a) == d.minpoly(a)


def check_stacks(rng, call):
    d, n = call.d, draw.size(rng, min(call.d.largest, 9))
    stack = tuple(rng.choice([0, 1, 2, 3, 5]) for _ in range(rng.randint(1, 2)))
    a, units = zeros(*stack, n, n), zeros(*stack, n, n)
    for index in np.ndindex(stack):
        a[index] = draw.matrix(rng, d, n, n)
        factors = [draw.triangular(rng, d, n, lower, False) for lower in (True, False)]
        units[index] = d.mul(*factors)[::-1]
    b = draw.entries(rng, d, *stack, n, rng.randint(1, 3))
    dets = call.value(call("det", a))
    ranks = call("rank", a) if d.is_field else dets
    inverses, solutions = call.value(call("inv", units)), call.value(call("solve", units, b))
    assert (dets.shape, ranks.shape) == (stack, stack)
    assert (inverses.shape, solutions.shape) == (a.shape, b.shape)
    for index in np.ndindex(stack):
        assert dets[index] == d.det(a[index])
        assert not d.is_field or ranks[index] == d.rank(a[index])
        assert_equal(d.mul(units[index], inverses[index]), identity(n))
        assert_equal(d.mul(units[index], solutions[index]), b[index])
