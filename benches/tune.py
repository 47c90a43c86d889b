"""The measurements behind the cutoffs of the product: `python benches/tune.py [TOPIC ...]`.

The variants of a line run in turn, round after round. Each is shown with its best rate in
effective Gop/s, and with the median over the rounds of its speed relative to the first variant,
which holds up on a machine whose speed drifts.
"""

import argparse
import itertools
import statistics
import time
from collections.abc import Callable
from typing import Any

import fastmm
import numpy as np
from fastmm import _core

Variant = tuple[dict[str, Any], dict[str, int]]
"""The options of `fgemm`, and the cutoffs to replace."""

CLASSICAL: Variant = {"algorithm": "classical"}, {}
SECONDS = 1.0


def compare(p: int, shape: tuple[int, int, int], variants: dict[str, Variant]) -> None:
    m, k, n = shape
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, p, (m, k)), rng.integers(0, p, (k, n))
    times: dict[str, list[float]] = {name: [] for name in variants}
    start, rounds = time.perf_counter(), 0
    while rounds < 3 or time.perf_counter() - start < SECONDS:
        rounds += 1
        for name, (options, cutoffs) in variants.items():
            _core.set_cutoffs(cutoffs)
            before = time.perf_counter()
            fastmm.fgemm(a, b, p, **{"threads": 1, **options})
            times[name].append(time.perf_counter() - before)
    _core.set_cutoffs({})
    first = next(iter(times.values()))
    cells = [
        f"{name} {2e-9 * m * k * n / min(own):.1f} "
        f"({statistics.median(x / y for x, y in zip(first, own, strict=True)):.2f})"
        for name, own in times.items()
    ]
    print(f"p={p} {m}×{k}×{n}: " + ", ".join(cells), flush=True)


def sweep(name: str, values: list[int], **options: Any) -> dict[str, Variant]:
    return {f"{name}={value}": (options, {name: value}) for value in values}


def levels() -> None:
    """How many levels pay, fused and above those."""
    for p, n in itertools.product((37, 3329, 131071), (512, 1024, 2048)):
        depths: dict[str, Variant] = {
            f"{above}+{fused}": ({}, {"least_leaf": n >> above, "fused_levels": fused})
            for above, fused in itertools.product(range(3), repeat=2)
        }
        compare(p, (n,) * 3, {"auto": ({}, {}), **depths})


def schemes() -> None:
    """One level of each scheme against the classical product and the automatic plan."""
    names = ["winograd", "strassen", "bodrato", "bini", "kaporin"]
    forced: dict[str, Variant] = {name: ({"algorithm": name, "levels": 1}, {}) for name in names}
    for p in (11, 37, 1009):
        compare(p, (2304,) * 3, {"classical": CLASSICAL, "auto": ({}, {}), **forced})


def blocks() -> None:
    """The sizes of the packed blocks."""
    for p in (37, 131071):
        for name, sizes in [
            ("a_block_bytes", [4 << 20, 1 << 20, 2 << 20, 8 << 20]),
            ("b_block_percent", [57, 30, 45, 70]),
            ("block_steps", [512, 256, 384]),
        ]:
            compare(p, (2048,) * 3, sweep(name, sizes, algorithm="classical"))


def threads() -> None:
    """The least task that pays for a thread."""
    for n in (384, 576):
        tasks = sweep("task_cycles", [3 * 10**5, 10**6, 3 * 10**6], threads=2)
        compare(37, (n,) * 3, {"one thread": ({}, {}), **tasks})


def thin() -> None:
    """The strips of thin products."""
    for shape in [(4096, 4096, 1), (1, 4096, 4096), (4096, 16, 4096)]:
        compare(37, shape, sweep("strip_bytes", [2**40, 2**15, 2**17, 2**19]))


def main() -> None:
    topics: dict[str, Callable[[], None]] = {
        topic.__name__: topic for topic in (levels, schemes, blocks, threads, thin)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    chosen = parser.parse_args().topics or list(topics)
    if unknown := set(chosen) - set(topics):
        parser.error(f"unknown topics: {', '.join(sorted(unknown))}")
    fastmm.show_config()
    for name in chosen:
        print(f"\n{name}: {topics[name].__doc__}")
        topics[name]()


if __name__ == "__main__":
    main()
