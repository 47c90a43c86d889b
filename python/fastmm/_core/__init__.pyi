from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias, final

from numpy.typing import NDArray

from . import fields as fields
from . import integer as integer
from . import linalg as linalg
from . import search as search
from . import sparse as sparse
from . import text as text

__all__ = [
    "PROFILE",
    "Choice",
    "Stored",
    "Verified",
    "__version__",
    "back_ends",
    "check_schedule",
    "convert",
    "fgemm",
    "fgemm_stacks",
    "get_num_threads",
    "instruction_set",
    "matrix_power",
    "numeric_matmul",
    "plan",
    "schedule_tables",
    "set_back_end",
    "set_cutoffs",
    "set_num_threads",
    "try_matmul",
    "try_matmul_into",
    "unpack_rows",
]

__version__: str
PROFILE: str

_Operand: TypeAlias = NDArray[Any] | Stored
_Form: TypeAlias = Sequence[tuple[int, int | Fraction]]
# The operands, alpha, beta, the choice and the threads.
_Terms: TypeAlias = tuple[Sequence[_Operand], int, int, Choice, int | None]

@final
class Stored:
    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def nbytes(self) -> int: ...

@final
class Verified:
    def __new__(
        cls,
        name: str,
        format: tuple[int, int, int],
        modulus: int,
        products: Sequence[Sequence[_Form]],
    ) -> Verified: ...

@final
class Choice:
    def __new__(
        cls,
        algorithms: str | Verified | list[str | Verified],
        levels: int | None,
        overwrite: tuple[bool, bool],
        max_memory: int | None,
    ) -> Choice: ...

def get_num_threads() -> int: ...
def set_num_threads(threads: int) -> None: ...
def instruction_set() -> tuple[str, list[str]]: ...
def back_ends() -> list[str]: ...
def set_back_end(back_end: str) -> str: ...
def set_cutoffs(values: dict[str, int]) -> list[str]: ...
def convert(operand: _Operand, p: object, compact: bool, threads: int | None) -> Any: ...
def unpack_rows(stored: Stored, p: object, start: int, stop: int) -> NDArray[Any]: ...
def try_matmul(a: object, b: object, p: object, threads: object, /) -> NDArray[Any] | None: ...
def try_matmul_into(out: object, a: object, b: object, p: object, threads: object, /) -> bool: ...
def fgemm(terms: _Terms, p: object, compact: bool) -> Any: ...
def fgemm_stacks(terms: _Terms, p: object) -> NDArray[Any]: ...
def plan(terms: _Terms, p: object) -> dict[str, Any]: ...
def matrix_power(
    a: _Operand,
    exponent: int,
    p: object,
    compact: bool,
    threads: int | None,
    progress: Callable[[str, int, int], object] | None,
) -> Any: ...
def numeric_matmul(
    a: NDArray[Any], b: NDArray[Any], choice: Choice, threads: int | None
) -> NDArray[Any]: ...
def check_schedule(text: str, goal: str, a: str, b: str) -> dict[str, Any]: ...
def schedule_tables() -> list[tuple[str, dict[str, Any]]]: ...
