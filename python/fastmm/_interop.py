"""Other libraries' matrices, recognised without importing those libraries."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray


@dataclass(frozen=True)
class Foreign:
    """Another library's matrix, taken apart."""

    entries: Any
    """An ndarray, or nested lists."""
    p: Any = None
    """The domain that the matrix carries, if any."""
    restore: Callable[[NDArray[Any]], Any] | None = None
    """What turns a resulting array into that library's type."""


def unwrap(value: object, name: str) -> Foreign | None:
    """Take apart the argument `name`, if it is another library's matrix."""
    return None


def is_dask(*values: object) -> bool:
    """Whether any of the values is a dask array."""
    return False
