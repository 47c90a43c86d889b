"""The peers written in C and C++, called through the drivers. Conversions are not timed."""

from collections.abc import Callable
from ctypes import c_char_p
from typing import Any

import numpy as np

from .case import Case, Trial
from .drivers import Unsupported, entry
from .exact import Array
from .problems import BinaryProduct, BinaryRref, Dixon, Inputs, Problem, Product

# FFLAS-FFPACK's own threshold between its two floating-point types.
FLOAT_BELOW = 800
# The largest modulus of `ModularBalanced<double>`.
DOUBLE_LIMIT = 189812531
REVERSED_BITS = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")


def fflas(problem: Problem, threads: int = 1) -> Case:
    """FFLAS-FFPACK on balanced floats or doubles, with Winograd's algorithm, over OpenBLAS."""
    return Case("FFLAS-FFPACK", problem, _fflas, threads=threads)


def _fflas(problem: Problem, inputs: Inputs) -> Trial:
    p, n, function = problem.p, problem.n, problem.function
    if p is None or not 3 <= p <= DOUBLE_LIMIT:
        raise Unsupported(f"has no floating-point field for p = {p}")
    dtype = "float32" if p < FLOAT_BELOW and function != "charpoly" else "float64"

    def balance(x: Array) -> Array:
        floats = x.astype(dtype)
        np.subtract(floats, p, out=floats, where=floats > p // 2)
        return floats

    def bind(name: str, *arguments: Any) -> Any:
        return entry("fflas", f"{name}_{dtype}", p, *arguments)

    def check(floats: Array) -> None:
        answer = floats.astype(np.int64)
        problem.check(inputs, np.remainder(answer, p, out=answer))

    originals = [balance(x) for x in inputs]
    if isinstance(problem, Product):
        c = np.ones(problem.shape[::2], dtype)
        return Trial(bind("product", *problem.shape, *originals, c), lambda _: check(c))
    work = [x.copy() for x in originals]

    def reset() -> None:
        for copy, original in zip(work, originals, strict=True):
            copy[...] = original

    if function == "rank":
        return Trial(bind("pluq", *work[0].shape, *work), lambda r: problem.check(inputs, r), reset)
    if function == "charpoly":
        polynomial = np.zeros(n + 1)
        return Trial(bind("charpoly", n, *work, polynomial), lambda _: check(polynomial), reset)
    if function == "inv":
        return Trial(bind("invert", n, *work), lambda _: check(work[0]), reset)
    return Trial(bind(function, n, work[1].shape[1], *work), lambda _: check(work[1]), reset)


def ntl(problem: Problem) -> Case:
    """NTL's `mat_zz_p`."""
    return Case("NTL", problem, _ntl)


def _ntl(problem: Problem, inputs: Inputs) -> Trial:
    if problem.p is None or problem.p >= entry("ntl", "modulus_bound")():
        raise Unsupported(f"has no word-size field for p = {problem.p}")
    resume = entry("ntl", "set_modulus", problem.p)
    resume()
    answer = np.zeros((len(inputs[0]), inputs[-1].shape[1]), np.int64)
    handles = [entry("ntl", "load", *x.shape, x)() for x in (answer, *inputs)]

    def check(_: Any) -> None:
        entry("ntl", "store", handles[0], answer)()
        problem.check(inputs, answer)

    def free() -> None:
        for handle in handles:
            entry("ntl", "release", handle)()

    if problem.function == "rank":
        run, reset = entry("ntl", "rank", handles[0]), entry("ntl", "copy", *handles)
        return Trial(run, lambda rank: problem.check(inputs, rank), reset, free, resume)
    function = {"fgemm": "product", "inv": "invert"}[problem.function]
    return Trial(entry("ntl", function, *handles), check, None, free, resume)


def iml(problem: Dixon) -> Case:
    """IML's `nonsingSolvMM`, over OpenBLAS."""
    return Case("IML", problem, _iml)


def _iml(problem: Dixon, inputs: Inputs) -> Trial:
    def check(_: Any) -> None:
        *numerators, denominator = (
            int(entry("iml", "solution_entry", i, returns=c_char_p)(), 16)
            for i in range(problem.n + 1)
        )
        problem.check(inputs, (np.array(numerators, dtype=object)[:, None], denominator))

    return Trial(entry("iml", "solve", problem.n, *inputs), check)


def m4ri(problem: BinaryProduct | BinaryRref) -> Case:
    """M4RI's Strassen-Winograd product, or its echelon form by PLUQ."""
    return Case("M4RI", problem, _m4ri)


def _handles(field: str, n: int, arrays: list[Array]) -> tuple[list[int], Callable[[], Any]]:
    """Matrices in M4RI's memory, and the function that frees them."""
    handles = [entry("m4ri", f"{field}_load", n, n, x)() for x in arrays]
    return handles, lambda: [entry("m4ri", f"{field}_free", handle)() for handle in handles]


def _m4ri(problem: Problem, inputs: Inputs) -> Trial:
    packed = np.zeros_like(inputs[0])
    handles, free = _handles("gf2", problem.n, [packed, *(REVERSED_BITS[x] for x in inputs)])

    def check(_: Any) -> None:
        entry("m4ri", "gf2_store", handles[0], packed)()
        problem.check(inputs, REVERSED_BITS[packed])

    if problem.function == "fgemm":
        return Trial(entry("m4ri", "gf2_product", *handles), check, close=free)
    reset = entry("m4ri", "gf2_copy", *handles)
    return Trial(entry("m4ri", "gf2_rref", handles[0]), check, reset, free)


def m4rie(problem: Product) -> Case:
    """M4RIE's Karatsuba product over GF(256), on its bit-sliced form."""
    assert (problem.p, problem.degree) == (2, 8)
    return Case("M4RIE", problem, _m4rie)


def _m4rie(problem: Product, inputs: Inputs) -> Trial:
    c = np.zeros((problem.n, problem.n), np.uint8)
    handles, free = _handles("gf256", problem.n, [c, *(x.astype(np.uint8) for x in inputs)])

    def check(_: Any) -> None:
        entry("m4ri", "gf256_store", handles[0], c)()
        problem.check(inputs, c)

    reset = entry("m4ri", "gf256_clear", handles[0])
    return Trial(entry("m4ri", "gf256_add_product", *handles), check, reset, free)
