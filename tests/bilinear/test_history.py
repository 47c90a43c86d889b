import itertools
import json
import math
import sys
from fractions import Fraction

import numpy as np
import pytest
from fastmm import bilinear, history
from matplotlib import pyplot
from matplotlib.text import Text

TABLES = history.records(), history.records("feasible"), history.landmarks(), history.claims()
RESULTS = list(dict.fromkeys(itertools.chain(*TABLES)))


def name(record):
    return f"{record.authors.split(',')[0]} {record.year}"


@pytest.mark.parametrize("sizes", ["unrestricted", "feasible"])
def test_each_record_is_later_and_lower(sizes):
    for before, after in itertools.pairwise(history.records(sizes)):
        assert (before.year, before.month or 1) <= (after.year, after.month or 12)
        assert 2 < after.exponent < before.exponent


def test_exponents_from_ranks_are_the_published_ones():
    published = {
        7: "2.8074", 143_640: "2.795123", 47_216: "2.780142", 10: "2.7799", 17: "2.548",
        36_133: "2.773371", 36_110: "2.773203", 14_196: "2.758639", 23_120: "2.849525",
        123_832: "2.775937", 36_300: "2.774590", 40: "2.7743",
    }  # fmt: skip
    ranked = [x for x in RESULTS if x.rank]
    assert {x.rank: f"{x.exponent:.{len(published[x.rank]) - 2}f}" for x in ranked} == published
    assert all(x.reported_exponent is None for x in ranked)


def test_a_printed_exponent_is_still_a_bound():
    for table in TABLES:
        for record, line in zip(table, str(table).splitlines()[1:], strict=True):
            shown = next(float(word) for word in line.split() if word.startswith("2."))
            assert 0 <= shown - record.exponent < 1e-6
        assert table._repr_html_().count("<tr>") == len(table) + 1


def test_claims_and_approximate_schemes_are_kept_apart():
    assert [x for x in RESULTS if x.evidence == "claimed"] == list(history.claims())
    assert not any(x.approximate for x in history.records("feasible"))


# The exponents of the published ranks.
LARGE = {23120: 2.849525, 143640: 2.795123, 36133: 2.773371, 36300: 2.774590, 36110: 2.773203}
LARGE |= {14196: 2.758639}


@pytest.mark.parametrize("record", [x for x in RESULTS if x.evidence == "built"], ids=name)
def test_what_is_called_built_is_built(record, rng):
    scheme = record.scheme()
    assert (scheme.shapes, scheme.rank) == (record.shapes, record.rank)
    assert scheme.is_approximate == record.approximate
    if record.rank < 100:
        assert scheme.verify()
    elif scheme.rank in LARGE:
        assert scheme.exponent == pytest.approx(LARGE[scheme.rank], abs=1e-6)
        (A, B), p = rng.integers(-99, 100, (2, *scheme.shape[:2])), 32749
        # Residues are much faster than fractions.
        C = (scheme.reduce(p) if scheme.ring == "Q" else scheme).evaluate(A, B)
        assert np.array_equal(C % p, A @ B % p)


def test_the_large_schemes_are_among_those_built():
    assert set(LARGE) <= {x.rank for x in RESULTS if x.evidence == "built"}


def test_the_others_say_that_they_are_not_built():
    for record in RESULTS:
        if record.evidence != "built":
            with pytest.raises(ValueError, match=f"is only {record.evidence}"):
                record.scheme()


@pytest.mark.parametrize("ring", ["Q", "Z", "Z/2"])
def test_best_ranks_obey_the_laws_of_rank(ring):
    def rank(*shape):
        return history.best_rank(*shape, ring)

    for m, k, n in itertools.product(range(1, 7), repeat=3):
        assert rank(m, k, n) == rank(k, n, m) == rank(n, k, m) <= history.best_rank(m, k, n, "Z")
        for part in range(1, n):
            assert rank(m, k, part) < rank(m, k, n) <= rank(m, k, part) + rank(m, k, n - part)
    assert rank(1, 10, 20) == 200


def test_best_ranks_are_no_worse_than_published_schemes(shared_data):
    for suffix, ring in ("r", "Z"), ("f2", "Z/2"):
        path = shared_data / "schemes" / "alphatensor" / f"factorizations_{suffix}_upto5.json"
        for key, factors in json.loads(path.read_text()).items():
            best = history.best_rank(*map(int, key.split(",")), ring)
            assert 0.9 * len(factors["u"][0]) < best <= len(factors["u"][0])


