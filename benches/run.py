"""Times fastmm beside its peers, checks the results, and writes docs/benchmarks.md."""

import argparse
import contextlib
import ctypes
import functools
import sys

from harness import drivers, groups, machine, picture, report, timing
from harness.rows import Entry
from harness.store import BENCHES, Suite, load_suites

DOCS = BENCHES.parent / "docs"


def parse_arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("filters", nargs="*", help="names of suites, and texts that a row's name must all contain")
    add("--list", action="store_true", help="name the rows and run nothing")
    add("--shrink", type=int, default=1, metavar="K", help="divide the large dimensions by K")
    add("--seconds", type=float, help="the time for repeating a case (0.2)")
    add("--runs", type=int, default=1, help="the runs of a call that takes over 5 s")
    add("--write", action="store_true", help="store each result, then write the page and picture")
    add("--report", action="store_true", help="write the page and picture from stored results")
    arguments = parser.parse_args()
    if arguments.shrink < 1:
        parser.error("--shrink must be at least 1")
    if arguments.write and (arguments.shrink > 1 or arguments.seconds is not None):
        parser.error("--write stores only results taken at full size and for the full time")
    return arguments


def select(suites: list[Suite], filters: list[str], long: bool) -> list[tuple[Suite, Entry]]:
    """The rows of the named suites, or of all, whose names contain every other filter."""
    named = [suite for suite in suites if suite.name in filters]
    texts = {text.lower() for text in filters} - {suite.name for suite in named}
    return [
        (suite, row)
        for suite in named or [suite for suite in suites if long or not suite.long]
        for row in suite.rows
        if all(text in row.name.lower() for text in texts)
    ]


def shrink(factor: int, n: int) -> int:
    """Divides a large dimension; a neighbour of a multiple of 1024 stays a neighbour."""
    offset = (n + 1) % 1024 - 1
    if abs(offset) > 1:
        offset = 0
    return max((n - offset) // factor + offset, min(n, 128))


def native_facts() -> dict[str, str]:
    """What only the compiled drivers can tell."""
    facts = {}
    with contextlib.suppress(drivers.MissingPeer):
        facts["NTL"] = drivers.entry("ntl", "version", returns=ctypes.c_char_p)().decode()
    return facts


def main() -> int:
    """Returns 1 if an answer was wrong or a call raised an exception."""
    arguments = parse_arguments()
    suites = load_suites()
    chosen = select(suites, arguments.filters, long=arguments.list)
    if not chosen:
        sys.exit("no row matches; --list names them")
    if arguments.list:
        for suite, row in chosen:
            print(f"{suite.name:<14} {row.name}")
        return 0
    failed = False
    if not arguments.report:
        drivers.load_all()
        facts = machine.describe() | native_facts()
        if arguments.write and (busy := machine.busy_cores()) > 0.5:
            sys.exit(f"other processes keep {busy:.1f} cores busy: --write needs a quiet machine")
        for key, value in facts.items():
            print(f"{key}: {value}")
        print(f"\nsizes divided by {arguments.shrink}\n" if arguments.shrink > 1 else "")
        effort = timing.Effort(arguments.seconds or 0.2, arguments.runs)
        size = functools.partial(shrink, arguments.shrink)
        for places in groups.groups([row for _, row in chosen]):
            records = groups.measure([chosen[place][1] for place in places], size, effort)
            for place, record in zip(places, records, strict=True):
                suite, row = chosen[place]
                print(report.line(row, record), flush=True)
                failed |= record["failed"]
                if arguments.write:
                    suite.store(row.name, record | {"machine": facts})
    if arguments.write or arguments.report:
        DOCS.mkdir(exist_ok=True)
        (DOCS / "benchmarks.md").write_text(report.page(suites), encoding="utf-8")
        picture.draw(suites, DOCS / "benchmarks.png")
        for suite in suites:
            picture.draw_grid(suite, DOCS / f"{suite.name}.png")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
