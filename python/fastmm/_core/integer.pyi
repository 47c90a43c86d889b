from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

from . import Choice

__all__ = [
    "bounds",
    "charpoly",
    "crt",
    "det",
    "det_divisor",
    "divide",
    "eliminate",
    "first_primes",
    "image_primes",
    "minpoly",
    "nullspace",
    "plan",
    "power",
    "product",
    "rank",
    "rational_reconstruct",
    "rref",
    "solve",
]

_Array: TypeAlias = NDArray[Any]
_Progress: TypeAlias = Callable[[str, int, int], object] | None
_Quotients: TypeAlias = tuple[_Array, Any, int]

def product(a: _Array, b: _Array, p: int | None, choice: Choice, threads: int | None) -> _Array: ...
def plan(
    shape: tuple[int, int, int], bits: int, p: int | None, choice: Choice, threads: int | None
) -> dict[str, Any]: ...
def power(
    a: _Array, denominator: int, exponent: int, threads: int | None, progress: _Progress
) -> tuple[_Array, int]: ...
def solve(
    a: _Array, b: _Array, scale: int, lowest: bool, threads: int | None, progress: _Progress
) -> _Quotients: ...
def divide(a: _Array, b: _Array, threads: int | None, progress: _Progress) -> _Quotients: ...
def rref(
    a: _Array, threads: int | None, progress: _Progress
) -> tuple[list[int], list[int], _Quotients]: ...
def nullspace(a: _Array, threads: int | None, progress: _Progress) -> _Array: ...
def eliminate(
    a: _Array, threads: int | None, progress: _Progress
) -> tuple[_Array, list[int], list[int]]: ...
def rank(a: _Array, threads: int | None, progress: _Progress) -> int: ...
def det(a: _Array, threads: int | None, progress: _Progress) -> int: ...
def charpoly(a: _Array, threads: int | None, progress: _Progress) -> list[int]: ...
def minpoly(a: _Array, threads: int | None, progress: _Progress) -> list[int]: ...
def det_divisor(a: _Array, threads: int | None) -> int: ...
def bounds(a: _Array) -> tuple[float, float]: ...
def crt(residues: _Array, moduli: list[int], symmetric: bool, threads: int | None) -> _Array: ...
def rational_reconstruct(
    residues: list[int], m: int, bounds: tuple[int, int]
) -> list[tuple[int, int]]: ...
def image_primes(n: int, bits: float, avoid: int) -> list[int]: ...
def first_primes(count: int) -> list[list[int]]: ...
