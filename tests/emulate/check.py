"""Products and inverses on each rung of the kernel ladder, checked with Python integers.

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
# The floating-point rungs are left out: an emulator takes minutes over their multiply-adds.
COSTS = ["direct", "bytes", "words", "limbs", "karatsuba", "residues"]
RUNGS = [{}, *({f"cost_{name}": 0} for name in COSTS)]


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
            for cheap in RUNGS:
                # A cost that nothing reads belongs to a rung that cannot serve this modulus.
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
        # Bochs gets GFNI's affine instruction wrong.
        back_ends = [name for name in wide if p > 2 or "gfni" not in name] or everything[:1]
        found = [*faults(p, rng, back_ends, kernels), *inverse_faults(p, rng, back_ends)]
        print(f"mod {p}:", f"WRONG {'; '.join(found)}" if found else "ok", flush=True)
        failed |= bool(found)
    print("kernels that ran:", *sorted(kernels), sep="\n  ")
    if "--files" in sys.argv:
        print(json.dumps(opened_files()))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
