"""PSS/E's free format: values between commas or blanks, text in quotes, and a comment after a slash."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from ...errors import InputError
from ..builder import UNLIMITED, to_number

MAX_LINE_LENGTH = 5000

# Between commas, a name may hold anything: it ends at the quote that a comma follows.
_BETWEEN_COMMAS = re.compile(r"""\s*+(?:'(.*?)'|"(.*?)"|([^,/'"\s]*+))\s*+(,|/.*|$)""")
_FREE = re.compile(r"""\s*+(?:'(.*?)'(?=[\s,/]|$)|"(.*?)"|(?!['"])([^,/\s]*+))\s*+(,|/.*|)""")


class Line(NamedTuple):
    number: int
    values: list[str]
    comment: str | None


def split(text: str, file: str, number: int) -> Line:
    """A value that is left out between commas is empty."""
    if len(text) > MAX_LINE_LENGTH:
        raise InputError(f"the line is longer than the limit of {MAX_LINE_LENGTH:,} characters", file, number)
    for pattern in (_BETWEEN_COMMAS, _FREE):
        values, at, end = [], 0, ""
        while at < len(text) and (match := pattern.match(text, at)):
            single, double, bare, end = match.groups()
            if bare != "" or end == ",":
                values.append(bare if bare is not None else (single or double or "").strip())
            at = match.end()
        if at == len(text) and (pattern is _FREE or len(values) > 2):
            return Line(number, values, end[1:] if end[:1] == "/" else None)
    raise InputError(f"the quote that opens value {len(values) + 1} is never closed", file, number)


class Row:
    """The values of one line by the names of the format. Getters without a default refuse a value that is left out."""

    __slots__ = ("_values", "file", "line", "values", "what")

    def __init__(self, line: Line, names: list[str], what: str, file: str) -> None:
        self.line, self.values, self.what, self.file = line.number, line.values, what, file
        self._values = dict(zip(names, line.values, strict=False))

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.what}: {cause}", self.file, self.line)

    def text(self, name: str, default: str = "") -> str:
        return self._values.get(name) or default

    def label(self, name: str) -> str:
        """A circuit or equipment id. PSS/E reads these in upper case."""
        return self.text(name, "1").upper()

    def name(self) -> str:
        """The NAME of a link or device, as an id."""
        return "_".join(self.label("NAME").split())

    def number(self, name: str, default: float | None = None) -> float:
        if not (text := self._values.get(name)):
            if default is None:
                raise self.error(f"{name} is missing")
            return default
        if math.isnan(value := to_number(text)):
            raise self.error(f"{name} should be a number, not {text[:40]!r}")
        return value

    def limit(self, name: str, default: float) -> float:
        """Programs write anything up to infinity for "no limit". All of that comes back as `UNLIMITED`."""
        value = to_number(self.text(name), math.inf)
        return math.copysign(UNLIMITED, value) if abs(value) >= UNLIMITED else self.number(name, default)

    def whole(self, name: str, default: int | None = None, among: range | None = None) -> int:
        value = self.number(name, default)
        if value != int(value) or (among is not None and int(value) not in among):
            wanted = f"from {among[0]} to {among[-1]}" if among else "a whole number"
            raise self.error(f"{name} should be {wanted}, not {value:g}")
        return int(value)

    def above_zero(self, name: str, default: float | None = None) -> float:
        if (value := self.number(name, default)) < 1e-9:
            raise self.error(f"{name} should be above zero, not {value:g}")
        return value
