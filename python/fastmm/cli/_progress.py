"""A line on the terminal that names the current stage, with its percentage and its seconds."""

import shutil
import sys
import threading
import time

from .._progress import Callback

# A run that ends sooner than this shows nothing.
_DELAY = 0.5
_PERIOD = 0.2


class Progress:
    """Draws from its own thread, since the computation holds the main one without the GIL."""

    def __init__(self, *, enabled: bool = True) -> None:
        self._stage = "", time.monotonic()
        self._step = ""
        self._done = threading.Event()
        shown = enabled and sys.stderr is not None and sys.stderr.isatty()
        self._thread = threading.Thread(target=self._draw, daemon=True) if shown else None

    def stage(self, text: str) -> None:
        self._stage, self._step = (text, time.monotonic()), ""

    def callback(self) -> Callback | None:
        """What a function takes as `progress`, if the line is shown."""
        return self._report if self._thread else None

    def _report(self, step: str, done: int, total: int) -> None:
        self._step = f" {step} {100 * done // total}%," if total else ""

    def __enter__(self) -> "Progress":
        if self._thread:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        if self._thread:
            self._thread.join()

    def _draw(self) -> None:
        width = 0
        while not self._done.wait(_PERIOD if width else _DELAY):
            text, start = self._stage
            clock = f" ...{self._step} {time.monotonic() - start:.1f} s"
            line = text[: max(shutil.get_terminal_size().columns - len(clock) - 1, 0)] + clock
            width = max(width, len(line))
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
