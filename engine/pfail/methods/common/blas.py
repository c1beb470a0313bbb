"""Keeps BLAS on one thread during a search.

The matrices are small, so its threads only spin; and how it splits a sum among them could change
the last digit of a fit, and with that every sample after it.
"""

import functools
import importlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_users = 0


@functools.cache
def _controller() -> ThreadpoolController:
    # It knows only the libraries that are loaded, and SciPy has a BLAS of its own.
    importlib.import_module("scipy.special")
    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit is the whole process's, so the last search to finish lifts it."""
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
