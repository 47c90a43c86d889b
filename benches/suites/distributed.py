"""Dask.

A `LocalCluster` of two worker processes with one thread each, on loopback, against the local call
on two threads. The inputs are `int64` dask arrays that the workers already hold, and a product
stays on the workers as `int64`.
Rows marked "no trimming" unset `MALLOC_TRIM_THRESHOLD_`, which Dask sets for its workers by default
(see [Dask](distributed.md#overhead)).
"""

import contextlib
import gc
import logging
import os
import time
from typing import Any
from unittest import mock

from harness.case import Case, Trial
from harness.contenders import ours
from harness.drivers import MissingPeer
from harness.problems import Charpoly, Inputs, Problem, Product, Rank, Solve
from harness.rows import Entry, Row

WORKERS = 2


def _on_cluster(problem: Problem, inputs: Inputs, chunks: int, trim: bool) -> Trial:
    try:
        import dask
        import dask.array as da
        import distributed
    except ImportError:
        raise MissingPeer("needs dask[array,distributed]") from None
    import fastmm

    logging.getLogger("distributed").setLevel(logging.ERROR)
    stack = contextlib.ExitStack()
    setting = {} if trim else {"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None}
    # Starting a worker also sets its variables in this process, where the next one would find them.
    with mock.patch.dict(os.environ), dask.config.set(setting):
        cluster = distributed.LocalCluster(
            WORKERS, 1, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        )
    client = stack.enter_context(distributed.Client(stack.enter_context(cluster)))
    client.run(exec, "import fastmm.distributed, dask.array")

    def place(x: Any) -> Any:
        side = -(-len(x) // chunks)
        starts = [range(0, n, side) for n in x.shape]
        rows = [[x[i : i + side, j : j + side].copy() for j in starts[1]] for i in starts[0]]
        held = [zip(client.scatter(row, hash=False), row, strict=True) for row in rows]
        return da.block([[da.from_delayed(f, b.shape, b.dtype) for f, b in row] for row in held])

    if problem.p is None:
        function = getattr(fastmm.distributed, problem.function)
        return Trial(
            lambda: function(*inputs), lambda r: problem.check(inputs, r), close=stack.close
        )
    operands = client.persist([place(x) for x in inputs])
    distributed.wait(operands)
    results: list[Any] = []

    def run() -> Any:
        if problem.function != "fgemm":
            with client.as_current():
                return getattr(fastmm.distributed, problem.function)(*operands, problem.p)
        results.append(client.persist(fastmm.fgemm(operands[0], operands[1], problem.p)))
        distributed.wait(results)
        return results[0]

    def reset() -> None:
        # Equal products have equal keys, so one that is still held would not be computed again.
        results.clear()
        gc.collect()
        while any("fgemm" in str(keys) for keys in client.has_what().values()):
            time.sleep(0.01)

    def check(answer: Any) -> None:
        problem.check(inputs, answer.compute(scheduler=client) if results else answer)

    return Trial(run, check, reset, stack.close)


def row(problem: Problem, *, trim: bool, chunks: int = 4, target: float | None = 0.67) -> Row:
    """The call on a cluster, with `chunks` blocks along each side, against the local one."""
    domain = "over Z" if problem.p is None else f"mod {problem.p}"
    name = f"{problem.function} {domain}, n = {problem.n}, {'defaults' if trim else 'no trimming'}"
    case = Case("Dask", problem, _on_cluster, (("chunks", chunks), ("trim", trim)), WORKERS)
    return Row(f"Dask: {name}", case, ours(problem, "local", threads=WORKERS), target)


ROWS: list[Entry] = [
    *(row(Product(8192, 37), trim=trim, chunks=2) for trim in (True, False)),
    *(row(Rank(8192, 37), trim=trim) for trim in (True, False)),
    row(Solve(8192, 65521), trim=False),
    row(Charpoly(300), trim=False, target=None),
]
