"""The disk cache of machine code.

An entry appears by an atomic rename and carries its own checksum, so processes need no lock, and a
damaged entry is a miss, not a crash.
"""

import contextlib
import hashlib
import os
import threading
from pathlib import Path

import platformdirs

_CHECKSUM = hashlib.sha256().digest_size


def folder() -> Path:
    """`PFAIL_CACHE`, or else the user's cache folder."""
    return Path(os.environ.get("PFAIL_CACHE") or platformdirs.user_cache_dir("pfail"))


def read(key: str) -> bytes | None:
    try:
        entry = (folder() / key).read_bytes()
    except OSError:
        return None
    content = entry[_CHECKSUM:]
    return content if entry[:_CHECKSUM] == _checksum(key, content) else None


def write(key: str, content: bytes) -> None:
    """Store an entry if the folder allows it."""
    draft = folder() / f"{key}.{os.getpid()}.{threading.get_ident()}"
    try:
        draft.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        draft.write_bytes(_checksum(key, content) + content)
        draft.replace(folder() / key)
    except OSError:
        with contextlib.suppress(OSError):
            draft.unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()
