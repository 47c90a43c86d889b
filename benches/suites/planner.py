"""The planner.

Its own choice beside the fastest of the choices that can be forced: each method that is exact for
the modulus, and each depth of recursion. The operands are of type `Matrix`, whose products follow
`plan` exactly.
"""

import fastmm
from fastmm import _config
from harness.case import Case
from harness.contenders import ours
from harness.problems import Product
from harness.rows import Entry, Row

METHODS = ["bytes", "words", "limbs", "karatsuba", "f32", "f64", "f64_limbs", "f64_karatsuba"]
METHODS += ["f64_toom", "residues"]
MODULI = {str(p): p for p in (37, 251, 3329, 65521, 131071, 8380417)}
MODULI |= {"2^26-5": 2**26 - 5, "2^31-1": 2**31 - 1, "2^40-87": 2**40 - 87, "2^61-1": 2**61 - 1}
# Any replaced cutoff makes the core plan each small call anew, so both sides have one.
NEUTRAL = {"least_leaf": 0}


def forced(problem: Product) -> list[Case]:
    """A case for each distinct plan that a cutoff can force."""
    choices = {name: {f"cost_{name}": 0} for name in METHODS + ["direct"] * (problem.n <= 64)}
    if problem.n >= 256:
        for fused in range(3):
            for levels in range(3 if problem.n >= 1024 else 1):
                depth = {"fused_levels": fused, "least_leaf": problem.n >> levels}
                choices[f"{levels} + {fused} levels"] = depth
    cases: dict[str, Case] = {}
    for label, cutoffs in ({"the same plan": NEUTRAL} | choices).items():
        try:
            with _config.cutoffs(**cutoffs):
                tree = fastmm.plan(*problem.shape, problem.p, threads=1).tree
        except KeyError:
            continue  # Nothing read the cost of a method that is not for this modulus.
        cases.setdefault(tree, ours(problem, label, matrix=True, cutoffs=cutoffs))
    return list(cases.values())


ROWS: list[Entry] = [
    Row(
        f"auto mod {name}, n = {n}",
        ours(Product(n, p), matrix=True, cutoffs=NEUTRAL),
        forced(Product(n, p)),
        1 / 1.1,
        cell=(f"n = {n}", name),
    )
    for name, p in MODULI.items()
    for n in (24, 100, 400, 1200)
]
