"""`fastmm demo`: one product mod 37, compared with numpy's in every entry and in time."""

import argparse

import numpy as np

import fastmm

from ._progress import Progress
from ._timing import best_times, conditions, format_time, rerun_with_threads

P = 37


def run(options: argparse.Namespace) -> int:
    if (status := rerun_with_threads("demo", options)) is not None:
        return status
    n, threads = options.size, options.threads
    print(f"fastmm {fastmm.__version__}: the product of two random {n} x {n} matrices mod {P}\n")
    print(fastmm.plan(n, n, n, P, threads=threads), end="\n\n", flush=True)

    A, B = np.random.default_rng(0).integers(0, P, (2, n, n))
    # Every partial sum is an integer of at most n (P - 1)^2, so floats that hold it are exact.
    real = np.dtype(np.float32 if n * (P - 1) ** 2 <= 2**24 else np.float64)
    A_real, B_real = A.astype(real), B.astype(real)
    with Progress() as progress:
        progress.stage("timing")
        (ours, C), (bare, _), (whole, expected) = best_times(
            [
                lambda: fastmm.fgemm(A, B, P, threads=threads),
                lambda: A_real @ B_real,
                lambda: (A.astype(real) @ B.astype(real)).astype(np.int64) % P,
            ]
        )
    if wrong := np.count_nonzero(expected != C):
        raise ArithmeticError(f"{wrong} of {n * n} entries differ from numpy's product")

    print(conditions(threads))
    for label, seconds in (
        (f"fastmm.fgemm(A, B, p={P}), int64 to int64", ours),
        (f"numpy {real} product alone", bare),
        (f"numpy {real} with conversions and % {P}", whole),
    ):
        print(f"  {label:42}{format_time(seconds)} {2 * n**3 / seconds / 1e9:8.1f} Gop/s")
    print(f"\nChecked: all {n * n:,} entries equal numpy's, which are exact at this size.")
    print(
        f"fastmm runs at {bare / ours:.2f} times the speed of numpy's {real} product alone, "
        f"and {whole / ours:.2f} times that of the whole job."
    )
    return 0
