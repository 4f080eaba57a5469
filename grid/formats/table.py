"""CSV files as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, product
from typing import TextIO

from ..errors import InputError

MAX_TITLE_LINES, MAX_HEADER_LINES = 50, 12  # a quoted name may hold line breaks
_END = "\x1e"  # blank to `strip`, and in a cell only if its quote is still open at the end

_FORMULA_STARTS = ("=", "+", "-", "@")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


class NoHeaderError(InputError):
    pass


class Table:
    """The rows under the first line that names one column of each `required` group.

    That line also settles the separator. Column names are compared in lower case, with spaces as underscores.
    """

    def __init__(self, file: str, text: str, required: Sequence[Collection[str]]) -> None:
        self.file, self._text = file, text.replace("\u200b", "")
        self._decimal_mark: str | None = None
        lines = [line[:10_000] for line in islice(io.StringIO(self._text), MAX_TITLE_LINES + MAX_HEADER_LINES)]
        for first, separator in product(range(min(len(lines), MAX_TITLE_LINES)), ",;\t|"):
            reader = csv.reader(lines[first : first + MAX_HEADER_LINES], delimiter=separator, skipinitialspace=True)
            columns = _column_names(next(reader, []))
            if all(set(group) & set(columns) for group in required):
                self.columns, self.header_line, self._separator = columns, first + reader.line_num, separator
                return
        needs = ", and ".join(" or ".join(f"`{name}`" for name in islice(group, 3)) for group in required)
        raise NoHeaderError(f"no header line found; it needs the columns {needs}", self.file, 1)

    def rows(self, wanted: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """The line number and the wanted cells of each row that is not blank, a comment or the header again."""
        width = len(self.columns)
        for name in (name for name in wanted if self.columns.count(name) > 1):
            raise InputError(f"the column {name!r} stands twice", self.file, self.header_line)
        picks = [self.columns.index(name) if name in self.columns else width for name in wanted]
        named = max(k for k, name in enumerate(self.columns) if name) + 1
        lines = chain(islice(io.StringIO(self._text), self.header_line, None), [_END])
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True, strict=False)
        line = self.header_line
        try:
            for cells in reader:
                start, line = line + 1, reader.line_num + self.header_line
                if line > start and any(self._swallows_rows(cell, named) for cell in cells):
                    raise InputError("a quote is not closed, and takes in the rows below", self.file, start)
                cells = [cell.strip() for cell in cells]
                if not any(cells) or (cells[0].startswith("#") and (cells[0].startswith("# ") or not any(cells[1:]))):
                    continue
                if cells[0].lower().lstrip("\ufeff") == self.columns[0] and _column_names(cells) == self.columns:
                    continue
                if any(cells[named:]):
                    hint = "; a decimal comma needs quotes" if self._separator == "," else ""
                    raise InputError(f"{len(cells)} cells under {named} columns{hint}", self.file, line)
                cells += [""] * (width + 1 - len(cells))
                yield line, [cells[k] for k in picks]
        except csv.Error as error:
            raise InputError(str(error), self.file, reader.line_num + self.header_line) from None

    def _swallows_rows(self, cell: str, named: int) -> bool:
        return cell.endswith(_END) or any(
            part.count(self._separator) >= max(named - 1, 1) for part in cell.split("\n")[1:]
        )

    def settle_decimal_mark(self, cells: Iterable[str]) -> None:
        """Learn from the cells that can be read in only one way how to read those like `1,234` and `1.234`."""
        for cell in cells:
            mark = "," if cell.rfind(",") > cell.rfind(".") else "."
            if mark in cell and not _GROUPED[mark].fullmatch(cell):
                self._decimal_mark = mark
                return

    def number(self, cell: str, column: str, line: int) -> float:
        text = cell
        if self._decimal_mark == "," or not text.isascii() or "," in text or " " in text or "'" in text:
            text = re.sub("[ '\u2019\u202f\u2009]", "", text).replace("\u2212", "-")
            mark = "," if text.rfind(",") > text.rfind(".") else "."
            if _GROUPED[mark].fullmatch(text) and mark != self._decimal_mark:
                if self._decimal_mark is None and mark == "," and self._separator == ",":
                    cause = f"{column} {cell!r} can be read in two ways; write it with a decimal point"
                    raise InputError(cause, self.file, line)
                mark = self._decimal_mark or mark
            whole, point, fraction = text.partition(mark)
            group = "." if mark == "," else ","
            text = (
                (whole.replace(group, "") if _GROUPED[group].fullmatch(whole) else whole)
                + point.replace(",", ".")
                + fraction
            )
        try:
            return float(text.replace("_", "?"))
        except ValueError:
            raise InputError(f"{column} {cell[:40]!r} is not a number", self.file, line) from None


def write_rows(stream: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe, which `as_text` takes off again."""
    csv.writer(stream, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]
        for row in rows
    )


def as_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _column_names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.strip().strip("\ufeff\"'# .:").lower()) for cell in cells]
