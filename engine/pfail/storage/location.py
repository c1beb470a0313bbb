"""A folder on any file system that pyarrow or fsspec knows."""

import errno
import os
import re
import shlex
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from pyarrow import fs as arrow

from pfail.errors import InputError, Outage, shorten

# A path, a URL, or a pair of a pyarrow or fsspec file system and a path in it.
Place = str | os.PathLike[str] | tuple[Any, str]
# Files are written here, where no reader looks, and then moved into place.
DRAFTS = ".drafts"
DRAFT_NAME = re.compile(r"[0-9a-f]{32}(\.open)?")


class StorageError(Outage):
    """The file system failed: for example, it is full or cannot be reached."""


@dataclass(frozen=True)
class Location:
    """Names are relative to the folder, with `/`. `label` is for messages. It can be pickled."""

    filesystem: Any
    root: str
    label: str

    @property
    def is_local(self) -> bool:
        return isinstance(self.filesystem, arrow.LocalFileSystem)

    @property
    def resuming(self) -> str:
        """The command that resumes this folder, as a message shows it."""
        return f"`pfail resume {shlex.quote(self.label)}`"

    def path(self, name: str = "") -> str:
        return f"{self.root.rstrip('/')}/{name}" if name else self.root

    def shown(self, name: str = "") -> str:
        return f"{self.label.rstrip('/')}/{name}" if name else self.label

    @contextmanager
    def trying(self, verb: str, name: str = "") -> Iterator[None]:
        """Turns the file system's errors into a StorageError that names the file."""
        try:
            yield
        except (OSError, NotImplementedError) as error:
            code = getattr(error, "errno", None)
            cause = os.strerror(code).lower() if code else shorten(error, 200) or repr(error)
            if code in (errno.ENOSPC, errno.EDQUOT):
                cause = f"the disk is full ({cause})"
            raise StorageError(f"{self.shown(name)}: cannot {verb}: {cause}") from None

    def exists(self, name: str = "") -> bool:
        return bool(self._type(name) != arrow.FileType.NotFound)

    def is_file(self, name: str = "") -> bool:
        return bool(self._type(name) == arrow.FileType.File)

    def size(self, name: str) -> int:
        with self.trying("read", name):
            return int(self.filesystem.get_file_info(self.path(name)).size or 0)

    def names(self, folder: str = "") -> list[str]:
        """What is in `folder`, sorted. Nothing if it does not exist."""
        self._clear_cache()
        with self.trying("list", folder):
            selector = arrow.FileSelector(self.path(folder), allow_not_found=True)
            return sorted(info.base_name for info in self.filesystem.get_file_info(selector))

    def read(self, name: str) -> bytes | None:
        if not self.is_file(name):
            return None
        with self.trying("read", name), self.filesystem.open_input_file(self.path(name)) as file:
            return bytes(file.read())

    def make_folder(self, name: str = "") -> None:
        with self.trying("make the folder", name):
            self.filesystem.create_dir(self.path(name), recursive=True)

    def write(self, name: str, content: Any) -> None:
        """Atomically and durably: after any crash, the file is the old one or the new one."""
        with self.draft(name) as (draft, stream):
            stream.write(content)
        self.publish(draft, name, durable=True)

    @contextmanager
    def draft(self, purpose: str) -> Iterator[tuple[str, Any]]:
        """The name and stream of a new hidden file, which is removed if the block fails."""
        name = f"{DRAFTS}/{uuid.uuid4().hex}"
        try:
            with (
                self.trying("write", purpose),
                self.filesystem.open_output_stream(self.path(name), compression=None) as stream,
            ):
                yield name, stream
        except BaseException:
            with suppress(StorageError):
                self.remove(name)
            raise

    def publish(self, draft: str, name: str, durable: bool = False) -> None:
        with self.trying("write", name):
            if durable and self.is_local:
                with open(self.path(draft), "rb+") as file:
                    os.fsync(file.fileno())
            self._clear_cache()
            self.filesystem.move(self.path(draft), self.path(name))

    def remove(self, name: str) -> None:
        """Remove a file, or a folder with all that is in it, if it is there."""
        with self.trying("remove", name), suppress(FileNotFoundError):
            if (kind := self._type(name)) == arrow.FileType.Directory:
                self.filesystem.delete_dir(self.path(name))
            elif kind == arrow.FileType.File:
                self.filesystem.delete_file(self.path(name))

    def free_bytes(self) -> int | None:
        """None where the file system does not tell."""
        with self.trying("measure the free space"):
            return shutil.disk_usage(self.root).free if self.is_local else None

    def _type(self, name: str) -> Any:
        self._clear_cache()
        with self.trying("read", name):
            return self.filesystem.get_file_info(self.path(name)).type

    def _clear_cache(self) -> None:
        """fsspec caches listings, but other processes write here too."""
        if inner := getattr(getattr(self.filesystem, "handler", None), "fs", None):
            inner.invalidate_cache()


def locate(place: Place | Location, argument: str = "folder") -> Location:
    if isinstance(place, Location):
        return place
    if isinstance(place, tuple) and len(place) == 2 and isinstance(place[1], str | os.PathLike):
        return _on(place[0], os.fspath(place[1]), os.fspath(place[1]))
    if not isinstance(place, str | os.PathLike) or not str(place).strip() or "\0" in str(place):
        expected = "a folder's path, a URL or (file system, path)"
        raise InputError(f"{argument}: expected {expected}, not {shorten(repr(place))}")
    if "://" not in (text := str(place) if "://" in str(place) else os.fspath(place)):
        return _on(arrow.LocalFileSystem(), os.path.expanduser(text), text)
    import fsspec

    try:
        try:
            filesystem, root = fsspec.core.url_to_fs(text)
        except ImportError as missing:
            # pyarrow has its own clients for the large object stores.
            try:
                filesystem, root = arrow.FileSystem.from_uri(text)
            except (ValueError, ImportError):
                raise missing from None
    except (ValueError, ImportError, OSError, TypeError) as error:
        raise InputError(f"{text}: cannot open this location: {shorten(error, 200)}") from None
    return _on(filesystem, root, text)


def _on(filesystem: Any, root: str, label: str) -> Location:
    if not isinstance(filesystem, arrow.FileSystem):
        from fsspec import AbstractFileSystem
        from fsspec.implementations.local import LocalFileSystem

        if not isinstance(filesystem, AbstractFileSystem):
            raise InputError(f"not a pyarrow or fsspec file system: {shorten(repr(filesystem))}")
        if type(filesystem) is LocalFileSystem:
            filesystem = arrow.LocalFileSystem()
        else:
            filesystem = arrow.PyFileSystem(arrow.FSSpecHandler(filesystem))
    if isinstance(filesystem, arrow.LocalFileSystem):
        # Workers have other working folders.
        root = os.path.abspath(root).replace(os.sep, "/")
    return Location(filesystem, root, label)
