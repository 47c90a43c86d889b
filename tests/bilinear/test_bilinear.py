"""Schemes: the catalogue, verification, transformations, counts and formulas."""

import copy
import itertools
import math
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
import sympy
from fastmm import bilinear as bl
from fastmm.bilinear import LAMBDA, InvalidSchemeError, Problem, Scheme, _residual, _sparse
from fastmm.bilinear._problem import entries

F = Fraction
RANKS = {
    bl.classical: (lambda n: n**3, [1, 3]),
    bl.pan_1972: (lambda n: F(n**3, 2) + 3 * n**2, [2, 4, 6]),
    bl.pan_1978: (lambda n: F(n**3 - 4 * n, 3) + 6 * n**2, [4, 6, 10]),
    bl.pan_1982: (lambda n: F(n**3, 3) + F(15 * n**2, 4) + F(32 * n, 3) + 9, [2, 4, 8, 18]),
    bl.schwartz_zwecher: (lambda n: F(n**3, 3) + F(15 * n**2, 4) + F(61 * n, 6) + 8, [2, 4, 8]),
    bl.drevet_islam_schost: (lambda n: F(n**3 + 12 * n**2 + 11 * n, 3), [2, 4, 8]),
    bl.lita: (lambda n: F(n**3, 3) + 3 * n**2 + F(37 * n, 6) + 4, [8, 10]),
}
SMALL = [
    bl.classical(2, 3, 4),
    bl.strassen(),
    bl.winograd(),
    bl.bodrato(),
    bl.karstadt_schwartz(),
    bl.complex_product(),
    bl.karatsuba(),
    bl.aggregation_pair(2, 3, 4),
    bl.aggregation_triple(2),
    bl.pan_1982(2),
    bl.bini(),
    bl.apa_pair(2, 1, 3),
    bl.winograd().reduce(6),
]
each_small = pytest.mark.parametrize("scheme", SMALL, ids=lambda s: f"{s.name} {s.ring}")


def integers(rng, *shape, size=10**6):
    return rng.integers(-size, size, shape).astype(object)


def dense_sum(scheme):
    """Σ u⊗v⊗w, from the dense matrices alone."""
    total = np.zeros(scheme.problem.sizes, dtype=object)
    for u, v, w in scheme.products():
        for (i, x), (j, y), (k, z) in itertools.product(u.items(), v.items(), w.items()):
            total[i, j, k] += x * y * z
    return total


@pytest.mark.parametrize(
    ("family", "n"), [(family, n) for family, (_, sizes) in RANKS.items() for n in sizes]
)
def test_a_family_has_its_rank_and_multiplies(family, n, rng):
    scheme = family(n)
    assert (scheme.shape, scheme.rank) == ((n, n, n), RANKS[family][0](n))
    assert scheme.verify() is True
    A, B = integers(rng, n, n), integers(rng, n, n)
    assert np.array_equal(scheme.evaluate(A, B), A @ B)


def test_pan_1972_with_fewer_corrections():
    for n in (2, 4, 6):
        scheme = bl.pan_1972(n, fewer_corrections=True)
        assert (scheme.rank, scheme.verify()) == (F(n**3, 2) + F(9 * n**2, 4), True)


def test_disjoint_products(rng):
    cases = [(bl.aggregation_triple(n), n**3 + 12 * n**2 + 24 * n) for n in (2, 4, 6)]
    for m, n, p in [(1, 1, 1), (3, 4, 5), (2, 1, 3)]:
        cases += [(bl.aggregation_pair(m, n, p), m * n * p + m * n + n * p + p * m)]
    for scheme, rank in cases:
        assert (scheme.rank, scheme.shape, scheme.verify()) == (rank, None, True)
        A = [integers(rng, 2 * m, k) for m, k, _ in scheme.shapes]
        B = [integers(rng, k, 3 * n) for _, k, n in scheme.shapes]
        for x, y, z in zip(A, B, scheme.evaluate(A, B), strict=True):
            assert np.array_equal(z, x @ y)


