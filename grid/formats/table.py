"""CSV files as people and spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, islice, product
from typing import TextIO

from ..errors import InputError

MAX_TITLE_LINES = 50
# A header can take several lines, because a quoted name may hold line breaks.
MAX_HEADER_LINES = 12
_MAX_HEADER_LINE_LENGTH = 10_000
_SEPARATORS = ",;\t|"
# This follows the last line. It is blank to `strip`, and ends up in a cell only if that cell's quote is still open.
_END_MARKER = "\x1e"

_FORMULA_STARTS = ("=", "+", "-", "@")
# For each mark, the pattern of a whole number with that mark between its thousands.
_THOUSANDS = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


class NoHeaderError(InputError):
    """No line of the text has the required columns."""


class Table:
    """The rows of a CSV text under its header, which is the first line that names one column of each `required` group.

    That line also settles the separator. Column names are compared in lower case, with spaces as underscores.
    """

    def __init__(self, file: str, text: str, required: Sequence[Collection[str]]) -> None:
        self.file = file
        self._text = text.replace("\u200b", "")
        self._decimal_mark: str | None = None
        top_lines = islice(io.StringIO(self._text), MAX_TITLE_LINES + MAX_HEADER_LINES)
        lines = [line[:_MAX_HEADER_LINE_LENGTH] for line in top_lines]
        for first, separator in product(range(min(len(lines), MAX_TITLE_LINES)), _SEPARATORS):
            reader = csv.reader(lines[first : first + MAX_HEADER_LINES], delimiter=separator, skipinitialspace=True)
            columns = _column_names(next(reader, []))
            if all(set(group) & set(columns) for group in required):
                self.columns = columns
                self.header_line = first + reader.line_num
                self._separator = separator
                return
        needs = ", and ".join(" or ".join(f"`{name}`" for name in islice(group, 3)) for group in required)
        raise NoHeaderError(f"no header line found; it needs the columns {needs}", self.file, 1)

    def rows(self, wanted: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the wanted cells of each row that is not blank, a comment or the header again.

        A column that the table lacks gives empty cells.
        """
        for name in wanted:
            if self.columns.count(name) > 1:
                raise InputError(f"the column {name!r} stands twice", self.file, self.header_line)
        # Each row is padded to one cell past the last column, and an absent column reads that cell.
        padding_index = len(self.columns)
        indices = [self.columns.index(name) if name in self.columns else padding_index for name in wanted]
        named_width = max(index for index, name in enumerate(self.columns) if name) + 1
        lines = chain(islice(io.StringIO(self._text), self.header_line, None), [_END_MARKER])
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True, strict=False)
        line = self.header_line
        try:
            for cells in reader:
                first_line = line + 1
                line = reader.line_num + self.header_line
                if line > first_line and any(self._has_unclosed_quote(cell, named_width) for cell in cells):
                    raise InputError("a quote is not closed, and takes in the rows below", self.file, first_line)
                cells = [cell.strip() for cell in cells]
                if not any(cells):
                    continue
                if cells[0].startswith("#") and (cells[0].startswith("# ") or not any(cells[1:])):
                    continue
                if cells[0].lower().lstrip("\ufeff") == self.columns[0] and _column_names(cells) == self.columns:
                    continue
                if any(cells[named_width:]):
                    hint = "; a decimal comma needs quotes" if self._separator == "," else ""
                    raise InputError(f"{len(cells)} cells under {named_width} columns{hint}", self.file, line)
                cells += [""] * (padding_index + 1 - len(cells))
                yield line, [cells[index] for index in indices]
        except csv.Error as error:
            raise InputError(str(error), self.file, reader.line_num + self.header_line) from None

    def _has_unclosed_quote(self, cell: str, named_width: int) -> bool:
        """Return whether a cell runs to the end of the text, or holds a line that looks like a whole row."""
        separators_in_a_row = max(named_width - 1, 1)
        later_lines = cell.split("\n")[1:]
        return cell.endswith(_END_MARKER) or any(
            line.count(self._separator) >= separators_in_a_row for line in later_lines
        )

    def settle_decimal_mark(self, cells: Iterable[str]) -> None:
        """Learn from the cells that can be read in only one way how to read those like `1,234` and `1.234`."""
        for cell in cells:
            mark = _last_mark(cell)
            if mark in cell and not _THOUSANDS[mark].fullmatch(cell):
                self._decimal_mark = mark
                return

    def number(self, cell: str, column: str, line: int) -> float:
        """Parse a cell, which may have a decimal comma and thousands separators. `column` and `line` are for errors."""
        text = cell
        if self._decimal_mark == "," or not text.isascii() or "," in text or " " in text or "'" in text:
            text = self._with_decimal_point(cell, column, line)
        try:
            # Python would accept an underscore between digits.
            return float(text.replace("_", "?"))
        except ValueError:
            raise InputError(f"{column} {cell[:40]!r} is not a number", self.file, line) from None

    def _with_decimal_point(self, cell: str, column: str, line: int) -> str:
        """Rewrite a number with a decimal point, an ASCII minus sign and no thousands separators."""
        text = re.sub("[ '\u2019\u202f\u2009]", "", cell).replace("\u2212", "-")
        decimal_mark = _last_mark(text)
        if _THOUSANDS[decimal_mark].fullmatch(text) and decimal_mark != self._decimal_mark:
            if self._decimal_mark is None and decimal_mark == "," and self._separator == ",":
                cause = f"{column} {cell!r} can be read in two ways; write it with a decimal point"
                raise InputError(cause, self.file, line)
            decimal_mark = self._decimal_mark or decimal_mark
        integer_part, point, fraction = text.partition(decimal_mark)
        thousands_mark = "." if decimal_mark == "," else ","
        if _THOUSANDS[thousands_mark].fullmatch(integer_part):
            integer_part = integer_part.replace(thousands_mark, "")
        return integer_part + point.replace(",", ".") + fraction


def write_rows(stream: TextIO, rows: Iterable[Sequence[object]]) -> None:
    """Write rows as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    csv.writer(stream, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell for cell in row]
        for row in rows
    )


def unescape_formula(cell: str) -> str:
    """Remove the apostrophe that `write_rows` puts before text that looks like a formula."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(_FORMULA_STARTS) else cell


def _last_mark(text: str) -> str:
    """Return whichever of a comma and a point comes last in the text, or a point if it has neither."""
    return "," if text.rfind(",") > text.rfind(".") else "."


def _column_names(cells: list[str]) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.strip().strip("\ufeff\"'# .:").lower()) for cell in cells]
