"""Builds the C++ drivers of the native peers on first use, and loads them.

A driver is compiled for this CPU and cached under a hash of its source, its flags and the CPU.
"""

import ctypes
import functools
import hashlib
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from fastmm import _core

from .machine import cpu_name, package_version

SOURCES = Path(__file__).parent.parent / "drivers"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "fastmm-bench"
#: The environment of a process in which fastmm and every peer stop at AVX2.
CAPPED = {"FASTMM_ISA": "avx2"}
#: Without and with that cap, where it changes anything.
CAPS = (False, True) if any("avx512" in name for name in _core.back_ends()) else (False,)
CPU = "haswell" if os.environ.get("FASTMM_ISA") == "avx2" else "native"
NTL = CACHE / f"ntl-{CPU}"
FLAGS = ["-std=c++17", "-O3", f"-march={CPU}", "-DNDEBUG", "-fPIC", "-shared", "-w"]
# Debian links IML to ATLAS. Naming OpenBLAS first makes its routines the ones that are called.
OPENBLAS = ["-Wl,--no-as-needed", "-lopenblas"]
LIBRARIES = {
    "fflas": [*OPENBLAS, "-lgivaro", "-lgmpxx", "-lgmp"],
    "iml": [*OPENBLAS, "-liml", "-lgmp"],
    "linbox": [*OPENBLAS, "-lntl", "-lgivaro", "-lgmpxx", "-lgmp"],
    "m4ri": ["-lm4rie", "-lm4ri"],
    "ntl": [f"-I{NTL / 'include'}", str(NTL / "lib" / "libntl.a"), "-lgmp"],
    "peaks": [],
}
PACKAGES = {
    "fflas": ["fflas-ffpack", "libgivaro-dev", "libopenblas-dev"],
    "iml": ["libiml-dev", "libopenblas-dev"],
    "linbox": ["liblinbox-dev", "libntl-dev", "libopenblas-dev"],
    "m4ri": ["libm4ri-dev", "libm4rie-dev"],
    "ntl": ["libgmp-dev"],
    "peaks": ["g++"],
}


class MissingPeer(Exception):
    """A peer is not installed, or this CPU cannot run a case."""


class Unsupported(MissingPeer):
    """A peer cannot do the problem, so the best peer is among the others."""


def _compile(name: str) -> Path:
    source = SOURCES / f"{name}.cpp"
    versions = [package_version(package) for package in PACKAGES[name]]
    recipe = repr((source.read_text(), FLAGS, LIBRARIES[name], cpu_name(), versions))
    library = CACHE / f"{name}-{hashlib.sha256(recipe.encode()).hexdigest()[:16]}.so"
    if library.exists():
        return library
    print(f"compiling the {name} driver", file=sys.stderr)
    CACHE.mkdir(parents=True, exist_ok=True)
    partial = library.with_suffix(f".{os.getpid()}")
    compiler = os.environ.get("CXX", "g++")
    command = [compiler, *FLAGS, str(source), "-o", str(partial), *LIBRARIES[name]]
    subprocess.run(command, check=True, capture_output=True, text=True)
    return partial.replace(library)


@functools.cache
def _load(name: str) -> ctypes.CDLL | None:
    try:
        # A driver's own symbols, then its libraries in order, come before those of the process.
        return ctypes.CDLL(str(_compile(name)), getattr(os, "RTLD_DEEPBIND", 0))
    except subprocess.CalledProcessError as error:
        print(error.stderr[:1000], file=sys.stderr)
    except OSError as error:
        print(error, file=sys.stderr)
    return None


def entry(driver: str, function: str, *arguments: Any, returns: Any = ctypes.c_size_t) -> Any:
    """A driver's function bound to its arguments: sizes, handles and contiguous arrays."""
    library = _load(driver)
    if library is None:
        source = f", and benches/drivers/build-ntl.sh {CPU}" if driver == "ntl" else ""
        raise MissingPeer(f"needs g++ and Debian's {', '.join(PACKAGES[driver])}{source}")
    symbol = library[function]
    symbol.restype = returns
    # The pointer that `data_as` returns keeps its array alive.
    words = [
        x.ctypes.data_as(ctypes.c_void_p) if isinstance(x, np.ndarray) else ctypes.c_size_t(x)
        for x in arguments
    ]
    return functools.partial(symbol, *words)


def load_all() -> list[str]:
    """Builds and loads every driver, and returns the names of those that are available."""
    return [name for name in LIBRARIES if _load(name) is not None]
