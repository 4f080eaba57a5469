"""One record of a PWF deck, whose fields stand in fixed columns."""

from __future__ import annotations

import math

from ...errors import InputError
from ..builder import SMALLEST_POSITIVE, parse_number
from .layouts import COLUMNS

# The values that tell a record from the others of its block.
RecordKey = tuple[str, ...]


class Card:
    """One record, as the text of each field that is not blank.

    A getter that is given no default refuses a blank field. `bank_groups` has the further lines of a DBSH record.
    """

    def __init__(self, block: str, text: str, file: str, line: int) -> None:
        self.block = block
        self.file = file
        self.line = line
        cells = ((field, text[column.span]) for field, column in COLUMNS[block].items())
        self.cells = {field: cell for field, cell in cells if cell and not cell.isspace()}
        self.bank_groups: dict[RecordKey, Card] = {}

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.block}: {cause}", self.file, self.line)

    def has(self, field: str) -> bool:
        return field in self.cells

    def text(self, field: str, default: str = "") -> str:
        return self.cells.get(field, default).strip()

    def choice(self, field: str, among: str, default: str = "") -> str:
        """Return a field of one character in upper case, which must be among these."""
        letter = self.text(field, default).upper()
        if letter not in tuple(among):
            raise self._wrong_value(field, "one of " + ", ".join(among))
        return letter

    def is_on(self, field: str = "state") -> bool:
        """Return whether a state is L (ligado, on) or blank, and not D (desligado, off)."""
        return self.choice(field, "LD", default="L") == "L"

    def number(self, field: str, default: float | None = None) -> float:
        """Return a number. An implied point stands at a fixed column, so digits that end before it are an integer."""
        cell = self.cells.get(field)
        if cell is None:
            if default is None:
                raise self.error(f"{self._describe(field)} is blank")
            return default
        value = parse_number(cell.replace(",", "."))
        if math.isnan(value):
            raise self._wrong_value(field, "a number")
        span, implied_decimals = COLUMNS[self.block][field]
        if implied_decimals and cell.strip().lstrip("+-").isdigit():
            trailing_blanks = span.stop - span.start - len(cell.rstrip())
            value /= 10 ** max(implied_decimals - trailing_blanks, 0)
        return value

    def above_zero(self, field: str, default: float | None = None) -> float:
        value = self.number(field, default)
        if value < SMALLEST_POSITIVE:
            raise self._wrong_value(field, "above zero")
        return value

    def integer(self, field: str, default: int | None = None) -> int:
        value = self.number(field, default)
        if value != int(value):
            raise self._wrong_value(field, "a whole number")
        return int(value)

    def id(self, field: str, default: int | None = None) -> str:
        """Return the number of a bus or the like, without the minus sign that marks the side of a controlled bus."""
        return str(abs(self.integer(field, default)))

    def key_text(self, field: str) -> str:
        """Return a field as records are matched by it: in upper case, without leading zeros, and 0 if it is blank."""
        return self.text(field, "0").upper().lstrip("0") or "0"

    def _describe(self, field: str) -> str:
        span = COLUMNS[self.block][field].span
        columns = f"column {span.stop}" if span.stop - span.start == 1 else f"columns {span.start + 1}-{span.stop}"
        return f"{field.replace('_', ' ')} ({columns})"

    def _wrong_value(self, field: str, wanted: str) -> InputError:
        return self.error(f"{self._describe(field)} should be {wanted}, not {self.text(field)!r}")
