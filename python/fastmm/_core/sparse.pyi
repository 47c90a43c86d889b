from collections.abc import Callable
from typing import Any

__all__ = ["run"]

def run(
    operation: str,
    a: object,
    b: object | None,
    p: object | None,
    form: str,
    threads: int | None,
    progress: Callable[[str, int, int], object] | None,
) -> Any: ...
