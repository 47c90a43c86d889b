"""Describes the hardware and the software that a measurement ran on."""

import contextlib
import functools
import importlib.metadata
import io
import os
import platform
import subprocess
import time
from pathlib import Path

import fastmm
import threadpoolctl

NOTABLE_FLAGS = ["avx2", "fma", "avx_vnni", "avx512f", "avx512_vnni", "avx512ifma", "gfni"]
PYTHON_PEERS = ["numpy", "python-flint", "galois"]
NATIVE_PEERS = {
    "FFLAS-FFPACK": "fflas-ffpack",
    "IML": "libiml-dev",
    "M4RI": "libm4ri-dev",
    "M4RIE": "libm4rie-dev",
}


def _cpu_facts() -> dict[str, str]:
    try:
        first = Path("/proc/cpuinfo").read_text().split("\n\n")[0]
    except OSError:
        return {}
    pairs = (line.partition(":") for line in first.splitlines())
    return {key.strip(): value.strip() for key, _, value in pairs}


def cpu_name() -> str:
    """The CPU's name, with the family and model that a virtual machine's name leaves out."""
    facts = _cpu_facts()
    if "model name" not in facts:
        return platform.processor() or platform.machine()
    return f"{facts['model name']} (family {facts.get('cpu family')}, model {facts.get('model')})"


@functools.cache
def package_version(package: str) -> str:
    """The version of a Debian package."""
    try:
        query = ["dpkg-query", "--show", "--showformat=${Version}", package]
        return subprocess.run(query, capture_output=True, text=True).stdout or "absent"
    except OSError:
        return "of unknown version"


def _python_version(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "absent"


def describe() -> dict[str, str]:
    """CPU, versions and the kernel of each BLAS that is loaded."""
    with contextlib.redirect_stdout(io.StringIO()) as config:
        fastmm.show_config()
    flags = _cpu_facts().get("flags", "").split()
    blas = [
        f"{Path(pool['filepath']).name.split('-')[0]} {pool['version']} "
        f"(kernel {pool.get('architecture')})"
        for pool in threadpoolctl.threadpool_info()
        if pool["user_api"] == "blas"
    ]
    peers = [f"{name} {_python_version(name)}" for name in PYTHON_PEERS]
    peers += [f"{name} {package_version(package)}" for name, package in NATIVE_PEERS.items()]
    return {
        "CPU": f"{cpu_name()}, {os.cpu_count()} cores",
        "CPU has": ", ".join(flag for flag in NOTABLE_FLAGS if flag in flags) or "unknown",
        "CPU lacks": ", ".join(flag for flag in NOTABLE_FLAGS if flag not in flags) or "none",
        "system": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "fastmm": "; ".join(" ".join(line.split()) for line in config.getvalue().splitlines()[:3]),
        "peers": ", ".join(peers),
        "BLAS": ", ".join(sorted(blas)),
    }


def busy_cores() -> float:
    """How many cores work while this process sleeps for a second; 0 where that is unknown."""
    path = Path("/proc/stat")
    if not path.exists():
        return 0

    def ticks() -> int:
        return sum(map(int, path.read_text().split()[1:4]))  # User, nice and system.

    before = ticks()
    time.sleep(1)
    return (ticks() - before) / os.sysconf("SC_CLK_TCK")
