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
MAX_COLUMNS, MAX_MERGED_CELLS = 256, 200_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_tables(
    path: Path, required: Sequence[Collection[str]], max_megabytes: int
) -> tuple[list[Table], dict[str, str]]:
    """Of a workbook, every visible sheet that has the columns, and the text of the others. A line is a row."""
    data = read_bytes(path, max_megabytes)
    if data.startswith(_OLD_EXCEL):
        raise InputError("is an old or encrypted Excel file; save it as .xlsx or .csv", str(path))
    if not data.startswith(_ZIP):
        return [Table(str(path), read_text(path, max_megabytes), required)], {}
    tables, others, failure = [], {}, InputError("has no visible sheet", str(path))
    for file, text, uncomputed in _sheets(path, data, MAX_UNPACKED_RATIO * max_megabytes):
        try:
            tables.append(Table(file, text, required))
        except NoHeaderError as error:
            others[file], failure = text, InputError(error.cause, str(path))
            continue
        for row, column in uncomputed:
            if row > tables[-1].header_line and any(tables[-1].columns[column - 1 : column]):
                raise InputError("a formula has no stored value; save the file from a spreadsheet program", file, row)
    if not tables:
        raise failure
    return tables, others


def _sheets(path: Path, data: bytes, max_megabytes: int) -> Iterator[tuple[str, str, list[tuple[int, int]]]]:
    """Each one's name, its text as CSV, and where it has formulas that were never worked out."""
    from openpyxl import load_workbook

    try:
        formulas = _check_size(path, data, max_megabytes)
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), data_only=True)
            written = load_workbook(io.BytesIO(data)) if formulas else book
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the library
        raise InputError("is not a sound xlsx workbook; save it as .xlsx or .csv", str(path)) from None
    for sheet, as_written in zip(book.worksheets, written.worksheets, strict=True):
        if sheet.sheet_state == "visible":
            cells, stated = _cells(sheet), _cells(as_written)
            empty = (at for at, cell in cells.items() if cell.value is None and cell.data_type == "n")
            uncomputed = sorted(at for at in empty if at in stated and stated[at].data_type == "f")
            yield f"{path}, sheet {sheet.title}", _as_csv(sheet, cells), uncomputed


def _check_size(path: Path, data: bytes, max_megabytes: int) -> bool:
    """Before the library builds every cell. Returns whether there is any formula."""
    from openpyxl.utils import range_boundaries

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > max_megabytes * MEGABYTE:
            raise InputError(f"unpacks to more than the limit of {max_megabytes} MB", str(path))
        xml = b"".join(archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    spans = (range_boundaries(ref.decode()) for ref in re.findall(rb"mergeCell ref=\"([A-Z\d:]+)\"", xml))
    if sum(((c or 0) - (a or 0) + 1) * ((d or 0) - (b or 0) + 1) for a, b, c, d in spans) > MAX_MERGED_CELLS:
        raise InputError(f"has more than the limit of {MAX_MERGED_CELLS:,} merged cells", str(path))
    return re.search(rb"<(\w+:)?f[ >]", xml) is not None


def _cells(sheet: Any) -> dict[tuple[int, int], Any]:
    """Only those that the file has: the library's own iterators would make every one up to the last."""
    return dict(sheet._cells)


def _as_csv(sheet: Any, cells: dict[tuple[int, int], Any]) -> str:
    """A cell that is merged downwards counts for each of its rows."""
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), cell in cells.items():
        if cell.value is not None and column <= MAX_COLUMNS:
            rows[row][column] = _text(cell)
    for merged in sheet.merged_cells.ranges:
        if text := rows[merged.min_row].get(merged.min_col):
            for row in range(merged.min_row, merged.max_row + 1):
                rows[row][merged.min_col] = text
    stream = io.StringIO()
    csv.writer(stream, delimiter="\t", lineterminator="\n").writerows(
        [rows[row].get(column, "") for column in range(1, max(rows[row], default=0) + 1)] if row in rows else ()
        for row in range(1, max(rows, default=0) + 1)
    )
    return stream.getvalue()


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).split())
    if float(value).is_integer():
        return str(int(value)).zfill(len(cell.number_format) * (set(cell.number_format) == {"0"}))
    return text if "e" in (text := repr(value)) else text + "e0"  # so that 1.234 cannot be taken for thousands