def test_exponents():
    assert bl.strassen().exponent == pytest.approx(math.log2(7))
    assert bl.bini().exponent == pytest.approx(3 * math.log(10, 12))
    assert bl.apa_pair(7, 1, 7).exponent == pytest.approx(3 * math.log(31.5, 49))
    assert bl.karatsuba().exponent == pytest.approx(math.log2(3))
    # The left side of Schönhage's equation, for products of unequal volumes.
    omega = (bl.strassen() + bl.classical(1, 3, 1)).exponent
    assert 8 ** (omega / 3) + 3 ** (omega / 3) == pytest.approx(10)
    for scheme in (bl.classical(1), bl.complex_product()):
        with pytest.raises(ValueError, match="exponent"):
            _ = scheme.exponent


@pytest.mark.parametrize("scheme", [bl.strassen(), bl.pan_1982(2), bl.karatsuba(), bl.pan_1978(4)])
def test_a_changed_coefficient_is_found_and_named(scheme, rng):
    for _ in range(4):
        matrices = [x.astype(object) for x in (scheme.U, scheme.V, scheme.W)]
        matrix = matrices[rng.integers(3)]
        matrix[tuple(map(rng.integers, matrix.shape))] += F(1, 3)
        wrong = Scheme(*matrices, scheme.problem)
        assert not wrong.is_valid()
        found, wanted = dense_sum(wrong), scheme.problem.tensor()
        place = tuple(np.argwhere(found != wanted)[0])
        a, b, c = (
            "{}{}".format(*np.add(divmod(i, scheme.shape[0]), 1)) if scheme.shape else i + 1
            for i in place
        )
        text = f"a{a}*b{b} in c{c} is {found[place]}, and should be {wanted[place]}"
        with pytest.raises(InvalidSchemeError, match=re.escape(text)):
            wrong.verify()


@pytest.mark.parametrize("modulus", [None, 2, 12, 101, 2**89 - 1])
@pytest.mark.parametrize("size", [2, 2**20, 2**31, 2**70])
def test_both_verifiers_give_the_dense_difference(modulus, size, rng):
    """Random programs with shared sums, and coefficients on both sides of each int64 bound."""

    def coefficient():
        value = int(rng.choice([-1, 1])) * (size - int(rng.integers(2)))
        return value if modulus else F(value, int(rng.integers(1, 4)))

    def sums(values, count):
        values = list(values)
        for _ in range(count):
            values.append(sum(coefficient() * values[i] for i in rng.choice(len(values), 2)))
        return values[-4:]

    def algorithm(A, B):
        return sums((x * y for x, y in zip(sums(A.flat, 7), sums(B.flat, 7), strict=True)), 7)

    scheme = Scheme.from_function((2, 2, 2), algorithm)
    difference = dense_sum(scheme) - scheme.problem.tensor()
    for method in (_residual.packed_differences, _sparse.sparse_differences):
        found = np.zeros_like(difference)
        for place, value in method(scheme._programs, list(entries(scheme.problem)), modulus):
            found[place] = value
        assert not ((found - difference) % modulus if modulus else found - difference).any()


def test_a_scheme_too_dense_for_the_sparse_verifier_is_packed(monkeypatch):
    monkeypatch.setattr(_sparse, "MOST_ENTRIES", 10)
    assert bl.pan_1978(8).verify()


def test_validity_depends_on_the_ring():
    s = bl.strassen()
    unsigned = Scheme(abs(s.U), abs(s.V), abs(s.W), s.shape)
    assert [unsigned.is_valid(p) for p in (None, 2, 3, 4)] == [False, True, False, False]
    assert [s.reduce(6).is_valid(p) for p in (None, 2, 3, 4, 6)] == [True, True, True, False, True]
    for scheme, bad in [(bl.pan_1982(8), [2, 5]), (bl.lita(8), [2, 3, 5])]:
        assert [p for p in (2, 3, 5, 7, 11, 13) if not scheme.is_valid(p)] == bad
    assert bl.pan_1982(8).reduce(21).verify(7)
    with pytest.raises(InvalidSchemeError, match="defined mod 6 only"):
        s.reduce(6).reduce(5)
    with pytest.raises(InvalidSchemeError, match="inverse of 5"):
        bl.pan_1982(8).reduce(35)