def recursive_cost(n, leaf, additions):
    if n == leaf:
        return 2 * n**3 - n**2
    return 7 * recursive_cost(n // 2, leaf, additions) + additions * (n // 2) ** 2


@pytest.mark.parametrize(
    ("scheme", "additions"), [(bilinear.strassen, 18), (bilinear.winograd, 15)]
)
def test_crossover_against_a_search_of_all_recursions(scheme, additions):
    wins = sorted(
        (n, leaf, cost)
        for leaf, levels in itertools.product(range(1, 30), range(1, 12))
        if (cost := recursive_cost(n := leaf << levels, leaf, additions)) < 2 * n**3 - n**2
    )
    for leaf in None, *range(1, 30):
        found = history.crossover(scheme(), leaf=leaf)
        first = next(win for win in wins if leaf in (None, win[1]))
        assert (found.order, found.leaf, found.cost) == first
        assert found.shape == (found.leaf << found.levels,) * 3


def test_crossover_of_a_rectangular_scheme():
    scheme = bilinear.strassen() * bilinear.classical(1, 2, 3)
    found = history.crossover(scheme)
    b = found.leaf
    assert found.shape == (2 * b, 4 * b, 6 * b)
    assert (found.order - 1) ** 3 < 48 * b**3 <= found.order**3
    gains = [12 * x * x * (8 * x - 1) - scheme.operations(1, x).total for x in (b - 1, b)]
    assert gains[0] <= 0 < gains[1] == found.classical_cost - found.cost


def test_crossover_of_bini_is_where_interpolation_is_paid_for():
    bini = bilinear.bini()
    assert [(bini**h).exact().rank for h in (1, 2)] == [3 * 10, 5 * 100]
    for against, base in (None, 12), (bilinear.strassen(), 12 ** (math.log2(7) / 3)):
        h = next(h for h in range(1, 999) if (2 * h + 1) * 10**h < Fraction(base) ** h)
        found = history.crossover(bini, against=against)
        assert (found.levels, found.shape) == (h, (3**h, 2**h, 2**h))
        assert (found.cost, found.classical_cost) == ((2 * h + 1) * 10**h, 12**h)


def test_crossover_of_disjoint_products_against_the_largest_part_of_every_power():
    volumes = []
    for h in range(1, 130):
        rank = (2 * h + 1) * 17**h
        parts = [(math.comb(h, i), 16**i * 9 ** (h - i)) for i in range(h + 1)]
        copies, volume = max(parts, key=math.prod)
        calls = -(-rank // copies)
        volumes += [volume**j for j in range(1, 9) if rank * calls ** (j - 1) < volume**j]
    (record,) = (x for x in history.records() if x.rank == 17)
    found = history.crossover(record)
    assert found.cost < found.classical_cost == math.prod(found.shape) == min(volumes)


def test_crossover_in_multiplications():
    assert history.crossover(bilinear.strassen(), count="multiplications").order == 2
    # 112 products are 56 pairs, and 112·56^(j-1) first falls below 64^j at j = 6.
    found = history.crossover(bilinear.aggregation_pair(4, 4, 4))
    assert (found.order, found.cost) == (4**6, 112 * 56**5)
    assert "e+" in repr(history.crossover(bilinear.bini(), against=2.782))


@pytest.mark.parametrize(
    ("scheme", "options", "error", "message"),
    [
        (bilinear.classical(2, 2, 2), {}, ValueError, "never wins"),
        (bilinear.winograd() ** 2, {"against": bilinear.strassen()}, ValueError, "never wins"),
        (bilinear.bini(), {"against": 2.7799}, ValueError, "more than 10,000 levels"),
        (bilinear.bini(), {"count": "operations"}, ValueError, "needs an exact scheme"),
        (bilinear.bini(), {"leaf": 8}, ValueError, "leaf needs an exact scheme"),
        (bilinear.bini(), {"against": math.nan}, ValueError, "from 2 to 3"),
        (bilinear.bini(), {"against": "strassen"}, TypeError, "against must be"),
        (bilinear.bini(), {"count": "time"}, ValueError, "count must be"),
        (bilinear.strassen(), {"leaf": 0}, ValueError, "leaf must be at least 1"),
        (bilinear.karatsuba(), {}, ValueError, "not for matrix products"),
        (bilinear.Scheme(*np.ones((3, 2, 4), int), (2, 2, 2)), {}, ValueError, "is wrong"),
        (bilinear.winograd_1968(4), {}, TypeError, "not CommutativeScheme"),
        (history.records()[-1], {}, ValueError, "only reported"),
    ],
)
def test_crossover_refuses(scheme, options, error, message):
    with pytest.raises(error, match=message):
        history.crossover(scheme, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: history.records("all"), "sizes must be"),
        (lambda: history.plot("feasible", claims=True), "about unrestricted sizes"),
        (lambda: history.best_rank(2, 2, 7), "sizes up to 6"),
        (lambda: history.best_rank(0, 2, 2), "m must be at least 1"),
        (lambda: history.best_rank(2, 2, 2, 2), "ring must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    ("sizes", "claims"), [("feasible", False), ("unrestricted", False), ("unrestricted", True)]
)
def test_plots_draw_the_records_with_labels_apart_and_inside(sizes, claims):
    pyplot.switch_backend("agg")
    figure = history.plot(sizes, claims=claims)
    figure.canvas.draw()
    (axes,) = figure.axes
    exponents = [x.exponent for x in history.records(sizes)]
    assert list(axes.lines[0].get_ydata()[:-1]) == exponents
    assert np.all(np.diff(axes.lines[0].get_xdata()) >= 0)
    boxes = [Text.get_window_extent(label) for label in axes.texts]
    assert len(boxes) == len(exponents) + claims * len(history.claims())
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(box.x1, box.y1) for box in boxes)
    pyplot.close(figure)


def test_a_plot_without_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"extra \[plot\]"):
        history.plot()
