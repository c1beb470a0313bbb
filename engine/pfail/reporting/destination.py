"""Where a report may go, and writing it whole or not at all."""

import os
import tempfile
from pathlib import Path

from pfail.errors import InputError, shorten
from pfail.reporting.pages.page import SIGNATURE
from pfail.textfile import replacing

FilePath = str | os.PathLike[str]


def checked(path: FilePath, new_folder: str | None = None) -> Path:
    """The file that `path` leads to, if a report can be written there and destroys nothing.

    It may lie in `new_folder`, which the work is about to make.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or "://" in str(path):
        raise InputError(f"a report needs the path of a local file, not {shorten(repr(path))}")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    coming = new_folder and Path(os.path.realpath(os.path.expanduser(new_folder)))
    if os.path.isdir(target) or target == coming or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{path}: this is a folder; name a file, such as report.html")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is an HTML page, so end its name in .html")
    try:
        if target.exists() and not _is_replaceable(target):
            problem = "the file exists and is not a report of pfail's; choose another name"
            raise InputError(f"{path}: {problem}")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write it: the file is read-only")
        if target.parent.is_dir():
            tempfile.TemporaryFile(dir=target.parent).close()
        elif not (coming and coming.is_relative_to(target.parent)):
            raise InputError(f"{path}: cannot write it: there is no folder {Path(path).parent}")
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    return target


def write(path: FilePath, html: str) -> None:
    with replacing(checked(path), path) as draft:
        draft.write_bytes(html.encode(errors="replace"))


def _is_replaceable(target: Path) -> bool:
    """Only an earlier report or an empty file may be replaced, so no input can be lost."""
    if not target.is_file():
        return False
    with target.open("rb") as file:
        return file.read(len(SIGNATURE)) in (b"", SIGNATURE.encode())
