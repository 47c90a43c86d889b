"""Each method modulo p, GF(2), GF(256) and Z, checked with Python integers and numpy.

It is small enough for an emulator, and imports nothing but numpy and fastmm.
"""

import json
import os
import sys
from contextlib import suppress

import fastmm
import numpy as np
from fastmm import _core
from fastmm._config import back_end, cutoffs

MODULI = [2, 3, 37, 256, 4093, 65521, 131071, 2**32 - 5, 2**50 - 27, 2**64 - 59]
SHAPES = [(5, 3, 4), (70, 300, 1), (1, 300, 70), (13, 2100, 35), (67, 85, 131)]
# The floating-point methods are left out: an emulator takes minutes over their multiply-adds.
COSTS = ["direct", "bytes", "words", "limbs", "karatsuba", "residues"]
METHODS = [{}, *({f"cost_{name}": 0} for name in COSTS)]


def is_product(a, b, c, p, rng):
    """Freivalds's test, with enough vectors to miss an error once in a few hundred times."""
    x = rng.integers(2**31, size=(b.shape[1], max(1, 12 // p.bit_length()))).astype(object)
    reduced = 0 <= int(c.min()) <= int(c.max()) < p
    return reduced and not ((a.astype(object) @ (b.astype(object) @ x % p) - c @ x) % p).any()


def faults(p, rng, back_ends, kernels):
    """The first product of each shape is checked, and every other must equal it."""
    for m, k, n in SHAPES:
        a, b = (rng.integers(p, size=shape, dtype=np.uint64) for shape in ((m, k), (k, n)))
        # The largest entries, as unsigned and as balanced residues.
        a[0], b[:, 0], a[m // 2], b[:, n // 2] = p - 1, p - 1, p // 2, p // 2
        a[-1], b[:, -1] = (p // 2 + 1) % p, (p // 2 + 1) % p
        checked = None
        for name in back_ends:
            seen = set()
            for cheap in METHODS:
                # A cost that nothing reads belongs to a method that cannot serve this modulus.
                with back_end(name), suppress(KeyError), cutoffs(**cheap):
                    plan = fastmm.plan(m, k, n, p)
                    kernel = plan.kernel + ", under residues" * ("Chinese" in plan.tree)
                    if kernel in seen:
                        continue
                    seen.add(kernel)
                    kernels.add(kernel)
                    options = {"algorithm": "winograd", "levels": 1} if m > 60 and cheap else {}
                    c = fastmm.fgemm(a, b, p, **options)
                    if checked is None and is_product(a, b, c, p, rng):
                        checked = c
                    if not np.array_equal(c, checked):
                        yield f"{m}x{k}x{n} on {name} by {kernel} {options}"


def inverse_faults(p, rng, back_ends):
    random, identity = rng.integers(p, size=(97, 97), dtype=np.uint64), np.eye(97, dtype=np.uint64)
    with back_end(back_ends[0]):
        a = fastmm.fgemm(np.tril(random, -1) + identity, np.triu(random, 1) + identity, p)[::-1]
    for name in back_ends:
        with back_end(name):
            if not is_product(a, fastmm.inv(a, p), identity, p, rng):
                yield f"inverse on {name}"


def binary_faults(rng, back_ends, kernels):
    a, b = rng.integers(2, size=(300, 777)), rng.integers(2, size=(777, 1100))
    x = rng.integers(2, size=(1100, 16))
    want = a @ (b @ x) % 2
    for name in back_ends:
        with back_end(name):
            kernels.add(fastmm.plan(300, 777, 1100, 2).kernel)
            c = fastmm.fgemm(a, b, 2)
            if not np.array_equal(c @ x % 2, want):
                yield f"product on {name}"
            kernel = fastmm.nullspace(a, 2)
            if kernel.shape[1] != 477 or (a @ (kernel @ x[:477]) % 2).any():
                yield f"nullspace on {name}"


def byte_field_faults(rng, back_ends, kernels):
    """In the field of AES, against shifts and sums."""
    field, table = fastmm.GF(256, modulus=0x11B), np.zeros((256, 256), np.uint8)
    shifted = np.arange(256)
    for bit in range(8):
        table[np.arange(256) >> bit & 1 == 1] ^= shifted.astype(np.uint8)
        shifted = shifted << 1 ^ (shifted >> 7) * 0x11B
    a, b = rng.integers(256, size=(70, 70)), rng.integers(256, size=(70, 201))
    want = np.bitwise_xor.reduce(table[a[:, :, None], b], axis=1)
    for name in back_ends:
        with back_end(name):
            kernels.add(fastmm.plan(70, 70, 201, field).kernel)
            if not np.array_equal(fastmm.fgemm(a, b, field), want):
                yield f"product on {name}"
            if not np.array_equal(fastmm.solve(a, want, field), b):
                yield f"solve on {name}"


def integer_faults(rng, back_ends, kernels):
    for bound in (128, 2**15, 2**26):
        a, b = (rng.integers(1 - bound, bound, size=shape) for shape in ((70, 301), (301, 130)))
        a[0], b[:, 0], b[:, 1] = bound - 1, bound - 1, 1 - bound
        want = a @ b
        for name in back_ends:
            for way in ("words", "residues"):
                with back_end(name), cutoffs(**{f"cost_integer_{way}": 0}):
                    kernels.add(fastmm.plan(70, 301, 130, bits=bound.bit_length() - 1).kernel)
                    if not np.array_equal(fastmm.fgemm(a, b), want):
                        yield f"entries below {bound} on {name} by {way}"


def tell(domain, faults):
    """Prints the verdict, and gives whether there are faults."""
    found = list(faults)
    print(f"{domain}:", f"WRONG {'; '.join(found)}" if found else "ok", flush=True)
    return bool(found)


def opened_files():
    """The modules, their caches and the libraries that this process has loaded."""
    modules = list(sys.modules.values())
    names = [vars(module).get(key) for module in modules for key in ("__file__", "__cached__")]
    with open("/proc/self/maps") as maps:
        names += [line.split()[-1] for line in maps]
    return sorted({name for name in names if name and os.path.isfile(name)})


def main():
    fastmm.show_config()
    rng, failed = np.random.default_rng(0), False
    everything, kernels = _core.back_ends(), set()
    wide = [name for name in everything if "avx512" in name] or everything[-1:]
    for p in MODULI:
        found = [*faults(p, rng, wide, kernels), *inverse_faults(p, rng, wide)]
        failed |= tell(f"mod {p}", found)
    vectors = everything[1:] or everything
    failed |= tell("GF(2)", binary_faults(rng, vectors, kernels))
    failed |= tell("GF(256)", byte_field_faults(rng, vectors, kernels))
    failed |= tell("Z", integer_faults(rng, wide, kernels))
    print("kernels that ran:", *sorted(kernels), sep="\n  ")
    if "--files" in sys.argv:
        print(json.dumps(opened_files()))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
