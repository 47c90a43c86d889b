"""The problems that are timed: each makes its seeded inputs and checks an answer.

An answer is verified against the inputs where that is cheap. Otherwise (ranks, determinants,
characteristic polynomials, echelon forms) all who solve the same problem must agree.
"""

import dataclasses
import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from . import exact
from .exact import WITNESS, Array, require

Inputs = tuple[Array, ...]
P = TypeVar("P", bound="Problem")

_first_answers: dict["Problem", Hashable] = {}


@dataclass(frozen=True)
class Problem:
    """A call of `function` on n×n inputs over GF(p^degree), Z/p, or Z where p is None."""

    function: ClassVar[str]
    #: Operations of the classical algorithm, in units of n³.
    cubic_cost: ClassVar[float]

    n: int
    p: int | None = None
    degree: int = 1
    #: Over Z, entries lie in [-bound, bound).
    bound: int = 2**31

    def inputs(self, rng: np.random.Generator) -> Inputs:
        """The operands."""
        return (self.random(rng, self.n, self.n),)

    def check(self, inputs: Inputs, answer: Any) -> None:
        """Raises `WrongResult` if the answer is wrong."""
        raise NotImplementedError

    @property
    def operations(self) -> float:
        """The operation count by which a time becomes a rate."""
        return self.cubic_cost * self.n**3

    def resized(self: P, size: Callable[[int], int]) -> P:
        """The same problem with every dimension mapped by `size`."""
        names = [name for name in ("m", "k", "n") if getattr(self, name, None)]
        sizes: dict[str, Any] = {name: size(getattr(self, name)) for name in names}
        return dataclasses.replace(self, **sizes)

    def random(self, rng: np.random.Generator, *shape: int) -> Array:
        """Uniform entries of the domain."""
        if self.p is not None:
            order = self.p**self.degree
            return rng.integers(order, size=shape, dtype=np.int64 if order <= 2**63 else np.uint64)
        if self.bound <= 2**63:
            return rng.integers(-self.bound, self.bound, size=shape)
        length = self.bound.bit_length() // 8 + 1
        draws = (int.from_bytes(rng.bytes(length), "big") for _ in range(np.prod(shape)))
        entries = [draw % (2 * self.bound) - self.bound for draw in draws]
        return np.array(entries, dtype=object).reshape(shape)

    def require_product(self, a: Array, b: Array, c: Array) -> None:
        """Requires a·b = c in the domain."""
        if self.p is None or self.degree == 1:
            exact.require_product(a, b, c, self.p or WITNESS)
        else:
            import flint

            conway = flint.fq_default_ctx(self.p, self.degree).modulus().coeffs()
            exact.require_extension_product(a, b, c, self.p, [int(x) for x in conway])

    def require_reduced(self, answer: Array) -> None:
        """Requires canonical representatives."""
        if self.p is not None:
            order = self.p**self.degree
            require(int(answer.min()) >= 0 and int(answer.max()) < order, "an entry is not reduced")

    def require_agreement(self, answer: Hashable) -> None:
        """Requires the answer that the first contender gave."""
        require(_first_answers.setdefault(self, answer) == answer, "the contenders disagree")


@dataclass(frozen=True)
class Product(Problem):
    """An m×k matrix times a k×n one, or `stack` such products; m and k default to n."""

    function = "fgemm"

    m: int | None = None
    k: int | None = None
    stack: int | None = None

    @property
    def shape(self) -> tuple[int, int, int]:
        """(m, k, n)."""
        return self.m or self.n, self.k or self.n, self.n

    @property
    def operations(self) -> float:
        m, k, n = self.shape
        return 2.0 * m * k * n * (self.stack or 1)

    def inputs(self, rng: np.random.Generator) -> Inputs:
        m, k, n = self.shape
        stack = [self.stack] if self.stack else []
        return self.random(rng, *stack, m, k), self.random(rng, *stack, k, n)

    def check(self, inputs: Inputs, answer: Any) -> None:
        a, b = inputs
        self.require_reduced(answer)
        if self.stack:
            assert self.p is not None
            kind = np.int64 if self.shape[1] * self.p**2 < 2**63 else object
            require(a.astype(kind) @ b.astype(kind) % self.p == answer, "a product is wrong")
        else:
            self.require_product(a, b, answer)


