"""Runs the tests on emulated CPUs, for the instruction sets that this one lacks or exceeds.

    python tests/emulate/run.py nehalem                   no AVX: nothing illegal is executed
    python tests/emulate/run.py haswell                   AVX2 and FMA, and nothing later
    python tests/emulate/run.py tigerlake --rust kernel   AVX-512, VNNI, IFMA, GFNI; by name
    python tests/emulate/run.py tigerlake --python        only check.py, on the built extension

The first two need Debian's qemu-user; the third needs the packages that bochs.py names, and is
about a hundred times slower than the host. Bochs 2.7 returns the complement of `gf2p8affineqb`,
so the guest gets copies of the binaries in which that instruction's constant is complemented too.
It also traps on a valid gather whose index is in a vector register above 15.
"""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import bochs

ROOT = Path(__file__).resolve().parents[2]
CHECK = ROOT / "tests" / "emulate" / "check.py"
QEMU_MODELS = {"nehalem": "Nehalem", "haswell": "Haswell"}


def rust_tests():
    """Builds the crate's unit tests and returns the executable."""
    command = ["cargo", "test", "--lib", "--no-run", "--message-format=json-render-diagnostics"]
    built = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, text=True)
    messages = map(json.loads, built.stdout.splitlines())
    return next(message["executable"] for message in messages if message.get("executable"))


def on_bochs(command):
    if command[0] != sys.executable:
        return bochs.run(command)
    # A run on the host tells which files the guest's interpreter will open.
    listing = subprocess.run([*command, "--files"], check=True, stdout=subprocess.PIPE, text=True)
    files = [Path(line) for line in json.loads(listing.stdout.splitlines()[-1])]
    path = os.pathsep.join(entry for entry in sys.path if "python3" not in Path(entry).name)
    return bochs.run(command, files, [f"PYTHONPATH={path}", f"PYTHONHOME={sys.base_prefix}"])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("cpu", choices=[*QEMU_MODELS, "tigerlake"])
    parser.add_argument("--python", action="store_true", help="run check.py")
    parser.add_argument("--rust", nargs=argparse.REMAINDER, help="run the unit tests, with these")
    arguments = parser.parse_args()
    # Bochs ignores this signal, so it must be stopped on the way out.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    both = not arguments.python and arguments.rust is None
    commands = [[sys.executable, str(CHECK)]] if arguments.python or both else []
    if arguments.rust is not None or both:
        commands.append([rust_tests(), "--color=never", *(arguments.rust or [])])
    if arguments.cpu == "tigerlake":
        statuses = [on_bochs(command) for command in commands]
    elif shutil.which("qemu-x86_64"):
        # The variable would pin numpy's BLAS to a kernel that the model may lack.
        qemu = [
            "qemu-x86_64",
            "-U",
            "OPENBLAS_CORETYPE",
            "-cpu",
            f"{QEMU_MODELS[arguments.cpu]},check=off",
        ]
        statuses = [subprocess.run([*qemu, *command]).returncode for command in commands]
    else:
        sys.exit("first: apt-get install qemu-user")
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main())
