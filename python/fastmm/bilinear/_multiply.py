"""One level of a scheme on exact matrices of any size, with `fgemm` for the block products.

Invariant: everything is computed modulo one number. Over Z it exceeds twice the largest possible
entry, so the balanced residue is the answer. An approximate scheme takes λ = p (Boyer and Dumas
2016): λ^h·F(λ) has polynomial coefficients, and equals p^h·T modulo p^(h+1).
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from .._args.operands import Field, Operands
from .._matrix.entries import widest
from .._product.general import fgemm
from . import _apa
from ._coefficients import as_rational, residue
from ._evaluate import Array, check_operands, level, on_blocks, operand_list
from ._problem import Problem, entries, narrowed, sides
from ._program import Form, Programs, triple
from ._verify import Equations


def _names(problem: Problem, letter: str) -> list[str]:
    count = len(problem.shapes)
    return [f"{letter}[{i}]" for i in range(count)] if count > 1 else [letter]


def read(problem: Problem, A: Any, B: Any, p: Any) -> tuple[Operands, int | None]:
    """The operands, and the modulus that they and `p` agree on."""
    named: dict[str, Any] = {}
    for letter, operand in (("A", A), ("B", B)):
        named |= zip(_names(problem, letter), operand_list(problem, operand, letter), strict=True)
    given = Operands(p, None, **named)
    if isinstance(given.native, Field):
        raise ValueError(f"multiply works over Z, Q and Z/p: over {given.p!r} use fgemm")
    return given, given.native


def _denominator(arrays: Sequence[Array]) -> int:
    return math.lcm(*{x.denominator for array in arrays for x in array.flat})


def _padded(problem: Problem, a: Sequence[Array], b: Sequence[Array]) -> list[list[Array]]:
    """The operands with zeros added, so that every block has one size."""
    parts = [
        [-(-size // count) for size, count in zip((*x.shape, y.shape[1]), shape, strict=True)]
        for x, y, shape in zip(a, b, problem.shapes, strict=True)
    ]
    block = triple(max(1, *sizes) for sizes in zip(*parts, strict=True))
    padded: list[list[Array]] = [[], []]
    for operand, matrices in enumerate((a, b)):
        for matrix, shape in zip(matrices, problem.shapes, strict=True):
            whole = np.zeros(
                np.multiply(sides(shape, operand), sides(block, operand)), matrix.dtype
            )
            whole[: matrix.shape[0], : matrix.shape[1]] = matrix
            padded[operand].append(whole)
    return padded


def _modulo(
    problem: Problem, programs: Programs, a: Sequence[Array], b: Sequence[Array], modulus: int
) -> list[Array]:
    """The outputs mod `modulus`, from integer operands."""
    reduced = triple(x.mapped(lambda c: residue(as_rational(c), modulus)) for x in programs)
    # Below 2^31, residue + residue·residue < 2^31 + 2^62 fits int64.
    kind = np.int64 if modulus < 2**31 else object
    a, b = ([(x % modulus).astype(kind) for x in side] for side in (a, b))

    def linear(form: Form, nodes: Sequence[Any]) -> Any:
        result = nodes[0] * 0
        for index, c in form.items():
            result = (result + nodes[index] * c) % modulus
        return result

    def scalars(x: Any, y: Any) -> Any:
        return x * y % modulus

    def blocks(x: Array, y: Array) -> Any:
        return fgemm(x, y, modulus).astype(kind)

    if not problem.shapes:
        product = scalars if a[0].ndim == 1 else blocks
        outputs = level(reduced, list(a[0]), list(b[0]), product, linear)
        return [np.array(outputs, dtype=kind).astype(object)]
    results = on_blocks(problem, reduced, _padded(problem, a, b), (scalars, blocks), linear)
    triples = zip(results, a, b, strict=True)
    return [c[: x.shape[0], : y.shape[1]].astype(object) for c, x, y in triples]


def _residues(equations: Equations, a: Sequence[Array], b: Sequence[Array], p: int) -> list[Array]:
    if not equations.approximate:
        return _modulo(equations.problem, equations.programs, a, b, p)
    polynomial, order = _apa.without_poles(equations.programs)
    a, b = ([x % p for x in side] for side in (a, b))
    results = _modulo(equations.problem, _apa.at(polynomial, p), a, b, p ** (order + 1))
    return [c // p**order for c in results]


def _bound(problem: Problem, a: Sequence[Array], b: Sequence[Array]) -> int:
    """No output of integer operands is larger than this."""
    x, y = (max(np.abs(array).max(initial=0) for array in side) for side in (a, b))
    weight = 1 if problem.shapes else sum(math.ceil(max(c, -c)) for _, c in entries(problem))
    return weight * int(max(array.shape[-1] for array in a)) * int(x) * int(y)


def multiply(equations: Equations, given: Operands, p: int | None) -> Any:
    """The scheme must hold mod p; if it is approximate, over Q."""
    problem = equations.problem
    a, b = ([given.array(name).astype(object) for name in _names(problem, x)] for x in "AB")
    check_operands(problem, a, b)
    # The tensor's own denominator goes into A, so that every output is an integer.
    scales = _denominator(a) * problem._denominator, _denominator(b)
    denominator, whole = math.prod(scales), np.frompyfunc(int, 1, 1)
    a, b = ([whole(x * scale) for x in side] for side, scale in zip((a, b), scales, strict=True))
    if p is None:
        candidates = itertools.count(2 * _bound(problem, a, b) + 2)
        modulus = next(m for m in candidates if math.gcd(m, equations.denominator) == 1)
        half = modulus // 2
        results = [(c + half) % modulus - half for c in _residues(equations, a, b, modulus)]
        if denominator > 1:
            results = [c * Fraction(1, denominator) for c in results]
        else:
            results = [narrowed(c) for c in results]
    else:
        kind = widest(p) if p <= 2**64 else object
        inverse = pow(denominator, -1, p)
        results = [(c * inverse % p).astype(kind) for c in _residues(equations, a, b, p)]
    return [*map(given.result, results)] if len(results) > 1 else given.result(results[0])
