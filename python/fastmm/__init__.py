"""Exact linear algebra over Z, Q, Z/pZ and finite fields, by fast matrix multiplication.

>>> fastmm.fgemm([[1, 2], [3, 4]], [[5, 6], [7, 8]], p=37)
array([[19, 22],
       [ 6, 13]])
"""

import importlib
from types import ModuleType

from . import _fields, _integer, _lazy, _linalg, _matrix
from ._config import get_num_threads, set_num_threads, show_config
from ._core import __version__
from ._errors import InconsistentSystemError, NotAFieldError, SingularMatrixError
from ._fields import *  # noqa: F403
from ._files import read_matrix, write_matrix
from ._integer import *  # noqa: F403
from ._linalg import *  # noqa: F403
from ._matrix import *  # noqa: F403
from ._product.determinants import polydet
from ._product.general import fgemm, matmul
from ._product.planning import Plan, plan
from ._product.polynomial import polymatmul
from ._product.power import matrix_power

__all__ = [
    "InconsistentSystemError",
    "NotAFieldError",
    "Plan",
    "SingularMatrixError",
    "__version__",
    "fgemm",
    "get_num_threads",
    "matmul",
    "matrix_power",
    "plan",
    "polydet",
    "polymatmul",
    "read_matrix",
    "set_num_threads",
    "show_config",
    "write_matrix",
]
__all__ += _fields.__all__ + _integer.__all__ + _linalg.__all__ + _matrix.__all__

_SUBMODULES = (
    "bilinear",
    "distributed",
    "graphs",
    "history",
    "numeric",
    "schedules",
    "segmentation",
)


def __getattr__(name: str) -> ModuleType:
    """Load a submodule on first use, so that importing the package stays light."""
    if name in _SUBMODULES:
        with _lazy.delaying_forks():
            return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])
