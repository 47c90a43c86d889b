from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import NDArray

from . import Choice

__all__ = ["plan", "power", "product"]

_Array: TypeAlias = NDArray[Any]
_Progress: TypeAlias = Callable[[str, int, int], object] | None

def product(a: _Array, b: _Array, p: int | None, choice: Choice, threads: int | None) -> _Array: ...
def plan(
    shape: tuple[int, int, int], bits: int, p: int | None, choice: Choice, threads: int | None
) -> dict[str, Any]: ...
def power(
    a: _Array, denominator: int, exponent: int, threads: int | None, progress: _Progress
) -> tuple[_Array, int]: ...
