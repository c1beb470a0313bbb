"""Splits a text file into cells, finding its delimiter."""

import csv
import io
import itertools
import re
from array import array
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pfail.data.tables.decoding import to_utf8
from pfail.data.tables.grid import Grid, flags, make_grid
from pfail.data.tables.headings import parse_heading, read_unit
from pfail.data.tables.numerals import is_number
from pfail.data.tables.options import CELLS, HEAD_ROWS, TableOptions, check_size
from pfail.data.tables.suffixes import unit_suffix
from pfail.errors import InputError, shorten

_ONE_COLUMN = "\x1f"
_DECLARED = re.compile(rb'"?sep=([\x09\x20-\x7e])"?[^\w\n]*(?=\n)', re.I)
_FENCE = re.compile(rb"^```\w*[ \t]*$", re.M)
_QUOTED = re.compile(r'"[^"]*"')
_DIGITS_AND_COMMAS = re.compile(
    r"[-+−]?(\d+(,\d+)?|\d{1,3}([,. \xa0]\d{3})+(,\d+)?)([eE][-+]?\d+)?"
)
_SPACED_THOUSANDS = re.compile(r"[-+−]?\d{1,3}( \d{3})*([.,]\d+)?")


def read_delimited(data: bytes, options: TableOptions) -> Grid:
    data, warnings = to_utf8(data, options.get("encoding"))
    if data.startswith(b"```"):
        data = _FENCE.sub(b"", data)
    delimiter = options.get("delimiter")
    if declared := _DECLARED.match(data):
        delimiter, data = delimiter or declared[1].decode(), data[declared.end() :]
    head = data[: 2**20].decode(errors="ignore").split("\n")
    if len(data) > 2**20:
        del head[-1]
    lines = [line for line in head if line.strip(" \t,;")][:HEAD_ROWS]
    delimiter = delimiter or _find_delimiter(lines, options.get("decimal"))
    check_size(data.count(b"\n") + (delimiter != " ") * data.count(delimiter.encode()), 0, CELLS)
    if delimiter == " ":
        grid = _split_at_spaces(data, head[:HEAD_ROWS])
    elif b'"' in data:
        grid = _split_quoted(data, delimiter)
    else:
        lists = pc.split_pattern(_lines(data), delimiter)
        grid = make_grid(lists, np.arange(1, len(lists) + 1), delimiter)
    grid.warnings.extend(warnings)
    return grid


