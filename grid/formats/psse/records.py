"""PSS/E's free format: values between commas or blanks, text in quotes, and a comment after a slash."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ...errors import InputError
from ..builder import SMALLEST_POSITIVE, UNLIMITED, parse_number

MAX_LINE_LENGTH = 5000

# Between commas, a name may hold anything: it ends at the quote that a comma follows.
_BETWEEN_COMMAS = re.compile(r"""\s*+(?:'(.*?)'|"(.*?)"|([^,/'"\s]*+))\s*+(,|/.*|$)""")
_BETWEEN_BLANKS_OR_COMMAS = re.compile(r"""\s*+(?:'(.*?)'(?=[\s,/]|$)|"(.*?)"|(?!['"])([^,/\s]*+))\s*+(,|/.*|)""")


class Line(NamedTuple):
    """One line of a file, split into values. `comment` is what follows its slash, or None if it has no slash."""

    number: int
    values: list[str]
    comment: str | None


def split_line(text: str, file: str, number: int) -> Line:
    """Split a line into its values. A value that is left out between commas is an empty string."""
    if len(text) > MAX_LINE_LENGTH:
        raise InputError(f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters", file, number)
    for pattern in (_BETWEEN_COMMAS, _BETWEEN_BLANKS_OR_COMMAS):
        values = []
        position = 0
        terminator = ""
        while position < len(text):
            match = pattern.match(text, position)
            if not match:
                break
            single_quoted, double_quoted, unquoted, terminator = match.groups()
            if unquoted is None:
                values.append((single_quoted or double_quoted or "").strip())
            elif unquoted or terminator == ",":
                values.append(unquoted)
            position = match.end()
        # So few values between commas may be several quoted ones between blanks, which the second pattern finds.
        if position == len(text) and (pattern is _BETWEEN_BLANKS_OR_COMMAS or len(values) > 2):
            return Line(number, values, terminator[1:] if terminator.startswith("/") else None)
    raise InputError(f"the quote that opens value {len(values) + 1} is never closed", file, number)


class Row:
    """The values of one line, by the field names of PSS/E's manual.

    A getter that is given no default refuses a value that is left out. `category`, such as `bus data`, starts each
    error message.
    """

    __slots__ = ("_by_field", "category", "file", "line", "values")

    def __init__(self, line: Line, fields: list[str], category: str, file: str) -> None:
        self.line = line.number
        self.values = line.values
        self.category = category
        self.file = file
        self._by_field = dict(zip(fields, line.values, strict=False))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.category}: {cause}", self.file, self.line)

    def text(self, field: str, default: str = "") -> str:
        return self._by_field.get(field) or default

    def identifier(self, field: str) -> str:
        """Return a circuit or equipment id. PSS/E reads these in upper case, and its default is 1."""
        return self.text(field, "1").upper()

    def name_as_id(self) -> str:
        """Return the NAME of a DC line or a FACTS device, with underscores for its blanks."""
        return "_".join(self.identifier("NAME").split())

    def number(self, field: str, default: float | None = None) -> float:
        text = self._by_field.get(field)
        if not text:
            if default is None:
                raise self.error(f"{field} is missing")
            return default
        value = parse_number(text)
        if math.isnan(value):
            raise self.error(f"{field} should be a number, not {text[:40]!r}")
        return value

    def limit(self, field: str, default: float) -> float:
        """Return a limit. Programs write anything up to infinity for "no limit", and all that gives `UNLIMITED`."""
        value = parse_number(self.text(field), largest=math.inf)
        return math.copysign(UNLIMITED, value) if abs(value) >= UNLIMITED else self.number(field, default)

    def integer(self, field: str, default: int | None = None, among: range | None = None) -> int:
        value = self.number(field, default)
        if value != int(value) or (among is not None and int(value) not in among):
            wanted = f"from {among[0]} to {among[-1]}" if among else "a whole number"
            raise self.error(f"{field} should be {wanted}, not {value:g}")
        return int(value)

    def above_zero(self, field: str, default: float | None = None) -> float:
        value = self.number(field, default)
        if value < SMALLEST_POSITIVE:
            raise self.error(f"{field} should be above zero, not {value:g}")
        return value
