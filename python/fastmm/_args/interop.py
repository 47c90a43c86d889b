"""Other libraries' matrices, recognised without importing those libraries.

Whoever holds such a matrix has imported its library, so `sys.modules` is enough to find its type.
`np.matrix`, memory-mapped arrays and whatever else has `__array__` need nothing from here.
"""

import functools
import importlib
import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _threadpool
from .arrays import objects, place
from .compressed import from_scipy
from .coordinates import Coordinates

_threadpool.install()


@dataclass(frozen=True)
class Foreign:
    """Another library's matrix, taken apart."""

    entries: Any
    """An ndarray, nested lists, or `Coordinates` with each position once."""
    p: Any = None
    """The domain that the matrix carries, if any."""
    restore: Callable[[NDArray[Any]], Any] | None = None
    """What turns a resulting array into that library's type."""


def _is_a(value: object, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, c, ())) for c in classes)


def is_dask(*values: object) -> bool:
    """Whether any of the values is a dask array."""
    return "dask.array" in sys.modules and any(_is_a(v, "dask.array", "Array") for v in values)


def is_dask_client(value: object) -> bool:
    """Whether the value is a client of a Dask cluster."""
    return _is_a(value, "distributed", "Client")


def unwrap(value: Any, name: str) -> Foreign | None:
    """Take apart the argument `name`, if it is another library's matrix."""
    if isinstance(value, list | tuple):
        return _from_list(value, name) if "galois" in sys.modules else None
    if isinstance(value, Coordinates):
        return Foreign(value)
    if _is_a(value, "galois", "FieldArray"):
        field = type(value)
        return Foreign(value.view(np.ndarray), galois_domain(field), field)
    if _is_a(value, "scipy.sparse", "sparray", "spmatrix"):
        return Foreign(from_scipy(value, name))
    if _is_a(value, "pandas", "DataFrame", "Series"):
        return Foreign(_from_pandas(value, name))
    if _is_a(value, "sympy", "MatrixBase"):
        return Foreign(objects(list(map(_from_sympy, value.flat())), value.shape))
    if _is_a(value, "sympy.polys.matrices", "DomainMatrix"):
        entries = objects(list(map(_from_sympy, value.to_Matrix().flat())), value.shape)
        return Foreign(entries, value.domain.mod if value.domain.is_FiniteField else None)
    if _is_a(value, "flint", "fmpz_mat", "fmpq_mat", "nmod_mat", "fmpz_mod_mat"):
        return _from_flint(value)
    return None


def galois_domain(field: Any) -> Any:
    """The domain that has the same integers for its elements as a class of galois; else None."""
    base = getattr(sys.modules.get("galois"), "FieldArray", None)
    if base is None or not isinstance(field, type) or not issubclass(field, base):
        return None
    return _galois_domain(field)


# By identity, since galois's classes are slow to hash. Each is held, so that its id stays its own.
_prime_fields: dict[int, tuple[type, int, Any]] = {}


def galois_prime_field(field: type) -> tuple[type, int, Any] | None:
    """A prime field of galois, with its order and the dtype of its arrays; else None."""
    known = _prime_fields.get(id(field))
    if known is None and type(p := galois_domain(field)) is int:
        known = _prime_fields[id(field)] = field, p, np.dtype(field.dtypes[0])  # type: ignore[attr-defined]
    return known


@functools.lru_cache(maxsize=32)
def _galois_domain(field: Any) -> Any:
    if field.degree == 1:
        return int(field.order)
    modulus = [int(c) for c in reversed(field.irreducible_poly.coeffs)]
    # Imported here because the fields are built on the reader of arguments, and so on this module.
    return importlib.import_module(".._fields", __package__).GF(int(field.order), modulus=modulus)


def _from_list(items: Any, name: str) -> Foreign | None:
    """A list of galois rows or elements is over their field, although numpy would forget that."""
    fields = {kind: galois_domain(kind) for kind in _array_types(items)}
    fields = {kind: p for kind, p in fields.items() if p is not None}
    if len(set(fields.values())) > 1:
        raise ValueError(f"{name} holds elements of different fields")
    return next((Foreign(items, p, kind) for kind, p in fields.items()), None)


def _array_types(items: Any) -> set[type]:
    kinds = set(map(type, items))
    found = {kind for kind in kinds if issubclass(kind, np.ndarray)}
    if any(issubclass(kind, list | tuple) for kind in kinds):
        for item in items:
            if isinstance(item, list | tuple):
                found |= _array_types(item)
    return found


def _from_pandas(table: Any, name: str) -> NDArray[Any]:
    missing = table.isna().to_numpy(dtype=bool)
    if missing.any():
        raise ValueError(
            f"{place(name, table.shape, int(np.argmax(missing)))} is missing (NaN or NA)"
        )
    dtypes = set(table.dtypes) if table.ndim == 2 else {table.dtype}
    plain = [getattr(dtype, "numpy_dtype", dtype) for dtype in dtypes] or [np.dtype(np.int64)]
    if all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in plain):
        common = np.result_type(*plain)
        # The common type of int64 and uint64, or of either and a float, would round.
        if common.kind != "f" or len(set(plain)) == 1:
            return np.asarray(table.to_numpy(dtype=common))
    columns = [table] if table.ndim == 1 else [column for _, column in table.items()]
    entries = np.empty((len(table), len(columns)), dtype=object)
    for j, column in enumerate(columns):
        # Floats stay numpy's, whose type tells how large an integer they hold exactly.
        items = list(column.to_numpy()) if column.dtype.kind == "f" else column.tolist()
        entries[:, j] = objects(items, (len(table),))
    return np.asarray(entries.reshape(table.shape))


def _from_sympy(entry: Any) -> Any:
    if entry.is_Rational:
        return int(entry.p) if entry.q == 1 else Fraction(int(entry.p), int(entry.q))
    if entry.is_Float:
        # A Float of high precision may only round to a whole number.
        rounded = float(entry)
        if not math.isfinite(rounded) or not rounded.is_integer() or (entry - int(rounded)).is_zero:
            return rounded
    return entry


def _from_flint(matrix: Any) -> Foreign:
    shape = matrix.nrows(), matrix.ncols()
    if _is_a(matrix, "flint", "fmpq_mat"):
        return Foreign(objects([Fraction(int(x.p), int(x.q)) for x in matrix.entries()], shape))
    entries = objects(list(map(int, matrix.entries())), shape)
    return Foreign(entries, int(matrix.modulus()) if hasattr(matrix, "modulus") else None)
