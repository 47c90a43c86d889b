"""Results as `Coordinates`, for the command line, which has no scipy."""

from typing import Any

from .._args.coordinates import Coordinates
from .._args.operands import Domain, Operands
from .._progress import Progress
from .choice import as_listed, sparse_operand
from .elimination import kernel
from .product import sparse_product


def listed_result(
    job: str,
    matrices: list[Any],
    p: Domain,
    threads: int | None,
    *,
    left: bool = False,
    progress: Progress = False,
) -> Coordinates | None:
    """What "mul", "solve" or "nullspace" gives for shapes that fit; None if it is better dense."""
    given = Operands(p, threads, **dict(zip("AB", matrices, strict=False)))
    if (a := sparse_operand(given, "A")) is None:
        return None
    result: Coordinates | None = None
    if job == "nullspace":
        basis = kernel(given, a.T if left else a, None, "sparse", progress, echelon=True)
        result = basis.T if left and basis else basis
    elif job == "solve":
        result = kernel(given, a, as_listed(given, "B"), "sparse", progress, echelon=True)
    elif sparse_operand(given, "B"):
        result = sparse_product(given, (1, 0), None)
    return result
