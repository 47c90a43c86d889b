"""Random domains, shapes and matrices, and the many forms in which a caller may pass them."""

import functools
import random
import re
from fractions import Fraction
from pathlib import Path

import families
import fastmm
import flint
import numpy as np

from .domains import Extension, Rationals, Residues, array, identity, mapped, zeros

SOURCE = Path(__file__).resolve().parents[2] / "src"
KINDS = "tiny tiny prime prime edge composite large extension extension integer integer rational"
SMALL_FIELDS = [(2, 2), (2, 3), (2, 4), (2, 8), (2, 9), (2, 16), (2, 20), (3, 2), (3, 3), (3, 5)]
SMALL_FIELDS += [(3, 12), (5, 2), (5, 3), (7, 2), (7, 4), (13, 2), (17, 3), (251, 2), (1021, 2)]
LARGE_FIELDS = [(2, 8), (2, 33), (2, 63), (2, 64), (3, 40), (257, 7), (65537, 3), (2**32 - 5, 2)]
COMPOSITES = [4, 6, 26, 255, 256, 2**16, 3**20, 2**32, 2**63, 2**64 - 1, 2**64, 2**64 + 1, 6**40]
INTEGER_TYPES = [np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8)]


def prime_near(x, step):
    while not flint.fmpz(x).is_probable_prime():
        x += step
    return x


@functools.cache
def extension(c, degree, own_modulus):
    if not own_modulus:
        return Extension(c, degree)
    ring, rng = flint.fmpz_mod_poly_ctx(c), np.random.default_rng(degree)
    while not ring(modulus := [*rng.integers(c, size=degree).tolist(), 1]).is_irreducible():
        pass
    return Extension(c, degree, modulus)


def domain(rng, kinds):
    bits = rng.randint(2, 64)
    match rng.choice(kinds.split()):
        case "tiny":
            return Residues(rng.choice([2, 2, 2, 3, 3, 5, 7, 37]))
        case "prime":
            return Residues(prime_near(rng.randrange(2 ** (bits - 1), 2**bits), -1))
        case "edge":
            step = rng.choice([-1, 1])
            return Residues(prime_near(2 ** rng.choice([bits, 7, 8, 12, 16, 32, 63, 64]), step))
        case "composite":
            return Residues(rng.choice([*COMPOSITES, 2**bits, 2 * rng.randrange(2, 2**bits)]))
        case "large":
            return Residues(prime_near(2 ** rng.choice([65, 127, 128, 255, 521]), -1))
        case "extension":
            own = rng.random() < 0.3
            return extension(*rng.choice(LARGE_FIELDS if own else SMALL_FIELDS), own)
        case "integer":
            return Rationals(rng.choice([1, 3, 7, bits, bits, 31, 63, 64, 100, 1100]))
        case "rational":
            return Rationals(rng.choice([2, 8, bits]), fractions=True)


@functools.cache
def default_cutoffs():
    """Every cutoff that the core declares, read from its source so that none is forgotten."""
    source = "".join(path.read_text("utf-8") for path in sorted(SOURCE.rglob("*.rs")))
    found = re.findall(r'Cutoff::new\("(\w+)", ([\d_]+)(?: << (\d+))?\)', source)
    assert found
    return {name: int(value) << int(shift or 0) for name, value, shift in found}


def cutoffs(rng):
    """None, or lower values for some, so that small inputs take the ways of large ones."""
    share, seed = rng.choice([0, 0.2, 0.6]), rng.random()
    lowered = {}
    for name, value in default_cutoffs().items():
        own = random.Random(f"{name} {seed}")
        if own.random() < share:
            lowered[name] = max(value >> own.choice([1, 3, 5, 8, 12]), min(value, 2))
    return lowered


def size(rng, largest):
    """Mostly small; often next to a power of two, where blocks and words end."""
    edge = 2 ** rng.randint(3, 8) + rng.randint(-1, 1)
    n = rng.choice([rng.randint(0, 4), rng.randint(1, 12), rng.randint(1, 40), edge])
    return n if n <= largest and rng.random() < 0.9 else rng.randint(1, largest)


