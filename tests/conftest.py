import platform
import signal
from pathlib import Path

import numpy as np
import pytest
from fastmm import _config, _core


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public test files, which lies beside the checkout."""
    path = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not path.is_dir():
        pytest.skip("the public test files are not in ../shared/data")
    return path


ON_ARM = platform.machine().lower() in ("aarch64", "arm64")
KNOWN = ["portable", *(["neon", "neon+dotprod"] if ON_ARM else ["avx2", "avx2+avx512"])]


@pytest.fixture(params=dict.fromkeys(KNOWN + _core.back_ends()))
def back_end(request):
    """Runs the test on each back end that this CPU has."""
    if request.param not in _core.back_ends():
        pytest.skip(f"this CPU lacks {request.param}")
    with _config.back_end(request.param):
        yield request.param


@pytest.fixture
def cutoffs():
    """`with cutoffs(name=value):` replaces cutoffs of the core, and fails if one is never read."""
    return _config.cutoffs


@pytest.fixture
def ctrl_c():
    """SIGINT raises `KeyboardInterrupt`, even if pytest was started with the signal ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def rng():
    return np.random.default_rng(2017)
