"""Reads what a folder has stored as the release that wrote it did.

A later release may refuse a unit or a formula that an earlier one took. The folder must still open.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_active = ContextVar("stored input", default=False)


@contextmanager
def reading() -> Iterator[None]:
    """Turns off the checks of what an engineer means: units, speeds and temperatures."""
    token = _active.set(True)
    try:
        yield
    finally:
        _active.reset(token)


def is_being_read() -> bool:
    return _active.get()
