from collections.abc import Sequence
from typing import final

__all__ = ["Walk", "lift"]

@final
class Walk:
    def __new__(cls, start: Sequence[Sequence[int]], seed: int, patience: int) -> Walk: ...
    def run(self, flips: int, rank: int) -> None: ...
    @property
    def best(self) -> list[list[int]]: ...
    @property
    def flips(self) -> int: ...
    @property
    def history(self) -> list[tuple[int, int]]: ...

def lift(
    sizes: Sequence[int],
    entries: Sequence[tuple[Sequence[int], int]],
    scheme: Sequence[Sequence[int]],
    bits: int,
) -> list[list[list[int]]] | None: ...
