"""Runs a Linux program on an emulated Tiger Lake CPU, which has AVX-512, VNNI, IFMA and GFNI.

Bochs boots Debian's kernel from a CD image whose initial RAM disk holds the program and its
libraries. The guest has no disk and no network device, and speaks through its serial port.
"""

import os
import pty
import re
import select
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

PACKAGES = "bochs bochs-term bochsbios vgabios isolinux syslinux-common genisoimage cpio gcc"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "fastmm-emulate"
LOADER = ["/usr/lib/ISOLINUX/isolinux.bin", "/usr/lib/syslinux/modules/bios/ldlinux.c32"]
# Bochs 2.7 reports sizes for the compacted XSAVE area that are wrong, so Linux and glibc avoid it.
KERNEL_OPTIONS = (
    "console=ttyS0,115200 quiet loglevel=1 mitigations=off cryptomgr.notests "
    "clearcpuid=xsaves,xsavec,pku,fsrm tsc=reliable GLIBC_TUNABLES=glibc.cpu.hwcaps=-XSAVEC"
)
MACHINE = """\
megs: 1024
cpu: model=tigerlake, ips=200000000, reset_on_triple_fault=0
clock: sync=none
romimage: file=/usr/share/bochs/BIOS-bochs-latest, options=fastboot
vgaromimage: file=/usr/share/vgabios/vgabios.bin
ata0-master: type=cdrom, path=boot.iso, status=inserted
boot: cdrom
com1: enabled=1, mode=file, dev=serial.log
display_library: term
speaker: enabled=0
sound: driver=dummy
log: bochs.log
panic: action=fatal
error: action=ignore
info: action=ignore
"""


def _output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def _kernel() -> Path:
    """Debian's small kernel, unpacked from its package and not installed."""
    kernel = CACHE / "vmlinuz"
    if not kernel.exists():
        depends = _output("apt-cache", "depends", "linux-image-cloud-amd64")
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            _output("apt-get", "download", re.findall(r"Depends: (\S+)", depends)[0], cwd=folder)
            _output("dpkg-deb", "--extract", next(folder.glob("*.deb")), folder)
            CACHE.mkdir(parents=True, exist_ok=True)
            shutil.copy(next(folder.glob("boot/vmlinuz-*")), kernel)
    return kernel


def _libraries(binary: Path) -> list[Path]:
    listing = subprocess.run(["ldd", binary], capture_output=True, text=True).stdout
    return [Path(name) for name in re.findall(r"(/\S+) \(0x", listing)]


def _mend_gfni(binary: Path) -> None:
    """Bochs 2.7 returns the complement of `gf2p8affineqb`, so this complements its constant."""
    if (
        b"Bochs x86 Emulator 2.7"
        not in subprocess.run(["bochs-bin", "--help"], capture_output=True).stdout
    ):
        return
    listing = _output("objdump", "--disassemble", "--insn-width=16", "--section=.text", binary)
    header = re.search(r"\.text +\S+ +(\S+) +\S+ +(\S+)", _output("objdump", "--headers", binary))
    shift, code = int(header[2], 16) - int(header[1], 16), bytearray(binary.read_bytes())
    for address, digits in re.findall(r"(?m)^ *(\w+):\t([\w ]+)\tvgf2p8affineqb ", listing):
        code[int(address, 16) + shift + len(digits.split()) - 1] ^= 0xFF
    binary.write_bytes(code)


def _write_image(folder: Path, command_line: str, files: Sequence[Path]) -> None:
    """Writes boot.iso; every file has the same path in the guest as here."""
    root, disc = folder / "root", folder / "disc"
    for directory in (root / "proc", root / "dev", root / "tmp", disc):
        directory.mkdir(parents=True)
    _output("gcc", "-O1", Path(__file__).with_name("init.c"), "-o", root / "init")
    binaries = [root / "init", *(f for f in files if ".so" in f.name or os.access(f, os.X_OK))]
    for file in {*files, *(library for binary in binaries for library in _libraries(binary))}:
        copy = root / os.path.relpath(file, "/")
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(file, copy)
        if file.name.startswith(("fastmm-", "_core.abi3")):
            _mend_gfni(copy)
    names = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
    with (disc / "initrd").open("wb") as archive:
        cpio = ["cpio", "--quiet", "--create", "--format=newc"]
        subprocess.run(cpio, cwd=root, input=names.encode(), stdout=archive, check=True)
    for file in (*LOADER, _kernel()):
        shutil.copy(file, disc)
    (disc / "isolinux.cfg").write_text(
        f"default vmlinuz initrd=initrd {KERNEL_OPTIONS} {command_line}\n"
    )
    boot = ["-b", "isolinux.bin", "-no-emul-boot", "-boot-load-size", "4", "-boot-info-table"]
    _output("genisoimage", "-quiet", *boot, "-o", folder / "boot.iso", disc)


def _boot(folder: Path, timeout: float) -> int:
    """Echoes the serial port until the guest reports its status."""
    (folder / "bochsrc").write_text(MACHINE)
    (folder / "debugger").write_text("continue\n")  # Debian's build starts in the debugger.
    serial = folder / "serial.log"
    serial.touch()
    screen, terminal = pty.openpty()
    bochs = subprocess.Popen(
        ["bochs-bin", "-q", "-f", "bochsrc", "-rc", "debugger"],
        cwd=folder,
        env={**os.environ, "TERM": "vt100"},
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
    )
    deadline, shown, last_screen = time.monotonic() + timeout, 0, b""
    try:
        while bochs.poll() is None and time.monotonic() < deadline:
            if select.select([screen], [], [], 0.5)[0]:
                last_screen = (last_screen + os.read(screen, 65536))[-500:]
            text = serial.read_text(errors="replace")
            print(text[shown:], end="", flush=True)
            shown = len(text)
            if status := re.search(r"guest exit status (\d+)\n", text):
                return int(status[1])
            if "Kernel panic" in text:
                break
    finally:
        bochs.kill()
        bochs.wait()
        os.close(screen)
        os.close(terminal)
    print(f"the guest did not finish; Bochs's screen ends: {last_screen!r}", file=sys.stderr)
    return 124


def run(
    command: Sequence[str],
    files: Sequence[Path] = (),
    environment: Sequence[str] = (),
    timeout: float = 3600,
) -> int:
    """Runs the command in the guest, with the files and NAME=value settings; returns its status."""
    tools = ("bochs-bin", "genisoimage", "cpio", "gcc")
    if not all(map(shutil.which, tools)) or not all(map(os.path.exists, LOADER)):
        sys.exit(f"first: apt-get install {PACKAGES}")
    # The kernel hands init the settings that it does not know, and the words after "--".
    command_line = " ".join([*environment, "--", *(f'"{word}"' for word in command)])
    with tempfile.TemporaryDirectory() as name:
        _write_image(Path(name), command_line, [Path(command[0]), *files])
        return _boot(Path(name), timeout)
