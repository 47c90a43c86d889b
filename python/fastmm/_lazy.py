"""Work that is put off until its first use, and leaves no lock held in a forked child.

A child has only the thread that forked, so a lock that another thread held stays held for ever.
Python holds one for each module that is being imported, and up to 3.11 one for each
`functools.cached_property` that is being computed.
"""

import logging  # noqa: F401 (see the end)
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, Generic, TypeVar

_T = TypeVar("_T")

_PATIENCE = 10
"""The most seconds that a fork waits: an import may in turn be waiting for the forking thread."""

_busy: list[int] = []
_changed = threading.Condition()
_locks: dict[int, AbstractContextManager[object]] = {}


class cached_attribute(Generic[_T]):
    """`functools.cached_property` without a lock. Threads that race each compute the value."""

    def __init__(self, compute: Callable[[Any], _T]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> _T:
        if instance is None:
            return self  # type: ignore[return-value]
        value: _T = vars(instance).setdefault(self._compute.__name__, self._compute(instance))
        return value


def process_lock() -> AbstractContextManager[object]:
    """A re-entrant lock that no forked child shares."""
    process = os.getpid()
    return _locks.get(process) or _locks.setdefault(process, threading.RLock())


@contextmanager
def delaying_forks() -> Iterator[None]:
    """A fork waits for this block: a late import, or a brief use of another library's lock."""
    thread = threading.get_ident()
    with _changed:
        _busy.append(thread)
    try:
        yield
    finally:
        with _changed:
            _busy.remove(thread)
            _changed.notify_all()


def load_pyplot() -> None:
    """Import matplotlib's pyplot, or say how to get it."""
    try:
        with delaying_forks():
            import matplotlib.pyplot  # noqa: F401
    except ImportError as error:
        advice = "install it, or fastmm with its extra [plot]"
        raise ImportError(f"plots need matplotlib: {advice}") from error


def _before_fork() -> None:
    _changed.acquire()
    _changed.wait_for(lambda: set(_busy) <= {threading.get_ident()}, _PATIENCE)


def _in_child() -> None:
    _busy[:] = [thread for thread in _busy if thread == threading.get_ident()]
    _changed.release()


# The hook that is registered last runs first. Ours must run before that of `logging`, which takes
# a lock that many imports need.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_changed.release, after_in_child=_in_child
    )
