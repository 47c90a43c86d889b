"""Fair timing beside numpy, with nothing but numpy installed."""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

from .._files.limits import default_limit, format_bytes

_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_ROUNDS = 3
# Operands, results and their floating-point copies, in bytes for each entry of one matrix.
_BYTES_PER_ENTRY = 80


def rerun_with_threads(command: str, options: argparse.Namespace) -> int | None:
    """Run `command` in a process whose BLAS has `options.threads` threads, and give its status.

    A BLAS reads its thread count when numpy is imported, which has happened by now. The result is
    None if this process already has that count.
    """
    needed = _BYTES_PER_ENTRY * options.size**2
    if needed > 2 * default_limit():
        raise MemoryError(f"size {options.size} needs {format_bytes(needed)} of memory")
    wanted = dict.fromkeys(_BLAS_THREADS, str(options.threads))
    if wanted.items() <= os.environ.items():
        return None
    program = f"import sys; sys.path[:] = {sys.path!r}; import fastmm.cli as c; sys.exit(c.main())"
    arguments = [command, f"--size={options.size}", f"--threads={options.threads}"]
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments], env=os.environ | wanted
    ) as child:
        try:
            status = child.wait()
        except KeyboardInterrupt:
            # The terminal signals both processes, and the child is the one to report it.
            try:
                status = child.wait(1)
            except subprocess.TimeoutExpired:
                child.kill()
                raise KeyboardInterrupt from None
    if status < 0:
        raise ChildProcessError(f"{command} was ended by signal {-status}")
    return status


def conditions(threads: int) -> str:
    """What a reader must know to judge the times."""
    count = "1 thread" if threads == 1 else f"{threads} threads"
    text = f"{count} for fastmm against {count} for numpy; the best of {_ROUNDS} runs each."
    if kernel := os.environ.get("OPENBLAS_CORETYPE"):
        text += f"\nOPENBLAS_CORETYPE={kernel} is set, which may slow numpy: unset it to be fair."
    return text


def best_times(calls: Sequence[Callable[[], Any]]) -> list[tuple[float, Any]]:
    """The least time and the last result of each call. The calls take turns."""
    best: list[tuple[float, Any]] = [(float("inf"), None)] * len(calls)
    for _ in range(_ROUNDS):
        for k, call in enumerate(calls):
            start = time.perf_counter()
            result = call()
            best[k] = min(best[k][0], max(time.perf_counter() - start, 1e-9)), result
    return best


def format_time(seconds: float) -> str:
    return f"{seconds * 1e3:9.{1 if seconds >= 0.01 else 3}f} ms"
