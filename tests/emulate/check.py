"""Products and inverses on each rung of the kernel ladder, checked with Python integers.

It is small enough for an emulator, and imports nothing but numpy and fastmm.
"""

import json
import os
import sys

import fastmm
import numpy as np

MODULI = [3, 37, 251, 256, 257, 1009, 4093, 65521, 131071, 2**22 - 3, 2**26 - 5, 2**31 - 1]
MODULI += [2**32 - 5, 2**50 - 27, 2**61 - 1, 2**64 - 59, 2**64, 2]
SHAPES = [(5, 3, 4), (70, 300, 1), (1, 300, 70), (13, 2100, 67), (131, 133, 137)]


def is_product(a, b, c, p, rng):
    """Freivalds's test, with enough vectors to miss an error once in a few hundred times."""
    x = rng.integers(2**31, size=(b.shape[1], max(1, 12 // p.bit_length()))).astype(object)
    reduced = 0 <= int(c.min()) <= int(c.max()) < p
    return reduced and not ((a.astype(object) @ (b.astype(object) @ x % p) - c @ x) % p).any()


def faults(p, rng):
    for m, k, n in SHAPES:
        a, b = (rng.integers(p, size=shape, dtype=np.uint64) for shape in ((m, k), (k, n)))
        # The largest entries, as unsigned and as balanced residues.
        a[0], b[:, 0], a[m // 2], b[:, n // 2] = p - 1, p - 1, p // 2, p // 2
        for options in ({}, {"algorithm": "winograd", "levels": 1})[: 1 + (m > 100)]:
            if not is_product(a, b, fastmm.fgemm(a, b, p, **options), p, rng):
                yield f"product {m}x{k}x{n} {options}"
    random, identity = rng.integers(p, size=(97, 97), dtype=np.uint64), np.eye(97, dtype=np.uint64)
    a = fastmm.fgemm(np.tril(random, -1) + identity, np.triu(random, 1) + identity, p)[::-1]
    if not is_product(a, fastmm.inv(a, p), identity, p, rng):
        yield "inverse"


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
    for p in MODULI:
        found = list(faults(p, rng))
        print(f"mod {p}:", f"WRONG {', '.join(found)}" if found else "ok", flush=True)
        failed |= bool(found)
    if "--files" in sys.argv:
        print(json.dumps(opened_files()))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
