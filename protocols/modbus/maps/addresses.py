"""Addresses as lists give them: zero-based, as on the wire, or as references such as 40001, which count from one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ....grid.errors import InputError
from ..tables import Table
from .synonyms import PREFIXES

_NUMBER = re.compile(r"(\d{1,9}|\d{1,3}([,. ']\d{3})(?!\d))(?:[.,]0+)?", re.ASCII)


class Notation(Enum):
    WIRE = auto()
    REFERENCE = auto()
    PREFIXED = auto()  # references such as 3x0017, beside which 0x0017 is a coil and not hexadecimal


class Address(NamedTuple):
    """`digits` are as written. `notation` is None if the cell and its column do not tell."""

    digits: str
    table: Table | None
    notation: Notation | None
    column: str
    text: str

    @property
    def has_point(self) -> bool:
        return re.search(r"[.,]0{1,2}$", self.text) is not None

    @classmethod
    def parse(cls, cell: str, table: Table | None, column: str) -> Address:
        text = cell.strip().lower().removeprefix("'")
        notation = {"wire_address": Notation.WIRE, "reference": Notation.REFERENCE}.get(column)
        if found := re.fullmatch(r"([134])[x:](\d{1,5})", text, re.ASCII):
            return cls(found[1] + found[2].zfill(5), table, Notation.PREFIXED, column, text)
        if found := re.fullmatch(r"0x([\da-f]{1,8})|([\da-f]{1,8})h" + "?" * (column == "hex_address"), text, re.ASCII):
            return cls(str(int(found[1] or found[2], 16)), table, notation or Notation.WIRE, column, text)
        if found := _NUMBER.fullmatch(text):
            return cls(re.sub(r"\D", "", found[1]), table, notation, column, text)
        raise InputError(f"the address {cell[:40]!r} is not a whole number from 0; a bit has its own column")

    @property
    def prefixed(self) -> Table | None:
        """The table that it names, if it has the form of a reference."""
        return PREFIXES.get(int(self.digits[0])) if len(self.digits) in (5, 6) else None

    def resolve(self, usual: Notation) -> tuple[Table, int]:
        """Its table, and its address on the wire."""
        table, number = self.table, int(self.digits)
        if usual is Notation.PREFIXED and table in (None, Table.COIL) and re.fullmatch(r"0x\d{1,5}", self.text):
            return self._replace(digits="0" + self.text[2:].zfill(5), notation=None, text="").resolve(usual)
        if (self.notation or usual) is not Notation.WIRE:
            if self.prefixed and table in (None, self.prefixed):
                table, number = self.prefixed, int(self.digits[1:])
            elif len(self.digits) < 5:
                table = table or Table.COIL  # a spreadsheet drops the zeros of 00001
            elif self.prefixed and table:
                cause = (
                    f"{self.digits} is among the {self.prefixed.name.lower()} references, not the {table.name.lower()}"
                )
                raise InputError(cause)
            if not 1 <= number <= 2**16 or table is None:
                raise InputError(f"there is no reference {self.digits}: they count from 00001, 10001, 30001 and 40001")
            return table, number - 1
        if table is None:
            raise InputError(f"the address {number} needs a `table`, or the form 40001")
        if number >= 2**16:
            raise InputError(f"the address {number} is past the last, 65535")
        return table, number


def settle_notation(addresses: Sequence[tuple[Address, str, int]]) -> Notation:
    """One for all the addresses that do not tell, each with its file and line. A mixture is refused, not guessed."""
    references = [(a, file, line) for a, file, line in addresses if a.notation is Notation.PREFIXED]
    references += [
        (a, f, n) for a, f, n in addresses if not a.notation and a.prefixed and a.table in (None, a.prefixed)
    ]
    plain = [
        (a, file, line)
        for a, file, line in addresses
        if not a.notation and a.table and (int(a.digits) == 0 or (len(a.digits) < 5 and a.table is not Table.COIL))
    ]
    if references and plain:
        (reference, file, first), (other, other_file, second) = references[0], plain[0]
        where = f"line {second}" + f" of {other_file}" * (other_file != file)
        raise InputError(
            f"{reference.text} looks like a reference, but {other.text} ({where}) does not. If all count from 0, name "
            "the column `wire_address`; if all count from 1, name it `reference`",
            file,
            first,
        )
    return (references[0][0].notation or Notation.REFERENCE) if references else Notation.WIRE
