"""The oracles: arithmetic in each domain, on object arrays, with no code of fastmm's."""

from fractions import Fraction

import fastmm
import flint
import numpy as np


def array(entries, *shape):
    result = np.empty(len(entries), dtype=object)
    result[:] = entries
    return result.reshape(shape)


def mapped(function, a):
    return array([function(x) for x in a.flat], *a.shape)


def zeros(*shape):
    return np.zeros(shape, dtype=object)


def identity(n):
    return np.eye(n, dtype=np.int64).astype(object)


def pivots_of(echelon):
    return [int(np.flatnonzero(row != 0)[0]) for row in echelon if (row != 0).any()]


class Domain:
    """What follows from a conversion to and from python-flint's matrices."""

    is_field = True

    def mul(self, a, b):
        if 0 in a.shape + b.shape:
            return zeros(len(a), b.shape[1])
        return self.store(self.load(a) * self.load(b))

    def rref(self, a):
        echelon = self.store(self.load(a).rref()[0]) if a.size else a
        return echelon, pivots_of(echelon)

    def rank(self, a):
        return len(self.rref(a)[1])

    def det(self, a):
        return self.scalar(self.load(a).det()) if a.size else 1

    def charpoly(self, a):
        return [self.scalar(c) for c in self.load(a).charpoly().coeffs()] if a.size else [1]

    def minpoly(self, a):
        """The first linear relation among the powers."""
        powers = [identity(len(a))]
        for _ in a:
            powers.append(self.mul(powers[-1], a))
        echelon, pivots = self.rref(np.stack([power.ravel() for power in powers], axis=1))
        return [*self.negate(echelon[: len(pivots), len(pivots)]), 1]

    def store(self, matrix):
        return array([self.scalar(x) for x in matrix.entries()], matrix.nrows(), matrix.ncols())

    def combine(self, alpha, a, beta, b):
        return self.reduce(alpha * a + beta * b)

    def negate(self, a):
        return self.reduce(-a)

    def is_unit(self, x):
        return x != 0


class Rationals(Domain):
    """Z, with entries of `bits` bits; or Q, if `fractions`."""

    p = order = None

    def __init__(self, bits, fractions=False):
        self.bits, self.fractions = bits, fractions
        self.largest = 12 if fractions or bits > 200 else 36 if bits > 32 else 70

    def __repr__(self):
        return f"{'Q' if self.fractions else 'Z'} with {self.bits} bits"

    def element(self, rng):
        x = rng.randrange(-(2**self.bits), 2**self.bits)
        return Fraction(x, rng.randrange(1, 2 ** min(self.bits, 70) + 1)) if self.fractions else x

    def extremes(self):
        return [-(2**self.bits), 2**self.bits - 1]

    def reduce(self, a):
        return a

    def load(self, a):
        return flint.fmpq_mat(*a.shape, [flint.fmpq(x.numerator, x.denominator) for x in a.flat])

    def scalar(self, x):
        return int(x.p) if x.q == 1 else Fraction(int(x.p), int(x.q))


