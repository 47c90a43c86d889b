"""The curves of the sweep: what is measured along each, and which points are faults."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fastmm import _core

from . import timing
from .case import Case
from .contenders import flint, numpy_mod, ours
from .native import DOUBLE_LIMIT, fflas, ntl
from .problems import Inverse, Problem, Product, Rank, Solve

OPERATIONS: dict[str, Callable[[int, int], Problem]] = {
    "product": Product,
    "rank": Rank,
    "inverse": Inverse,
    "solve": Solve,
}
MODULI = {"37": 37, "131071": 131071, "2^61-1": 2**61 - 1}
SIZES = [4, 7, 8, 15, 16, 24, 33, 48, 64, 97, 128, 129, 191, 255, 256, 257, 384, 511, 512, 769]
SIZES += [1024, 1025, 1535, 2047, 2048, 3001, 4096, 4097, 6000, 8192]
THIN = [1, 2, 3, 4, 8, 16, 32, 64, 128]
# A rate below this share of its neighbour's, on a problem that is no harder, is a dip.
DIP = 0.75


@dataclass(frozen=True)
class Point:
    """Rates in Gop/s; `peer` is the best of the peers."""

    x: int
    rate: float | None
    peer: float | None
    peer_name: str
    faults: list[str]


@dataclass(frozen=True)
class Curve:
    """One line of one panel of one figure."""

    figure: str
    panel: str
    label: str
    axis: str
    problems: list[tuple[int, Problem]]
    threads: int = 1
    isa: str | None = None

    @property
    def name(self) -> str:
        """The name by which the curve is selected and reported."""
        return f"{self.figure}: {self.panel}, {self.label}"


def _peers(problem: Problem, threads: int) -> list[Case]:
    """The peers that may be the fastest on the problem."""
    assert problem.p is not None
    has_floats, small = 3 <= problem.p <= DOUBLE_LIMIT, problem.operations < 1e6
    peers = [fflas(problem, threads)] if has_floats else []
    if small or not has_floats:
        peers.append(flint(problem, threads=threads))
    if threads == 1 and problem.function != "solve":
        peers.append(ntl(problem))
    if small and isinstance(problem, Product) and problem.shape[1] * problem.p**2 < 2**63:
        peers.append(numpy_mod(problem))
    return peers


def measure(curve: Curve, budget: float) -> list[Point]:
    """Times the curve. Peers cannot be capped, so a capped curve has none."""
    points = []
    for x, problem in curve.problems:
        peers = [] if curve.isa else _peers(problem, curve.threads)
        cases = [ours(problem, threads=curve.threads, isa=curve.isa), *peers]
        timings = timing.in_turn(cases, timing.Effort(budget))
        own, *rest = [problem.operations / t.seconds / 1e9 if t.seconds else None for t in timings]
        rated = [(rate, peer.label) for rate, peer in zip(rest, peers, strict=True) if rate]
        best, name = max(rated, default=(None, ""))
        points.append(Point(x, own, best, name, [str(t.fault) for t in timings if t.failed]))
    return points


def findings(curve: Curve, points: list[Point]) -> Iterator[str]:
    """Failures, losses and dips.

    A size dips below the next smaller size. A modulus dips below the next larger modulus, whose
    kernel would serve it too; so the steps down the kernel ladder are no dips.
    """
    ordered = points[::-1] if curve.figure == "moduli" else points
    dips = [
        f"{point.x} ({point.rate / before.rate:.2f})"
        for before, point in itertools.pairwise(ordered)
        if before.rate and point.rate and point.rate < DIP * before.rate
    ]
    losses = [
        f"{point.x} ({point.rate / point.peer:.2f} of {point.peer_name})"
        for point in points
        if point.rate and point.peer and point.rate < point.peer
    ]
    failures = [f"{point.x} ({fault})" for point in points for fault in point.faults]
    for kind, places in (("FAILS", failures), ("loses", losses), ("dips", dips)):
        if places:
            yield f"{curve.name} {kind} at {curve.axis} = {', '.join(places)}"


def _largest_prime(bits: int) -> int:
    """The largest prime of so many bits; 2 stands for one bit."""
    from flint import fmpz

    return next(p for p in range(max(2**bits - 1, 2), 1, -1) if fmpz(p).is_prime())


def curves(largest: int) -> Iterator[Curve]:
    """Every curve, with square sizes up to `largest`."""
    for panel, operation in OPERATIONS.items():
        for name, p in MODULI.items():
            # python-flint, the only peer there, is slow: the largest modulus stops at half.
            sizes = [n for n in SIZES if n <= (largest if p <= DOUBLE_LIMIT else largest // 2)]
            along = [(n, operation(n, p)) for n in sizes]
            curve = Curve("sizes", panel, f"mod {name}", "n", along)
            yield curve
            sparse = dataclasses.replace(curve, problems=along[::-2][::-1])
            yield dataclasses.replace(sparse, figure="two threads", threads=2)
            # The last back end is that of the other figures.
            for isa in _core.back_ends()[:-1] if panel in ("product", "rank") else []:
                yield dataclasses.replace(
                    sparse, figure="instruction sets", label=f"mod {name}, {isa}", isa=isa
                )
        n = largest // (4 if panel == "product" else 8)
        along = [(bits, operation(n, _largest_prime(bits))) for bits in range(1, 65)]
        yield Curve("moduli", panel, f"n = {n}", "bits", along)
    for name, p in MODULI.items():
        n = largest // (2 if p <= DOUBLE_LIMIT else 4)
        shapes: dict[str, list[Problem]] = {
            "t×n by n×n": [Product(n, p, m=t) for t in THIN],
            "n×t by t×n": [Product(n, p, k=t) for t in THIN],
            "n×n by n×t": [Product(t, p, m=n, k=n) for t in THIN],
            "t×16n by 16n×t": [Product(t, p, k=16 * n) for t in THIN],
            "rank of t×4n": [Rank(4 * n, p, m=t) for t in THIN],
            "rank of 4n×t": [Rank(t, p, m=4 * n) for t in THIN],
        }
        for panel, problems in shapes.items():
            along = list(zip(THIN, problems, strict=True))
            yield Curve("shapes", panel, f"mod {name}, n = {n}", "t", along)
