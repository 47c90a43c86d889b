"""Lets threadpoolctl limit our threads, whichever of the two packages is imported first.

threadpoolctl must be told of a library by a call. If it is not loaded yet, an import hook waits to
make that call, so that `import fastmm` neither loads it nor needs it.
"""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from . import _core

_NAME = "threadpoolctl"


def _register(threadpoolctl: Any) -> None:
    if not hasattr(threadpoolctl, "register"):
        return

    class Controller(threadpoolctl.LibController):  # type: ignore[misc]
        user_api = internal_api = "fastmm"
        filename_prefixes = (os.path.basename(_core.__file__).lower(),)
        # Other packages also have a module of that file name.
        check_symbols = ("fastmm_get_num_threads", "fastmm_set_num_threads")

        def get_num_threads(self) -> int:
            return _core.get_num_threads()

        def set_num_threads(self, num_threads: int) -> None:
            _core.set_num_threads(min(max(num_threads, 1), 2**31))

        def get_version(self) -> str:
            return _core.__version__

    threadpoolctl.register(Controller)


class _Loader:
    """Stands in for threadpoolctl's loader until the module has run."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)


class _Finder:
    """Finds nothing itself. It stays in place, since another thread may be walking the list."""

    def __init__(self) -> None:
        self._searching = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        # Another hook of this kind may ask every finder in its turn, this one included.
        if name != _NAME or self._searching:
            return None
        self._searching = True
        try:
            finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
            spec: Any = next(filter(None, (f.find_spec(name, path, target) for f in finders)), None)
        finally:
            self._searching = False
        if spec is not None and hasattr(spec.loader, "exec_module"):
            spec.loader = _Loader(spec.loader)
        found: ModuleSpec | None = spec
        return found


def install() -> None:
    """Register with threadpoolctl now if it is loaded, and else when it is."""
    if _NAME in sys.modules:
        _register(sys.modules[_NAME])
    else:
        sys.meta_path.insert(0, _Finder())
