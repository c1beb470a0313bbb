"""Turns cells into numbers, whichever marks they use for decimals and thousands."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfail.data.tables.grid import flags
from pfail.errors import InputError

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}


def _pattern(decimal: str) -> str:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:(?:[{_OTHER[decimal]}][0-9]{{3}})+|(?:[ '][0-9]{{3}})+)"
    return rf"^[-+]?(?:(?:{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?$"


_PATTERNS = {mark: _pattern(mark) for mark in _OTHER}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in _PATTERNS.items()}
_EITHER = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_TYPOGRAPHY = {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
_PLAIN = str.maketrans(
    _TYPOGRAPHY | {chr(0xFEE0 + ord(c)): c for c in "0123456789+-.,eE"}  # full-width forms
)


def is_number(cell: str) -> bool:
    return bool(_marks(cell))


def _marks(cell: str) -> list[str]:
    """The decimal marks with which `cell` is a number."""
    cell = cell if cell.isascii() else unicodedata.normalize("NFC", cell).translate(_PLAIN)
    return [mark for mark, pattern in _COMPILED.items() if pattern.match(cell)]


def shown_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that `cells` prove, unless they prove none or both."""
    proven = {marks[0] for cell in cells if len(marks := _marks(cell)) == 1}
    return proven.pop() if len(proven) == 1 else None


def to_numbers(
    cells: pa.Array,
    rows: np.ndarray,
    decimal: str | None,
    delimiter: str,
    mark_elsewhere: Callable[[], str | None],
    warnings: list[str],
) -> np.ndarray:
    """The cells' values, with NaN for each that is no number."""
    if decimal != "," and (plain := _plain_numbers(cells, decided=bool(decimal))) is not None:
        return plain
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pa.array([cell.translate(_PLAIN) for cell in cells.to_pylist()], cells.type)
    valid = {mark: flags(pc.match_substring_regex(cells, _PATTERNS[mark])) for mark in _OTHER}
    mark = decimal or _decide(cells, rows, valid, delimiter, mark_elsewhere, warnings)
    digits = cells.filter(valid[mark])
    for old, new in ((_OTHER[mark], ""), (" ", ""), ("'", ""), (mark, ".")):
        digits = pc.replace_substring(digits, old, new)
    values = np.full(len(cells), np.nan)
    values[valid[mark]] = digits.cast(pa.float64()).to_numpy()
    return values


def _plain_numbers(cells: pa.Array, decided: bool) -> np.ndarray | None:
    """The quick way, for a column that a program wrote."""
    decided = decided or shown_mark(cells[:200].to_pylist()) == "."
    if not decided and pc.any(pc.match_substring(cells, ".")).as_py():
        return None
    try:
        return np.array(cells.cast(pa.float64()).to_numpy())
    except pa.ArrowInvalid:
        return None


def _decide(
    cells: pa.Array,
    rows: np.ndarray,
    valid: dict[str, np.ndarray],
    delimiter: str,
    mark_elsewhere: Callable[[], str | None],
    warnings: list[str],
) -> str:
    """The column's decimal mark. A cell such as 1.234 is ambiguous: it fits both marks."""
    proofs = {mark: valid[mark] & ~valid[_OTHER[mark]] for mark in _OTHER}
    mark = max(proofs, key=lambda mark: proofs[mark].sum())
    either = flags(pc.match_substring_regex(cells, _EITHER))
    doubtful = {m: either & flags(pc.match_substring(cells, m)) for m in _OTHER}
    if not either.any():
        return mark
    if proofs[mark].any():
        groups = flags(pc.match_substring(cells, _OTHER[mark])) & proofs[mark]
        if groups.any() or not doubtful[_OTHER[mark]].any():
            return mark
        raise _ambiguous(cells, rows, doubtful[_OTHER[mark]])
    if doubtful["."].any() and doubtful[","].any():
        raise _ambiguous(cells, rows, min(doubtful.values(), key=np.sum))
    written = "." if doubtful["."].any() else ","
    elsewhere = mark_elsewhere()
    if elsewhere == written or (written == "." and not elsewhere and delimiter != ";"):
        return written
    if not elsewhere and delimiter != ";":
        raise _ambiguous(cells, rows, either)
    mark, first = elsewhere or written, int(either.argmax())
    warnings.append(
        f'in cells such as "{cells[first]}" (row {rows[first]}) the {_NAMES[written]} was read as '
        f"{'the decimal mark' if mark == written else 'a thousands separator'}; "
        f"if that is wrong, give --decimal {_NAMES[_OTHER[mark]]}"
    )
    return mark


def _ambiguous(cells: pa.Array, rows: np.ndarray, doubtful: np.ndarray) -> InputError:
    first = int(doubtful.argmax())
    cell = cells[first].as_py()
    return InputError(
        f'row {rows[first]}: "{cell}" may be {cell.replace(",", ".")} or '
        f"{re.sub('[.,]', '', cell)}; give --decimal point or --decimal comma"
    )