def dense(rng, d, *shape):
    return array([d.element(rng) for _ in range(int(np.prod(shape)))], *shape)


def entries(rng, d, *shape):
    """Uniform, sparse, or made of the entries that come nearest to an overflow."""
    numpy_rng = np.random.default_rng(rng.getrandbits(32))
    match rng.choice(["dense", "dense", "dense", "sparse", "extreme", "constant"]):
        case "dense":
            return dense(rng, d, *shape)
        case "sparse":
            kept = numpy_rng.random(shape) < rng.choice([0, 0.03, 0.3])
            return np.where(kept, dense(rng, d, *shape), zeros(*shape))
        case "extreme":
            return array(d.extremes(), -1)[numpy_rng.integers(len(d.extremes()), size=shape)]
        case "constant":
            return zeros(*shape) + rng.choice(d.extremes())


def triangular(rng, d, n, lower, unit):
    t = dense(rng, d, n, n)
    for i in range(n):
        t[i, :i] = 0
        while not d.is_unit(t[i, i]):
            t[i, i] = d.element(rng)
        t[i, i] = 1 if unit else t[i, i]
    return t.T.copy() if lower else t


def matrix(rng, d, m, n):
    """Any entries, or L·R·U for a random rank profile matrix R."""
    if rng.random() < 0.5:
        return entries(rng, d, m, n)
    rank = rng.choice([min(m, n), max(min(m, n) - 1, 0), rng.randint(0, min(m, n))])
    rows, columns = rng.sample(range(m), rank), rng.sample(range(n), rank)
    left, right = triangular(rng, d, m, True, True), triangular(rng, d, n, False, False)
    return d.mul(left[:, rows], right[columns])