def test_an_uncancelled_pole_is_a_wrong_equation():
    wrong = Scheme([[1]], [[1]], [[1 + 2 / LAMBDA]], (1, 1, 1))
    with pytest.raises(InvalidSchemeError, match=r"λ\^-1\*a11\*b11 in c11 is 2, and should be 0"):
        wrong.verify()
    assert wrong.verify(2)
    assert wrong.multiply([[1]], [[1]], 2).tolist() == [[1]]


@each_small
def test_duals(scheme):
    duals = scheme.duals()
    assert [(dual.rank, dual.verify()) for dual in duals] == [(scheme.rank, True)] * 6
    assert scheme.rotate().rotate().rotate() == scheme == scheme.transpose().transpose()
    if scheme.shape:
        assert sorted(dual.shape for dual in duals) == sorted(itertools.permutations(scheme.shape))


@each_small
def test_tensor_products_and_direct_sums(scheme):
    for other in (bl.classical(1, 2, 1) + bl.classical(2, 1, 1), bl.karatsuba()):
        product, total = scheme * other, other + scheme
        assert (product.rank, product.verify()) == (scheme.rank * other.rank, True)
        assert (total.rank, total.verify()) == (scheme.rank + other.rank, True)
        assert product.modulus == total.modulus == scheme.modulus


def test_a_tensor_power_is_recursion():
    assert (bl.strassen() * bl.bini()).shape == (6, 4, 4)
    for scheme in (bl.strassen(), bl.winograd()):
        cube = scheme**3
        assert cube.verify()
        assert cube.operations() == scheme.operations(3)
    with pytest.raises(ValueError, match="share no ring"):
        bl.strassen().reduce(2) * bl.strassen().reduce(3)


class Counted:
    """An entry that counts the operations done on it."""

    def __init__(self, tally):
        self.tally = tally

    def __add__(self, other):
        self.tally["additions"] += 1
        return self

    __sub__ = __add__

    def __neg__(self):
        return self

    def __mul__(self, other):
        self.tally["multiplications" if isinstance(other, Counted) else "scalings"] += 1
        return self


@pytest.mark.parametrize(
    "scheme", [bl.strassen(), bl.karstadt_schwartz(), bl.bini(), bl.drevet_islam_schost(2)]
)
@pytest.mark.parametrize(("levels", "leaf"), [(0, 3), (1, 1), (2, 1), (2, 2)])
def test_counts_are_the_operations_performed(scheme, levels, leaf):
    tally = {"multiplications": 0, "additions": 0, "scalings": 0}
    m, k, n = (leaf * size**levels for size in scheme.shape)
    scheme.evaluate(np.full((m, k), Counted(tally)), np.full((k, n), Counted(tally)), levels)
    assert scheme.operations(levels, leaf) == bl.Operations(**tally)
    if len(set(scheme.shape)) == 1:
        assert scheme.cost(leaf)(n) == pytest.approx(sum(tally.values()))


def test_the_cost_table_of_the_survey():
    assert str(bl.strassen().cost()) == "7 n^2.81 - 6 n^2"
    assert str(bl.winograd().cost()) == "6 n^2.81 - 5 n^2"
    assert str(bl.strassen().cost(10)) == "3.896 n^2.81 - 6 n^2"
    assert str(bl.winograd().cost(8)) == "3.732 n^2.81 - 5 n^2"
    assert bl.winograd().operations(40).additions == 5 * (7**40 - 4**40)
    assert [s.additions for s in SMALL[1:5]] == [18, 15, 15, 12]
    assert (bl.strassen().nonzeros, bl.strassen().sparsity) == ((12, 12, 12), pytest.approx(4 / 7))


def test_the_change_of_basis_recurses(rng):
    A, B = integers(rng, 16, 8), integers(rng, 8, 24)
    for levels in range(4):
        assert np.array_equal(bl.karstadt_schwartz().evaluate(A, B, levels), A @ B)


