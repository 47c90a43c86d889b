"""A child that is forked while another thread does something for the first time can do it too."""

import os
import subprocess
import sys
from pathlib import Path

import fastmm
import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")

# A thread runs `job` and pauses on entering the frame that `is_place` picks. It goes on when the
# process has forked, or when the fork waits for it.
PROGRAM = """
import os, signal, sys, threading
import fastmm
{setup}
inside, onward = threading.Event(), threading.Event()

def pause(frame, event, _):
    if event == "call" and ({is_place}):
        sys.setprofile(None)
        inside.set()
        onward.wait()

def first():
    sys.setprofile(pause)
    job()

def release_if_waiting(frame, event, _):
    if frame.f_code.co_name == "wait":
        onward.set()

def job():
    return {job}

thread = threading.Thread(target=first, daemon=True)
thread.start()
assert inside.wait(60), "the place was not reached"
sys.setprofile(release_if_waiting)
child = os.fork()
if child == 0:
    signal.alarm(30)
    print(job(), flush=True)
    os._exit(0)
onward.set()
thread.join()
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
# The core's own first call is not the subject here.
CORE_IN_USE = "fastmm.det([[5]], 7, progress=lambda *_: None)"


def in_module(name):
    return f"frame.f_code.co_name == '<module>' and frame.f_globals['__name__'] == {name!r}"


@pytest.mark.parametrize(
    ("setup", "job", "is_place", "printed"),
    [
        ("", "fastmm.bilinear.strassen().rank", in_module("fastmm.bilinear._small"), "7"),
        (CORE_IN_USE, "fastmm.det([[5]], 7, progress=True)", in_module("tqdm.std"), "5"),
        (
            CORE_IN_USE,
            "fastmm.det([[5]], 7, progress=True)",
            "frame.f_code.co_name == 'display'",
            "5",
        ),
        (
            "from fastmm.bilinear import strassen",
            "strassen().nonzeros",
            "frame.f_code.co_name == '_rows'",
            "(12, 12, 12)",
        ),
    ],
    ids=["submodule", "library", "bar", "attribute"],
)
def test_the_child_does_not_hang(setup, job, is_place, printed):
    program = PROGRAM.format(setup=setup, job=job, is_place=is_place)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, printed), done.stderr


def test_nothing_uses_the_cache_that_takes_a_lock():
    sources = list(Path(fastmm.__file__).resolve().parent.rglob("*.py"))
    assert len(sources) > 50
    using = [path.name for path in sources if "cached_property" in path.read_text("utf-8")]
    assert using == ["_lazy.py"]


def test_reading_arguments_imports_nothing():
    program = (
        "import sys, numpy as np, fastmm; odd = np.eye(1).view(np.recarray)\n"
        "before = set(sys.modules)\n"
        "fastmm.fgemm(odd, [[2.0]], 7, alpha=np.int8(2)); print(set(sys.modules) - before)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.strip() == "set()", done.stderr


# No thread is made to give up the GIL, so the fork comes while the other is in the core, where the
# first product over such a field spends milliseconds on finding its formula. Below order 70 the
# core would keep the GIL.
FIRST_PRODUCT = """
import os, signal, sys, threading, time
import fastmm, numpy as np
sys.setswitchinterval(100)
A, during = np.arange(80 * 80).reshape(80, 80), 0
fields = [fastmm.GF(2**k) for k in (59, 53, 47, 43, 41, 37)]
for F, delay in zip(fields, [0.004, 0.001] * 3):
    expected = np.bitwise_xor.reduce(F.multiply(A[:, :, None], A), axis=1)

    def is_right():
        return np.array_equal(fastmm.fgemm(A, A, F, algorithm="interpolation", threads=1), expected)

    results = []
    thread = threading.Thread(target=lambda: results.append(is_right()))
    thread.start()
    time.sleep(delay)
    during += not results
    if (child := os.fork()) == 0:
        signal.alarm(30)
        os._exit(0 if is_right() else 1)
    thread.join()
    assert (os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), results) == (0, [True]), F
assert during, "every fork came after the product"
"""


def test_a_fork_during_the_first_product_over_an_extension_field():
    command = [sys.executable, "-c", FIRST_PRODUCT]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