class MatrixVector(Product):
    """An n×n matrix times a one-dimensional array."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.n, self.n, 1

    def inputs(self, rng: np.random.Generator) -> Inputs:
        return self.random(rng, self.n, self.n), self.random(rng, self.n)

    def check(self, inputs: Inputs, answer: Any) -> None:
        super().check((inputs[0], inputs[1][:, None]), answer.reshape(-1, 1))


@dataclass(frozen=True)
class Rank(Problem):
    """The rank of a random m×n matrix, or of one built to have the small rank `rank`."""

    function = "rank"

    m: int | None = None
    rank: int | None = None

    @property
    def operations(self) -> float:
        short, long = sorted((self.m or self.n, self.n))
        return short**2 * (long - short / 3)

    def inputs(self, rng: np.random.Generator) -> Inputs:
        m = self.m or self.n
        if self.rank is None:
            return (self.random(rng, m, self.n),)
        assert self.p is not None
        assert self.rank * self.p**2 < 2**53
        left, right = self.random(rng, m, self.rank), self.random(rng, self.rank, self.n)
        return ((left.astype(float) @ right.astype(float)).astype(np.int64) % self.p,)

    def check(self, inputs: Inputs, answer: Any) -> None:
        if self.rank is not None:
            require(answer == self.rank, f"the rank is {self.rank}, not {answer}")
        self.require_agreement(int(answer))


class Determinant(Problem):
    """The determinant."""

    function = "det"
    cubic_cost = 2 / 3

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_agreement(int(answer))


class Charpoly(Problem):
    """The characteristic polynomial."""

    function = "charpoly"
    cubic_cost = 2

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_agreement(tuple(int(coefficient) for coefficient in answer))


def _invertible(problem: Problem, rng: np.random.Generator) -> Array:
    """A random matrix; for a small p, where it might be singular, a product PLU."""
    assert problem.degree == 1
    a = problem.random(rng, problem.n, problem.n)
    if problem.p is None or problem.p > 2**16:
        return a
    identity = np.eye(problem.n)
    product = (np.tril(a, -1) + identity) @ (np.triu(a, 1) + identity)
    return rng.permutation(product.astype(np.int64) % problem.p)


class Inverse(Problem):
    """The inverse mod p."""

    function = "inv"
    cubic_cost = 2

    def inputs(self, rng: np.random.Generator) -> Inputs:
        return (_invertible(self, rng),)

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_reduced(answer)
        self.require_product(inputs[0], answer, np.eye(self.n, dtype=np.int64))


class TriangularSolve(Problem):
    """X with TX = B, for an upper triangular T and a square B."""

    function = "trsm"
    cubic_cost = 1

    def inputs(self, rng: np.random.Generator) -> Inputs:
        t = np.triu(self.random(rng, self.n, self.n))
        np.fill_diagonal(t, np.maximum(t.diagonal(), 1))
        return t, self.random(rng, self.n, self.n)

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_reduced(answer)
        self.require_product(inputs[0], answer, inputs[1])


class Solve(Problem):
    """x with Ax = b, mod p or as fractions, for one right-hand side."""

    function = "solve"
    cubic_cost = 2 / 3

    def inputs(self, rng: np.random.Generator) -> Inputs:
        return _invertible(self, rng), self.random(rng, self.n, 1)

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_reduced(answer)
        x = exact.residues(answer, WITNESS) if self.p is None else answer
        self.require_product(inputs[0], x, inputs[1])


class Dixon(Solve):
    """The solution over Q as (numerators, denominator)."""

    function = "dixon"

    def check(self, inputs: Inputs, answer: Any) -> None:
        numerators, denominator = answer
        require(denominator % WITNESS != 0, "the denominator is zero")
        super().check(inputs, exact.residues(numerators, WITNESS) * pow(denominator, -1, WITNESS))


@dataclass(frozen=True)
class Binary(Problem):
    """A problem over GF(2) whose matrices, answers too, are in `np.packbits` form."""

    p: int | None = 2

    def random(self, rng: np.random.Generator, *shape: int) -> Array:
        rows, columns = shape
        packed = rng.integers(256, size=(rows, (columns + 7) // 8), dtype=np.uint8)
        packed[:, -1] &= 0xFF << (-columns % 8) & 0xFF
        return packed


class BinaryProduct(Binary):
    """The product over GF(2)."""

    function = "fgemm"
    cubic_cost = 2

    def inputs(self, rng: np.random.Generator) -> Inputs:
        return self.random(rng, self.n, self.n), self.random(rng, self.n, self.n)

    def check(self, inputs: Inputs, answer: Any) -> None:
        exact.require_binary_product(inputs[0], inputs[1], answer)


class BinaryRref(Binary):
    """The reduced row echelon form over GF(2)."""

    function = "rref"
    cubic_cost = 1

    def check(self, inputs: Inputs, answer: Any) -> None:
        self.require_agreement(hashlib.sha256(np.ascontiguousarray(answer).data).digest())


class BinaryRank(Binary):
    """The rank over GF(2) of a matrix whose last 64 rows are sums of two others."""

    function = "rank"
    cubic_cost = 2 / 3

    def inputs(self, rng: np.random.Generator) -> Inputs:
        a = self.random(rng, self.n, self.n)
        a[-64:] = a[:64] ^ a[1:65]
        return (a,)

    def check(self, inputs: Inputs, answer: Any) -> None:
        # The other rows are dependent with probability below 2^-64.
        require(answer == self.n - 64, f"the rank is {self.n - 64}, not {answer}")