@each_small
def test_sharing_sums_keeps_the_coefficients(scheme):
    plain = Scheme(scheme.U, scheme.V, scheme.W, scheme.problem, modulus=scheme.modulus)
    assert plain.share_sums() == plain == scheme
    assert plain.share_sums().additions <= plain.additions
    assert hash(plain) == hash(scheme)


def parse(text):
    return sympy.parse_expr(text.replace("^", "**").replace("[", "_").replace("]", ""))


@pytest.mark.parametrize("scheme", [bl.winograd(), bl.bini(), bl.drevet_islam_schost(2)])
def test_the_printed_formulas_are_right(scheme):
    m, k, n = scheme.shape
    A, B, C = (
        sympy.Matrix(*size, lambda i, j, x=x: sympy.Symbol(f"{x}{i + 1}{j + 1}"))
        for x, size in zip("abc", [(m, k), (k, n), (n, m)], strict=True)
    )
    values = {}
    for line in scheme.formulas().splitlines():
        name, value = map(parse, line.split(" = "))
        values[name] = value.xreplace(values)
    for i, j in itertools.product(range(m), range(n)):
        error = values[sympy.Symbol(f"c{i + 1}{j + 1}")] - (A * B)[i, j]
        assert error.expand().subs("λ", 0) == 0
    error = parse(scheme.trilinear().replace("\n", "")) - (A * B * C).trace()
    assert error.expand().subs("λ", 0) == 0


def test_latex():
    scheme = Scheme([[F(-1, 2)]], [[1 - LAMBDA**2]], [[3 / LAMBDA]], (1, 1, 1))
    assert scheme.latex().splitlines()[1:3] == [
        r"p_{1} &= (-\tfrac{1}{2} a_{11}) \, ((1 - \lambda^{2}) b_{11}) \\",
        r"c_{11} &= 3 \lambda^{-1} p_{1}",
    ]
    assert "a_{1,10}" in bl.classical(1, 10, 1).latex(trilinear=True)
    assert "a_{11}^{(2)}" in bl.aggregation_pair(1, 1, 1).latex()


def test_the_picture_shows_the_signs():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    scheme = bl.winograd()
    figure = scheme.plot()
    for axes, matrix in zip(figure.axes, (scheme.U, scheme.V, scheme.W), strict=True):
        assert np.array_equal(axes.images[0].get_array(), matrix % 3)
    pyplot.close(figure)


def test_winograds_trick_needs_entries_that_commute(rng):
    for n in (2, 4, 6):
        trick = bl.winograd_1968(n)
        assert (trick.rank, trick.additions) == (n**3 / 2 + n**2, 1.5 * n**3 + 2 * n**2 - 2 * n)
    for m, k, n in [(4, 4, 4), (2, 5, 3)]:
        trick = pickle.loads(pickle.dumps(bl.winograd_1968(m, k, n)))
        A, B = integers(rng, 2 * m, 2 * k), integers(rng, 2 * k, 2 * n)
        assert trick.verify()
        assert np.array_equal(trick.evaluate(A[:m, :k], B[:k, :n]), A[:m, :k] @ B[:k, :n])
        assert not np.array_equal(trick.evaluate(A, B), A @ B)
        with pytest.raises(InvalidSchemeError, match="wrong on blocks"):
            trick.verify(blocks=True)


@each_small
def test_pickles_keep_everything(scheme):
    for clone in (pickle.loads(pickle.dumps(scheme)), copy.deepcopy(scheme)):
        assert clone == scheme
        assert (repr(clone), clone.formulas()) == (repr(scheme), scheme.formulas())
        assert clone.basis_additions == scheme.basis_additions
    assert pickle.loads(pickle.dumps((scheme.problem, 1 + LAMBDA))) == (scheme.problem, LAMBDA + 1)


def test_a_pickle_from_a_later_version_is_refused():
    function, (document,) = bl.strassen().__reduce__()
    with pytest.raises(ValueError, match="format version 2"):
        function(document | {"version": 2})


def test_a_scheme_cannot_be_changed_through_its_parts():
    rows = [{0: 1}]
    scheme = Scheme(rows, rows, rows, (1, 1, 1))
    rows[0][0] = scheme.U[0, 0] = scheme.products()[0][0][0] = 5
    assert scheme.verify()


