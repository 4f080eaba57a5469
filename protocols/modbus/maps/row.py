"""One row of a point list, and what its cells mean."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property

from ....grid.errors import InputError
from ....grid.formats.table import Table
from ..data_types import BYTE_SWAPPED_ORDERS, WORD_SWAPPED_ORDERS
from . import synonyms
from .addresses import Address
from .columns import ADDRESS_KEYS, RANGE_KEYS

_MAX_MAGNITUDE = 1e30
_MIN_SCALE = 1e-30


@dataclass
class Row:
    """One row of a point list. `cells` has a key for each column that the file has; any other reads as empty.

    Its methods raise InputError without the file and line, which `error` adds.
    """

    table: Table
    line: int
    cells: dict[str, str]

    def __getitem__(self, key: str) -> str:
        return self.cells.get(key, "")

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.table.file, self.line)

    def number(self, key: str, default: float) -> float:
        value = self.table.number(self[key], key, self.line) if self[key] else default
        if not math.isfinite(value) or abs(value) > _MAX_MAGNITUDE:
            raise InputError(f"{key} {self[key][:40]!r} is not a number")
        return value

    def integer(self, key: str, low: int, high: int) -> int | None:
        """Return the whole number in a cell, which must be within the limits, or None if the cell is empty."""
        value = self.number(key, low)
        if not low <= value <= high or value % 1:
            raise InputError(f"{key} is a whole number from {low} to {high}, not {self[key][:40]!r}")
        return int(value) if self[key] else None

    def flag(self, key: str) -> bool:
        """Return whether a cell says yes. An empty one says no."""
        if not self[key]:
            return False
        return synonyms.look_up(f"{key.replace('_', ' ')}:", self[key], synonyms.FLAGS)

    @cached_property
    def address(self) -> Address:
        """The row's address, with the Modbus table that its `table` and `function` cells name."""
        column = next((key for key in ADDRESS_KEYS if self[key]), None)
        if column is None:
            raise InputError(f"{self['point'][:100]} has no address")
        tables = set()
        if self["table"]:
            tables.add(synonyms.look_up("table", self["table"], synonyms.TABLES))
        tables.update(synonyms.look_up("function", code, synonyms.FUNCTIONS) for code in self._function_codes())
        if len(tables) > 1:
            raise InputError("the table and the functions do not agree")
        return Address.parse(self[column], next(iter(tables), None), column)

    def scaling(self) -> tuple[float, float]:
        """Return the scale and the offset, in the list's own unit."""
        scale = self.number("scale", 1.0)
        offset = self.number("offset", 0.0) + self.number("value_offset", 0.0)
        if self["raw_min"] or self["raw_max"]:
            if self["scale"] or self["divisor"] or offset or not all(self[key] for key in RANGE_KEYS):
                raise InputError(f"give all of {', '.join(RANGE_KEYS)}, and then no scale or offset")
            raw_min, raw_max, eu_min, eu_max = (self.number(key, 0.0) for key in RANGE_KEYS)
            scale = (eu_max - eu_min) / (raw_max - raw_min) if raw_max != raw_min else 0.0
            offset = eu_min - scale * raw_min
        divisor = self.number("divisor", 1.0)
        if min(abs(scale), abs(divisor)) < _MIN_SCALE:
            raise InputError("the scale cannot be 0")
        return scale / divisor, offset

    def byte_order(self) -> str:
        """Return the order of the four bytes, such as "CDAB", from all the cells that bear on it.

        Beside a word order, a byte order of `big` or `little` is that within each register.
        """
        order = synonyms.look_up("order", self["order"], synonyms.ORDERS) if self["order"] else "ABCD"
        swap_bytes = order in BYTE_SWAPPED_ORDERS
        swap_words = order in WORD_SWAPPED_ORDERS
        if self["word_order"]:
            word_order = synonyms.look_up("word order", self["word_order"], synonyms.ORDERS | synonyms.WORD_ORDERS)
            swap_bytes = swap_bytes or word_order in BYTE_SWAPPED_ORDERS
            swap_words = word_order in WORD_SWAPPED_ORDERS
        swap_bytes = swap_bytes or self.flag("byte_swap")
        swap_words = swap_words or self.flag("word_swap")
        if swap_bytes:
            return "DCBA" if swap_words else "BADC"
        return "CDAB" if swap_words else "ABCD"

    def writable(self) -> bool | None:
        """Return whether the row may be written, or None if it does not say."""
        if self.flag("read_only"):
            return False
        return synonyms.look_up("access", self["access"], synonyms.WRITABLE) if self["access"] else None

    def _function_codes(self) -> list[str]:
        """Return the function codes in decimal. A cell without a number is returned whole, for the error to quote."""
        cell = self["function"]
        numbers = re.findall(r"0x[\da-f]{1,2}|\d{1,3}", re.sub(r"\.0+$", "", cell.lower()))
        if cell and not numbers:
            return [cell]
        return [str(int(number, 16 if "x" in number else 10)) for number in numbers]