class Residues(Domain):
    """Z/pZ. For a composite p the oracle works over Z, and reduces afterwards."""

    def __init__(self, p):
        self.p = self.order = p
        self.is_field = bool(flint.fmpz(p).is_probable_prime())
        self.largest = 300 if self.is_field and p < 2**64 else 70 if p <= 2**64 else 36

    def __repr__(self):
        return f"Z/{self.p}"

    def element(self, rng):
        return rng.randrange(self.p)

    def extremes(self):
        return [self.p - 1, self.p // 2, (self.p // 2 + 1) % self.p]

    def reduce(self, a):
        return a % self.p

    def load(self, a):
        entries = a.ravel().tolist()
        if not self.is_field:
            return flint.fmpz_mat(*a.shape, entries)
        if self.p < 2**64:
            return flint.nmod_mat(*a.shape, entries, self.p)
        return flint.fmpz_mod_mat(*a.shape, entries, flint.fmpz_mod_ctx(self.p))

    def scalar(self, x):
        return int(x) % self.p

    def minpoly(self, a):
        if not a.size:
            return [1]
        return [int(c) for c in self.load(a).minpoly().coeffs()]

    def is_unit(self, x):
        return flint.fmpz(x).gcd(self.p) == 1


class Extension(Domain):
    """GF(c^degree). A matrix is blown up into one over GF(c), by the regular representation."""

    def __init__(self, c, degree, modulus=None):
        self.c, self.degree, self.order = c, degree, c**degree
        if modulus is None:
            self.field = flint.fq_default_ctx(c, degree)
        else:
            self.field = flint.fq_default_ctx(modulus=flint.fmpz_mod_poly_ctx(c)(modulus))
        self.modulus = [int(x) for x in self.field.modulus().coeffs()]
        self.p = fastmm.GF(self.order, modulus=modulus)
        self.largest = max(6, 280 // degree)

    def __repr__(self):
        return f"GF({self.c}^{self.degree}) mod {self.modulus}"

    def element(self, rng):
        return rng.randrange(self.order)

    def extremes(self):
        return [self.order - 1, self.order // 2]

    def load(self, a):
        """Row i of an entry's block holds the digits of the entry times x^i."""
        c, k = self.c, self.degree
        kind = np.int64 if c < 2**31 else object
        rows = [np.stack([a // c**j % c for j in range(k)], axis=-1).astype(kind)]
        for _ in range(k - 1):
            shifted = np.concatenate([0 * rows[-1][..., :1], rows[-1]], axis=-1)
            rows.append((shifted - shifted[..., -1:] * np.array(self.modulus, kind))[..., :k] % c)
        blown = np.stack(rows, axis=1)
        return flint.nmod_mat(len(a) * k, a.shape[1] * k, blown.ravel().tolist(), c)

    def store(self, matrix):
        k, columns = self.degree, range(matrix.ncols())
        digits = [int(matrix[i, j]) for i in range(0, matrix.nrows(), k) for j in columns]
        return array(digits, -1, len(columns) // k, k) @ array([self.c**j for j in range(k)], k)

    def lift(self, x):
        return self.field([x // self.c**j % self.c for j in range(self.degree)])

    def scalar(self, x):
        return sum(int(digit) * self.c**j for j, digit in enumerate(x.to_list()))

    def combine(self, alpha, a, beta, b):
        alpha, beta = self.lift(alpha), self.lift(beta)
        sums = [
            alpha * self.lift(x) + beta * self.lift(y) for x, y in zip(a.flat, b.flat, strict=True)
        ]
        return mapped(self.scalar, array(sums, *a.shape))

    def negate(self, a):
        return mapped(lambda x: self.scalar(-self.lift(x)), a)

    def det(self, a):
        rows, det = [[self.lift(x) for x in row] for row in a], self.field(1)
        while rows:
            i = next((i for i, row in enumerate(rows) if not row[0].is_zero()), None)
            if i is None:
                return 0
            pivot, *rest = rows.pop(i)
            det *= -pivot if i % 2 else pivot
            rest = [x / pivot for x in rest]
            rows = [[x - row[0] * y for x, y in zip(row[1:], rest, strict=True)] for row in rows]
        return self.scalar(det)

    def charpoly(self, a):
        """By Berkowitz's algorithm (1984), with the leading coefficient first until the end."""
        zero, one = self.field(0), self.field(1)

        def dot(xs, ys):
            return sum((x * y for x, y in zip(xs, ys, strict=False)), zero)

        rows, polynomial = [[self.lift(x) for x in row] for row in a], [one]
        for r, row in enumerate(rows):
            toeplitz, vector = [one, -row[r]], [above[r] for above in rows[:r]]
            for _ in range(r):
                toeplitz.append(-dot(row, vector))
                vector = [dot(above, vector) for above in rows[:r]]
            polynomial = [dot(polynomial, toeplitz[i::-1]) for i in range(r + 2)]
        return [self.scalar(x) for x in reversed(polynomial)]