def square(rng, d, n):
    """Any matrix, or one with repeated eigenvalues, nilpotent parts and repeated blocks."""
    if n >= 4 and not isinstance(d, Extension) and rng.random() < 0.25:
        a = families.member(rng.choice(list(families.FAMILIES)), n, rng.getrandbits(30))
        whole = not isinstance(a[0, 0], Fraction) or getattr(d, "fractions", False)
        if len(a) == n and whole and abs(a).max() < 10**100:
            return d.reduce(a.astype(object))
    if rng.random() < 0.5 or n < 2:
        return matrix(rng, d, n, n)
    a, start = zeros(n, n), 0
    blocks = [dense(rng, d, k, k) for k in (1, rng.randint(1, max(1, n // 3)))]
    blocks += [np.eye(k, k=1, dtype=int).astype(object) for k in (1, rng.randint(1, n))]
    while start < n:
        block = rng.choice(blocks)[: n - start, : n - start]
        a[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    # With N² = 0, the inverse of I + N is I − N.
    for lower in rng.sample([False, True], rng.randint(0, 2)):
        nilpotent = zeros(n, n)
        nilpotent[: n // 2, n // 2 :] = dense(rng, d, n // 2, n - n // 2)
        nilpotent = nilpotent.T if lower else nilpotent
        a = d.mul(d.mul(identity(n) + nilpotent, a), identity(n) + d.negate(nilpotent))
    return a


def layout(rng, a):
    """The same values with other strides, byte order or alignment."""
    match rng.choice(["c", "c", "fortran", "strided", "reversed", "swapped", "unaligned"]):
        case "fortran":
            return np.asfortranarray(a)
        case "strided":
            steps = [rng.randint(1, 3) for _ in a.shape]
            room = np.ones([n * step + 1 for n, step in zip(a.shape, steps, strict=True)], a.dtype)
            view = room[tuple(slice(1, None, step) for step in steps)]
            view[...] = a
            return view
        case "reversed":
            axis = rng.randrange(a.ndim)
            return np.flip(np.flip(a, axis).copy(), axis)
        case "swapped" if a.dtype != object:
            return a.astype(a.dtype.newbyteorder())
        case "unaligned" if a.dtype != object and a.size:
            view = np.ones(a.nbytes + 1, np.uint8)[1:].view(a.dtype).reshape(a.shape)
            view[...] = a
            return view
    return a.copy()


def present(rng, d, a):
    """The matrix in a random form that stands for the same element of the domain."""
    if isinstance(d, Residues) and rng.random() < 0.3:
        spread = rng.choice([1, 3, 2**31 // d.p, 2**62 // d.p, 2**70])
        low = rng.choice([0, -spread])
        a = mapped(lambda x: x + d.p * rng.randint(low, spread), a)
    elif isinstance(d, Residues) and a.size < 200 and rng.random() < 0.05:
        below = d.p + 1
        a = mapped(lambda x: Fraction(x, below), a)
    forms = [np.dtype(object), *[list] * bool(a.size)]
    if not any(isinstance(x, Fraction) for x in a.flat):
        low, high = a.min(initial=0), a.max(initial=0)
        forms += [t for t in INTEGER_TYPES if np.iinfo(t).min <= low <= high <= np.iinfo(t).max] * 2
        forms += [np.dtype(t) for t, bits in (("f4", 24), ("f8", 53)) if max(-low, high) <= 2**bits]
        forms += [np.dtype(bool)] * (0 <= low <= high <= 1)
    form = rng.choice(forms)
    return a.tolist() if form is list else layout(rng, a.astype(form))


class Caller:
    """Calls fastmm with operands in random forms, and holds it to its conventions."""

    def __init__(self, rng, d):
        self.rng, self.d = rng, d
        self.log = []

    def __call__(self, name, *matrices, after=(), **options):
        rng, d = self.rng, self.d
        operands = [present(rng, d, a) for a in matrices]
        domain = () if name == "dixon" else (d.p,)
        self.wrapped = bool(domain) and all(a.ndim == 2 for a in matrices) and rng.random() < 0.2
        self.wrapped &= "out" not in options
        forms = [(x.dtype.str, x.strides) if hasattr(x, "dtype") else "list" for x in operands]
        threads = rng.choice([1, 2, 3, 7])
        shown = {key: getattr(value, "dtype", value) for key, value in options.items()}
        self.log.append(
            f"{name} over {d} of {[a.shape for a in matrices]} {after} as "
            f"{'Matrix from ' * self.wrapped}{forms}, {shown}, threads={threads}"
        )
        before = [x.copy() for x in operands]
        if self.wrapped:
            operands, domain = [fastmm.Matrix(x, d.p) for x in operands], ()
            before = [np.array(x) for x in operands]
        try:
            return getattr(fastmm, name)(*operands, *after, *domain, threads=threads, **options)
        finally:
            for old, new in zip(before, operands, strict=True):
                same = old == new if isinstance(old, list) else np.array_equal(old, new)
                assert same, "an input was changed"

    def value(self, result):
        """A resulting matrix as Python numbers, after checking its type."""
        if self.wrapped:
            assert isinstance(result, fastmm.Matrix), f"a {type(result)} from Matrix operands"
            result = np.asarray(result)
        assert type(result) is np.ndarray, f"the result is a {type(result)}"
        values, order = result.astype(object), self.d.order
        kinds = {type(x) for x in values.flat}
        if order is not None:
            expected = np.int64 if order <= 2**63 else np.uint64 if order <= 2**64 else object
            assert kinds <= {int}, f"entries of types {kinds}"
            assert all(0 <= x < order for x in values.flat), "an entry is not reduced"
        elif kinds:
            assert kinds in ({int}, {Fraction}), f"entries of types {kinds}"
            fits = kinds == {int} and all(-(2**63) <= x < 2**63 for x in values.flat)
            expected = np.int64 if fits else object
        else:
            return values
        assert result.dtype == expected, f"the result has dtype {result.dtype}"
        return values


def assert_equal(found, expected):
    assert found.shape == expected.shape, f"shape {found.shape}, not {expected.shape}"
    wrong = np.argwhere(found != expected)
    assert not len(wrong), f"{len(wrong)} wrong entries, the first at {wrong[0].tolist()}"
