"""Reads one sheet of an xlsx workbook."""

import io
import itertools
import warnings
import zipfile
from typing import Any

import numpy as np

from pfail.data.tables import options as limits
from pfail.data.tables.grid import Grid, make_grid
from pfail.data.tables.headings import folded
from pfail.data.tables.numerals import is_number
from pfail.errors import InputError, PfailError, shorten, unknown

_LAST_ROW = 2**20


def read_workbook(data: bytes, sheet: str | int | None) -> Grid:
    try:
        _check_archive(data)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore", UserWarning)
            return _read(data, sheet)
    except (PfailError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise almost anything.
        raise InputError(f"cannot read the workbook: {shorten(error, 100)}") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError("this archive is not an xlsx workbook; save the table as xlsx or CSV")
    if sum(member.file_size for member in members) > limits.UNPACKED_WORKBOOK_BYTES:
        limit = f"the limit of {limits.UNPACKED_WORKBOOK_BYTES / 2**20:g} MiB"
        raise InputError(f"the workbook unpacks to more than {limit}; save the sheet as CSV")


def _read(data: bytes, wanted: str | int | None) -> Grid:
    from openpyxl.cell.read_only import EMPTY_CELL

    sheets = _sheets(data, formulas=False)
    sheet = _choose(sheets, wanted)
    rows: list[list[Any]] = []
    count, has_blanks = 0, False
    for cells in itertools.islice(sheet.iter_rows(), _LAST_ROW):
        # A formula that gave empty text has the type "str"; one that never ran looks blank.
        row = ["" if cell.data_type == "str" else cell.value for cell in cells]
        has_blanks |= any(c is not EMPTY_CELL for v, c in zip(row, cells, strict=True) if v is None)
        rows.append(_trimmed(row))
        count += len(rows[-1])
        limits.check_size(count, len(rows[-1]), limits.WORKBOOK_CELLS)
    if has_blanks:
        _mark_unsaved(rows, _sheets(data, formulas=True)[sheets.index(sheet)])
    lists = [["" if value is None else str(value) for value in row] for row in rows]
    numeric = np.array([type(value) in (int, float) for row in rows for value in row], bool)
    grid = make_grid(lists, np.arange(1, len(lists) + 1), "", numeric)
    if wanted is None and len(sheets) > 1:
        grid.warnings.append(f'the sheet "{shorten(sheet.title)}" was read; --sheet names another')
    return grid


def _sheets(data: bytes, formulas: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=not formulas)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare too few rows, which would hide the rest.
    return list(book.worksheets)


def _trimmed(row: list[Any]) -> list[Any]:
    return row[: max((i + 1 for i, value in enumerate(row) if value is not None), default=0)]


def _mark_unsaved(rows: list[list[Any]], formulas: Any) -> None:
    """Mark each formula that was saved without its result, so that it does not look empty."""
    for row, cells in zip(rows, formulas.iter_rows(), strict=False):
        for index, cell in enumerate(cells[: limits.COLUMNS]):
            if cell.data_type == "f" and (index >= len(row) or row[index] is None):
                row.extend([None] * (index + 1 - len(row)))
                row[index] = "formula with no saved result"


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is not None:
        for sheet in sheets:
            if folded(sheet.title) == folded(str(wanted)):
                return sheet
        if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        raise InputError(unknown("sheet", wanted, [sheet.title for sheet in sheets]))
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [sheet for sheet in visible if _holds_readings(sheet)] or visible[:1]
    if len(tables) > 1:
        names = ", ".join(f'"{shorten(sheet.title)}"' for sheet in tables[:20])
        raise InputError(f"several sheets hold numbers; choose one with --sheet: {names}")
    return tables[0]


def _holds_readings(sheet: Any) -> bool:
    rows = itertools.islice(sheet.iter_rows(values_only=True), limits.HEAD_ROWS)
    numeric = (row for row in rows if any(v is not None and is_number(str(v)) for v in row))
    return len(list(itertools.islice(numeric, 3))) == 3