def test_laurent_polynomials():
    x = sympy.Symbol("λ")
    value = (2 - LAMBDA) ** 3 * (LAMBDA / 3 + LAMBDA**-2) / (4 * LAMBDA)
    assert (parse(repr(value)) - (2 - x) ** 3 * (x / 3 + x**-2) / (4 * x)).expand() == 0
    assert value(1) == F(1, 3)
    assert type(LAMBDA / LAMBDA) is type(LAMBDA - LAMBDA) is int
    with pytest.raises(ValueError, match="cannot divide"):
        1 / (1 + LAMBDA)


ONE = [[1]]


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: Scheme(ONE, ONE, [[1], [1]], (1, 1, 1)), ValueError, "1, 1, 2 rows"),
        (lambda: Scheme(ONE, [[1, 2]], ONE, (1, 1, 1)), ValueError, "V, row 0.*1 coefficients"),
        (lambda: Scheme([{1: 1}], ONE, ONE, (1, 1, 1)), ValueError, "below 1"),
        (lambda: Scheme([[1 / 3]], ONE, ONE, (1, 1, 1)), ValueError, "rounded"),
        (lambda: Scheme(np.float32([[0.1]]), ONE, ONE, (1, 1, 1)), ValueError, "rounded"),
        (lambda: Scheme([[math.nan]], ONE, ONE, (1, 1, 1)), ValueError, "not finite"),
        (lambda: Scheme([["1"]], ONE, ONE, (1, 1, 1)), TypeError, "not str"),
        (lambda: Scheme(ONE, ONE, ONE, (1, 1)), TypeError, "three sizes"),
        (lambda: Scheme(ONE, ONE, ONE, (1, 1, 1), modulus=1), ValueError, "at least 2"),
        (lambda: Scheme.from_function((1, 1, 1), lambda A, B: B @ A), ValueError, "that order"),
        (lambda: Scheme.from_function((1, 1, 1), lambda A, B: A + B), ValueError, "is added"),
        (lambda: Scheme.from_function((1, 1, 1), lambda A, B: A), ValueError, "sum of products"),
        (lambda: Scheme.from_function((2, 2, 2), lambda A, B: [0]), ValueError, "4 entries"),
        (lambda: Problem.from_tensor([[1]]), ValueError, "three non-empty axes"),
        (lambda: bl.classical(2, 2), TypeError, "one size or three"),
        (lambda: bl.classical(0), ValueError, "at least 1"),
        (lambda: bl.pan_1972(5), ValueError, "even"),
        (lambda: bl.pan_1978(4.0), TypeError, "integer"),
        (lambda: bl.pan_1982(16), ValueError, "n = 16"),
        (lambda: bl.lita(6), ValueError, "at least 8"),
        (lambda: bl.pan_1978(10**6), MemoryError, "too large"),
        (lambda: bl.strassen() ** 10**9, MemoryError, "too large"),
        (lambda: bl.strassen().verify(1), ValueError, "at least 2"),
        (lambda: bl.bini().cost(), ValueError, "square"),
        (lambda: bl.bini().substitute(0), ValueError, "not be 0"),
        (lambda: bl.karatsuba().operations(2), ValueError, "single matrix product"),
        (lambda: bl.strassen().evaluate(np.eye(3), np.eye(3)), ValueError, "multiples"),
        (lambda: bl.bini().evaluate(np.ones((3, 2)), np.eye(2)), ValueError, "substitute"),
        (lambda: bl.strassen().multiply(np.eye(2), np.eye(3)), ValueError, "cannot multiply"),
        (lambda: bl.strassen().multiply([[0.5]], ONE), ValueError, r"A\[0, 0\]"),
        (lambda: bl.apa_pair(1, 1, 1).multiply(ONE, ONE), ValueError, "list of 2 matrices"),
        (lambda: bl.karatsuba().multiply([1], [1, 2]), ValueError, "2 entries"),
    ],
)
def test_bad_input_names_its_cause(call, error, text):
    with pytest.raises(error, match=text):
        call()
