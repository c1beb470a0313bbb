"""The output that the analyses of data share: lines for a scenario, and CSV files."""

import csv
import json
import keyword
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path

from pfail.data.inputs import FilePath, as_flag, check_texts
from pfail.errors import InputError, check_type
from pfail.textfile import replacing


def identifier(text: str, fallback: str) -> str:
    """A name that a formula can use, made from a column's."""
    letters = unicodedata.normalize("NFKC", text)
    name = re.sub(r"[\W_]+", "_", letters).strip("_")[:40]
    name = name.lower() if len(name) > 2 else name
    return name if name.isidentifier() and not keyword.iskeyword(name) else fallback


def check_name(name: str | None) -> None:
    check_texts(name=name)
    if name and (not name.isidentifier() or keyword.iskeyword(name) or name.startswith("_")):
        raise InputError("--name must be a name that a formula can use, such as ring")


def quoted(text: str) -> str:
    """`text` as a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_]+", name) else quoted(name)


def figures(value: float, spread: float = math.inf, digits: int = 5) -> str:
    """`value` to `digits` figures, or more where it must resolve a much smaller `spread`."""
    if 0 < spread < abs(value):
        digits += math.floor(math.log10(abs(value) / spread))
    rounded = float(f"{value:.{min(digits, 17)}g}") + 0.0
    return re.sub(r"e\+?(-?)0*", r"e\1", repr(rounded).removesuffix(".0"))


def quantity(value: float, unit: str, spread: float = math.inf) -> str:
    """A value as a scenario writes it."""
    return quoted(f"{figures(value, spread)} {unit}") if unit else figures(value, spread)


def with_unit(digits: str, unit: str) -> str:
    return f"{digits} {unit}".strip()


def labelled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def check_target(target: Path, overwrite: bool) -> None:
    if os.path.lexists(target) and not overwrite:
        raise InputError(f"{target}: the file exists; choose another name, or give --force")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"{target}: this is not an ordinary file")
    if target.suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise InputError(f"{target}: the file is written as CSV, so end its name in .csv")


def write_csv(
    path: FilePath, header: Sequence[str], rows: Iterable[Sequence[object]], overwrite: bool
) -> None:
    """Write the whole file or none of it."""
    target = Path(check_type("path", path, str | os.PathLike, "a file's path"))
    check_target(target, as_flag("overwrite", overwrite))
    with replacing(target, path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def as_text_cell(text: str) -> str:
    """A user's text as a CSV cell that a spreadsheet will not run as a formula."""
    return "'" + text if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
