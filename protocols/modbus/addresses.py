"""Addresses as lists give them: zero-based, as on the wire, or as references such as 40001, which count from one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ...grid.errors import InputError
from .map_words import PREFIXES
from .tables import Table

_NUMBER = re.compile(r"(\d{1,9}|\d{1,3}([,. ']\d{3})(?!\d))(?:[.,]0+)?", re.ASCII)


class Notation(Enum):
    WIRE = auto()
    REFERENCE = auto()


class Address(NamedTuple):
    """`digits` are as written. `notation` is None if the cell and its column do not tell."""

    digits: str
    table: Table | None
    notation: Notation | None
    column: str

    @classmethod
    def parse(cls, cell: str, table: Table | None, column: str) -> Address:
        text = cell.strip().lower().removeprefix("'")
        notation = {"wire_address": Notation.WIRE, "reference": Notation.REFERENCE}.get(column)
        if found := re.fullmatch(r"([134])[x:](\d{1,5})", text, re.ASCII):
            return cls(found[1] + found[2].zfill(5), table, Notation.REFERENCE, column)
        if found := re.fullmatch(r"0x([\da-f]{1,8})|([\da-f]{1,8})h", text, re.ASCII):
            return cls(str(int(found[1] or found[2], 16)), table, notation or Notation.WIRE, column)
        if found := _NUMBER.fullmatch(text):
            return cls(re.sub(r"\D", "", found[1]), table, notation, column)
        raise InputError(f"the address {cell[:40]!r} is not a whole number from 0; a bit has its own column")

    @property
    def prefixed(self) -> Table | None:
        """The table that it names, if it has the form of a reference."""
        return PREFIXES.get(int(self.digits[0])) if len(self.digits) in (5, 6) else None

    def resolve(self, usual: Notation) -> tuple[Table, int]:
        """Its table, and its address on the wire."""
        table, number = self.table, int(self.digits)
        if (self.notation or usual) is Notation.REFERENCE:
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


def settle_notation(addresses: Sequence[tuple[Address, int]], file: str) -> Notation:
    """One for all the addresses, each with its line, that do not tell. A mixture of both is refused, not guessed."""
    open_ = [(address, line) for address, line in addresses if address.notation is None]
    references = [(a, line) for a, line in open_ if a.prefixed and a.table in (None, a.prefixed)]
    plain = [(a, line) for a, line in open_ if len(a.digits) < 5 and a.table not in (None, Table.COIL)]
    plain += [(a, line) for a, line in open_ if int(a.digits) == 0]
    told = any(address.notation is Notation.REFERENCE for address, _ in addresses)
    if references and plain:
        (reference, first), (other, second) = references[0], plain[0]
        if all(address.table for address, _ in references) or int(other.digits):
            raise InputError(
                f"{reference.digits} looks like a reference, but {other.digits} (line {second}) does not. If all count "
                "from 0, name the column `wire_address`; if all count from 1, name it `reference`",
                file,
                first,
            )
    return Notation.REFERENCE if references or (told and not plain) else Notation.WIRE
