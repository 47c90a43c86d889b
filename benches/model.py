"""Models the microkernels' inner loops with llvm-mca, for cores that are not at hand.

    python benches/model.py python/fastmm/_core.abi3.so

It takes an optimised binary for x86-64 or AArch64, and needs LLVM's objdump and mca. A share is the
cycles of a loop's multiplications alone over those of the whole loop. It is no measurement: a model
has no cache.
"""

import argparse
import re
import subprocess
from collections.abc import Iterator

ARM_CORES = ["neoverse-n1", "neoverse-v1", "neoverse-v2", "apple-m1"]
X86_CORES = ["icelake-server", "sapphirerapids", "znver4"]
MULTIPLIES = r"\b(fmla|sdot|smlal2?|smmla|vpdp(busd|wssd)|vpmadd52[lh]uq|vgf2p8affineqb)\b"
#: The functions that hold the loops.
FUNCTIONS = r"microkernels|dot_52|Gfni"
FEWEST_MULTIPLIES = 2


def loops(listing: str) -> Iterator[list[str]]:
    """The instructions of each loop that has no branch but its last."""
    for function in listing.split("\n\n"):
        title, _, body = function.partition("\n")
        if not re.search(FUNCTIONS, title):
            continue
        lines = re.findall(r"^ *([0-9a-f]+):\s+(.*)$", body, re.MULTILINE)
        places = {int(address, 16): i for i, (address, _) in enumerate(lines)}
        branches = [
            (i, places.get(int(target[1], 16), i))
            for i, (_, text) in enumerate(lines)
            if (target := re.match(r"(?:j\w+|b\.\w+|b|[ct]bn?z)\s.*0x([0-9a-f]+) <", text))
        ]
        for (before, _), (end, start) in zip([(-1, 0), *branches], branches, strict=False):
            if before < start < end:
                yield [re.sub(r"\s+(//|# ).*", "", text) for _, text in lines[start:end]]


def cycles(tool: str, triple: str, core: str, loop: list[str], peak: bool) -> float | None:
    """The cycles of one turn, or at the `peak` of its ports; None for an unknown instruction."""
    command = [tool, f"-mtriple={triple}", f"-mcpu={core}", "-iterations=300"]
    run = subprocess.run(command, input="\n".join(loop), capture_output=True, text=True)
    found = re.search(rf"{'RThroughput' if peak else 'Total Cycles'}:\s+([\d.]+)", run.stdout)
    return float(found[1]) / (1 if peak else 300) if found and "error" not in run.stderr else None


def main() -> None:
    """Prints a table, with the loop of most multiplications for each instruction."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary")
    parser.add_argument("--suffix", default="", help="of LLVM's tools, such as -19")
    arguments = parser.parse_args()
    objdump = [f"llvm-objdump{arguments.suffix}", "-dC", "--no-show-raw-insn", arguments.binary]
    listing = subprocess.run(objdump, capture_output=True, text=True, check=True).stdout
    triple, cores = ("aarch64", ARM_CORES) if "aarch64" in listing[:500] else ("x86_64", X86_CORES)
    best: dict[str, tuple[list[str], list[str]]] = {}
    for loop in loops(listing):
        bare = [text for text in loop if re.search(MULTIPLIES, text)]
        if len(bare) >= FEWEST_MULTIPLIES:
            name = " ".join(
                [
                    bare[0].removeprefix("{vex}").split()[0],
                    *re.findall(r"[yz]mm|\.2d|\.4s", bare[0])[:1],
                ]
            )
            best[name] = max(best.get(name, ([], [])), (bare, loop), key=lambda x: len(x[0]))
    print("| instruction | stack accesses | " + " | ".join(cores) + " |")
    print("|---|" + "---:|" * (len(cores) + 1))
    for name, (bare, loop) in sorted(best.items()):
        spills = sum(bool(re.search(r"\[sp\b|\(%rsp\)", text)) for text in loop)
        tool = f"llvm-mca{arguments.suffix}"
        pairs = [[cycles(tool, triple, core, x, x is bare) for x in (bare, loop)] for core in cores]
        shares = [f"{peak / whole:.0%}" if peak and whole else "–" for peak, whole in pairs]
        print(f"| `{name}` | {spills} | " + " | ".join(shares) + " |")


if __name__ == "__main__":
    main()
