"""One row of a point list, and what its cells mean."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from functools import cached_property

from ....grid.errors import InputError
from ....grid.formats.table import Table
from . import synonyms as words
from .addresses import Address
from .columns import ADDRESS_KEYS, RANGE_KEYS


@dataclass
class Row:
    """`cells` has a key for each column that the file has. A fault is raised without its place, which `error` adds."""

    table: Table
    line: int
    cells: dict[str, str]

    def __getitem__(self, key: str) -> str:
        return self.cells.get(key, "")

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.table.file, self.line)

    def number(self, key: str, default: float) -> float:
        value = self.table.number(self[key], key, self.line) if self[key] else default
        if not math.isfinite(value) or abs(value) > 1e30:
            raise InputError(f"{key} {self[key][:40]!r} is not a number")
        return value

    def whole(self, key: str, low: int, high: int) -> int | None:
        value = self.number(key, low)
        if not low <= value <= high or value % 1:
            raise InputError(f"{key} is a whole number from {low} to {high}, not {self[key][:40]!r}")
        return int(value) if self[key] else None

    def flag(self, key: str) -> bool:
        return bool(self[key]) and words.choose(f"{key.replace('_', ' ')}:", self[key], words.FLAGS)

    @cached_property
    def address(self) -> Address:
        column = next((key for key in ADDRESS_KEYS if self[key]), None)
        if column is None:
            raise InputError(f"{self['point'][:100]} has no address")
        stated = words.choose("table", self["table"], words.TABLES) if self["table"] else None
        numbers = re.findall(r"0x[\da-f]{1,2}|\d{1,3}", re.sub(r"\.0+$", "", self["function"].lower()))
        codes = [str(int(code, 16 if "x" in code else 10)) for code in numbers] or [self["function"]]
        tables = {words.choose("function", code, words.FUNCTIONS) for code in codes if code} | ({stated} - {None})
        if len(tables) > 1:
            raise InputError("the table and the functions do not agree")
        return Address.parse(self[column], next(iter(tables), None), column)

    def scaling(self) -> tuple[float, float]:
        """The scale and the offset, in the list's own unit."""
        scale, offset = self.number("scale", 1.0), self.number("offset", 0.0) + self.number("value_offset", 0.0)
        if self["raw_min"] or self["raw_max"]:
            if self["scale"] or self["divisor"] or offset or not all(self[key] for key in RANGE_KEYS):
                raise InputError(f"give all of {', '.join(RANGE_KEYS)}, and then no scale or offset")
            raw_low, raw_high, low, high = (self.number(key, 0.0) for key in RANGE_KEYS)
            scale = (high - low) / (raw_high - raw_low) if raw_high != raw_low else 0.0
            offset = low - scale * raw_low
        if min(abs(scale), abs(divisor := self.number("divisor", 1.0))) < 1e-30:
            raise InputError("the scale cannot be 0")
        return scale / divisor, offset

    def order(self) -> str:
        """Beside a word order, a byte order of `big` or `little` is that within each register."""
        order = words.choose("order", self["order"], words.ORDERS) if self["order"] else "ABCD"
        swap_bytes, swap_words = order in ("BADC", "DCBA"), order in ("CDAB", "DCBA")
        if stated := self["word_order"]:
            of_words = words.choose("word order", stated, words.ORDERS | words.WORD_ORDERS)
            swap_bytes, swap_words = swap_bytes or of_words in ("BADC", "DCBA"), of_words in ("CDAB", "DCBA")
        swap_bytes, swap_words = swap_bytes or self.flag("byte_swap"), swap_words or self.flag("word_swap")
        return ("ABCD", "CDAB", "BADC", "DCBA")[2 * swap_bytes + swap_words]

    def writable(self) -> bool | None:
        """None if the row does not say."""
        if self.flag("read_only"):
            return False
        return words.choose("access", self["access"], words.WRITABLE) if self["access"] else None
