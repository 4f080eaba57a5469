"""Tables from a CSV file or from the sheets of an xlsx workbook, which then read alike."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from ..errors import InputError
from .table import NoHeaderError, Table
from .text import MEGABYTE, read_bytes, read_text

MAX_UNPACKED_RATIO = 5
MAX_COLUMNS = 256
MAX_MERGED_CELLS = 200_000
_ZIP_SIGNATURE = b"PK\x03\x04"
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
# These are values of openpyxl's `data_type`. An empty cell counts as numeric.
_NUMERIC = "n"
_FORMULA = "f"

# A cell's row and column, both counted from 1.
_Coordinate = tuple[int, int]


def read_tables(
    path: Path, required: Sequence[Collection[str]], max_megabytes: int
) -> tuple[list[Table], dict[str, str]]:
    """Return the tables of a file, and the text of each visible sheet that lacks the required columns, by its name.

    A CSV file gives one table. A workbook gives one for each visible sheet that has the columns, and its row numbers
    serve as line numbers.
    """
    data = read_bytes(path, max_megabytes)
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError("is an old or encrypted Excel file; save it as .xlsx or .csv", str(path))
    if not data.startswith(_ZIP_SIGNATURE):
        return [Table(str(path), read_text(path, max_megabytes), required)], {}
    tables = []
    other_sheets = {}
    failure = InputError("has no visible sheet", str(path))
    for name, text, uncomputed in _visible_sheets(path, data, MAX_UNPACKED_RATIO * max_megabytes):
        try:
            table = Table(name, text, required)
        except NoHeaderError as error:
            other_sheets[name] = text
            failure = InputError(error.cause, str(path))
            continue
        for row, column in uncomputed:
            if row > table.header_line and column <= len(table.columns) and table.columns[column - 1]:
                raise InputError("a formula has no stored value; save the file from a spreadsheet program", name, row)
        tables.append(table)
    if not tables:
        raise failure
    return tables, other_sheets


def _visible_sheets(path: Path, data: bytes, max_megabytes: int) -> Iterator[tuple[str, str, list[_Coordinate]]]:
    """Yield each visible sheet's name, its text as CSV, and the cells whose formulas were never computed."""
    from openpyxl import load_workbook

    try:
        xml = _worksheet_xml(path, data, max_megabytes)
        _check_merged_cells(path, xml)
        has_formulas = re.search(rb"<(\w+:)?f[ >]", xml) is not None
        del xml
        with warnings.catch_warnings(action="ignore"):
            values_book = load_workbook(io.BytesIO(data), data_only=True)
            formulas_book = load_workbook(io.BytesIO(data)) if has_formulas else values_book
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the library
        raise InputError("is not a sound xlsx workbook; save it as .xlsx or .csv", str(path)) from None
    for sheet, formulas_sheet in zip(values_book.worksheets, formulas_book.worksheets, strict=True):
        if sheet.sheet_state != "visible":
            continue
        cells = _stored_cells(sheet)
        formulas = {place for place, cell in _stored_cells(formulas_sheet).items() if cell.data_type == _FORMULA}
        empty = {place for place, cell in cells.items() if cell.value is None and cell.data_type == _NUMERIC}
        yield f"{path}, sheet {sheet.title}", _as_csv(sheet, cells), sorted(empty & formulas)


def _worksheet_xml(path: Path, data: bytes, max_megabytes: int) -> bytes:
    """Return the XML of all the sheets, and refuse a workbook that unpacks to more than the limit."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_megabytes * MEGABYTE:
            raise InputError(f"unpacks to more than the limit of {max_megabytes} MB", str(path))
        return b"".join(archive.read(name) for name in archive.namelist() if "worksheets/" in name)


def _check_merged_cells(path: Path, xml: bytes) -> None:
    """Refuse a workbook with huge merged ranges, before openpyxl builds every cell of them."""
    from openpyxl.utils import range_boundaries

    count = 0
    for reference in re.findall(rb"mergeCell ref=\"([A-Z\d:]+)\"", xml):
        left, top, right, bottom = (bound or 0 for bound in range_boundaries(reference.decode()))
        count += (right - left + 1) * (bottom - top + 1)
    if count > MAX_MERGED_CELLS:
        raise InputError(f"has more than the limit of {MAX_MERGED_CELLS:,} merged cells", str(path))


def _stored_cells(sheet: Any) -> dict[_Coordinate, Any]:
    """Return only the cells that the file has. openpyxl's own iterators would create every one up to the last."""
    return dict(sheet._cells)


def _as_csv(sheet: Any, cells: dict[_Coordinate, Any]) -> str:
    """Return a sheet as tab-separated text. A cell that is merged downwards counts for each of its rows."""
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), cell in cells.items():
        if cell.value is not None and column <= MAX_COLUMNS:
            rows[row][column] = _cell_text(cell)
    for merged in sheet.merged_cells.ranges:
        if text := rows[merged.min_row].get(merged.min_col):
            for row in range(merged.min_row, merged.max_row + 1):
                rows[row][merged.min_col] = text
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter="\t", lineterminator="\n")
    for row in range(1, max(rows, default=0) + 1):
        texts = rows.get(row)
        writer.writerow([texts.get(column, "") for column in range(1, max(texts) + 1)] if texts else ())
    return stream.getvalue()


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).split())
    if float(value).is_integer():
        digits = str(int(value))
        shows_leading_zeros = set(cell.number_format) == {"0"}
        return digits.zfill(len(cell.number_format)) if shows_leading_zeros else digits
    # With an exponent, the point of 1.234 cannot be taken for a thousands separator.
    text = repr(value)
    return text if "e" in text else text + "e0"
