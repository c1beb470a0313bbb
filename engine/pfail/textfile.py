"""Users' files: the size limit, detection of their encoding, and atomic writing."""

import codecs
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pfail.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, refused if it is longer than `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > limit:
        raise InputError(f"the file is larger than the limit of {limit / 2**20:g} MiB")
    return data


def marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark or by UTF-16's zero bytes, if any."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 8 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


@contextmanager
def replacing(target: Path, name: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path, which then replaces `target` atomically. Errors call it `name`."""
    draft = target.with_name(f".pfail-{uuid.uuid4().hex}.part")
    try:
        yield draft
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{name}: cannot write it: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
