"""One writer to a folder at a time."""

import json
import platform
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import filelock

from pfail.errors import InputError
from pfail.storage.location import Location, StorageError

LOCK = ".lock"
LEASE_SECONDS = 60.0


def is_our_lock(location: Location) -> bool:
    """Whether the file of that name is an empty lock or a lease, and so holds nobody's data."""
    if not location.is_file(LOCK):
        return False
    # By its size first: Windows lets no one read a file that is locked.
    return not location.size(LOCK) or (location.read(LOCK) or b"").startswith(b'{"owner": ')


@contextmanager
def locked(location: Location) -> Iterator[Callable[[], None]]:
    """Locks the folder. Yields a function that raises if the lock has since been lost."""
    if not location.is_local:
        with _leased(location) as confirm:
            yield confirm
        return
    # The operating system releases this lock when its process ends, however that happens.
    lock = filelock.FileLock(location.path(LOCK))
    with location.trying("lock the folder"):
        try:
            lock.acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(f"{location.label}: another run is writing to this folder") from None
    try:
        yield lambda: None
    finally:
        lock.release()


@contextmanager
def _leased(location: Location) -> Iterator[Callable[[], None]]:
    """Object stores have no locks. The writer renews a lease instead, which expires if it dies."""
    owner, ended = uuid.uuid4().hex, threading.Event()

    def holder() -> dict[str, Any]:
        with suppress(ValueError):
            return dict(json.loads(location.read(LOCK) or b"{}"))
        return {}

    def renew() -> None:
        lease = {"owner": owner, "host": platform.node(), "until": time.time() + LEASE_SECONDS}
        with (
            location.trying("lock the folder"),
            location.filesystem.open_output_stream(location.path(LOCK)) as stream,
        ):
            stream.write(json.dumps(lease).encode())

    def confirm() -> None:
        with mutex:
            if holder().get("owner") != owner:
                raise StorageError(f"{location.label}: another run has taken over this folder")

    def keep_renewing() -> None:
        while not ended.wait(LEASE_SECONDS / 6):
            with suppress(StorageError), mutex:
                confirm()
                renew()

    mutex, lease = threading.RLock(), holder()
    if (left := lease.get("until", 0) - time.time()) > 0:
        raise InputError(
            f"{location.label}: another run, on {lease.get('host')}, is writing to this folder; "
            f"if that run was killed, try again in {left + 1:.0f} s"
        )
    renew()
    confirm()
    renewer = threading.Thread(target=keep_renewing, name="pfail lease", daemon=True)
    renewer.start()
    try:
        yield confirm
    finally:
        ended.set()
        renewer.join()
        with suppress(StorageError):
            confirm()
            location.remove(LOCK)