def _lines(data: bytes) -> pa.Array:
    ends = pa.py_buffer(np.array([0, len(data)], np.int64))
    whole = pa.LargeStringArray.from_buffers(1, ends, pa.py_buffer(data))
    return pc.split_pattern(whole, "\n").values


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    bare = [_QUOTED.sub("q", line) for line in lines if not line.startswith("#")]
    # Use the second half, because titles and export details come first.
    body = [line for line in bare[len(bare) // 2 :] if re.search(r"\d", line)] or bare

    def usual(mark: str) -> bool:
        return 2 * sum(mark in line.strip(" ") for line in body) > len(body)

    for mark in "\t;|":
        if usual(mark) and not (mark == "\t" and (usual(",\t") or usual(";\t"))):
            return mark
    for mark in "\t;":  # Rows whose last cells are empty may have lost their delimiters.
        if any(mark in line for line in body) and not usual(",") and not usual(" "):
            return mark
    if _mostly([bool(_DIGITS_AND_COMMAS.fullmatch(line.strip())) for line in body]):
        if any("," in line for line in body):
            return _comma_or_decimal(bare, body, decimal)
        if not usual(" "):
            return _ONE_COLUMN
    if _mostly([bool(unit_suffix(line.strip())) for line in body]) and not usual(","):
        return _ONE_COLUMN
    words = [re.split(r" +", line.strip()) for line in body]
    if _mostly([len(row) > 1 and all(map(is_number, row)) for row in words]):
        grouped = all(_SPACED_THOUSANDS.fullmatch(line.strip()) for line in body)
        header = _last_text(bare)
        single = grouped and header and len(_header_cells(header, 0)) != len(words[-1])
        return _ONE_COLUMN if single else " "
    if usual(","):
        return ","
    return " " if usual(" ") else _ONE_COLUMN


def _mostly(tests: list[bool]) -> bool:
    return 4 * sum(tests) >= 3 * len(tests)


def _last_text(lines: list[str]) -> str:
    """The line above the first number, which is probably the header."""
    above = ""
    for line in lines:
        if _DIGITS_AND_COMMAS.fullmatch(line.strip()) or is_number(line.strip()):
            break
        above = line
    return above


def _comma_or_decimal(lines: list[str], body: list[str], decimal: str | None) -> str:
    """Is "12,5" one number or two?"""
    if decimal == ",":
        return _ONE_COLUMN
    if header := _last_text(lines):
        name, comma, rest = header.partition(",")
        unit = read_unit(rest) if not parse_heading(name).unit else None
        if not comma or (unit and len(unit) > 1 and not unit.startswith("cycle")):
            return _ONE_COLUMN
        if not unit or unit.startswith("cycle"):  # "Force, N" is ambiguous, like "S, N".
            return ","
    if any("," not in line or re.search(r",0\d", line) for line in body):
        return _ONE_COLUMN
    if decimal:
        return ","
    raise InputError(
        f'"{shorten(body[0])}" may be one number or two; give --decimal comma or --delimiter comma'
    )


def _split_quoted(data: bytes, delimiter: str) -> Grid:
    """Python's CSV reader is slow, so it reads only up to the last row with complex quoting."""
    lists = pc.split_pattern(_lines(data), delimiter)
    offsets, cells = lists.offsets.to_numpy(), lists.values
    marked = np.flatnonzero(flags(pc.match_substring(cells, '"')))
    plain = flags(pc.match_substring_regex(cells.take(marked), r'^ *"[^"]*" *$'))
    hard = int(np.searchsorted(offsets, marked[~plain].max(initial=-1), "right"))
    rest = pa.ListArray.from_arrays(lists.offsets, pc.ascii_trim(cells, '" '))[hard:]
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="\n")
    head, rows = _read_csv(itertools.islice(text, hard), delimiter)
    numbers = np.r_[rows, np.arange(hard, len(lists)) + 1]
    return make_grid(pa.concat_arrays([head, rest]), numbers, delimiter)


def _read_csv(lines: Iterator[str], delimiter: str) -> tuple[pa.Array, np.ndarray]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    flat: list[str] = []
    offsets, rows = array("i", [0]), array("q", [1])
    try:
        for cells in reader:
            if reader.line_num > rows[-1]:
                _check_line_breaks(cells, delimiter, rows[-1])
            flat += cells
            offsets.append(len(flat))
            rows.append(reader.line_num + 1)
    except csv.Error:
        raise _open_quote(rows[-1]) from None
    lists = pa.ListArray.from_arrays(np.array(offsets), pa.array(flat, pa.large_string()))
    return lists, np.array(rows)[:-1]


def _check_line_breaks(cells: list[str], delimiter: str, row: int) -> None:
    """An unclosed quotation mark joins the next rows into one cell. That is not a remark."""
    for cell in cells:
        for line in cell.split("\n")[1:]:
            pieces = [piece.strip() for piece in line.split(delimiter)]
            if len(pieces) >= len(cells) and any(map(is_number, pieces)):
                raise _open_quote(row)


def _open_quote(row: int) -> InputError:
    return InputError(f'row {row}: a quotation mark (") is not closed on its line; remove it')


def _header_cells(line: str, width: int) -> list[str]:
    """Names may hold spaces, so try the wider gaps first; a unit stays with its name."""
    line = line.strip().removeprefix("#").strip()
    for pattern in (r"\s{2,}", r"(?<=[])])\s+"):
        if len(cells := re.split(pattern, line)) == width:
            return cells
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?:\s+[\[(][^])]*[])])?', line)]


def _split_at_spaces(data: bytes, head: list[str]) -> Grid:
    lists = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(_lines(data)))
    counts = Counter(len(line.split()) for line in head[len(head) // 2 :] if line.strip())
    width = counts.most_common(1)[0][0] if counts else 0
    top = []
    for line in head:
        if any(map(is_number, line.split()[:1])):
            break
        cells = _header_cells(line, width)
        if len(cells) == width and not any(map(is_number, cells)):
            top.append(cells)
        else:
            top.append([line] if line.startswith("#") else line.split())
    lists = pa.concat_arrays([pa.array(top, lists.type), lists[len(top) :]])
    return make_grid(lists, np.arange(1, len(lists) + 1), " ")
