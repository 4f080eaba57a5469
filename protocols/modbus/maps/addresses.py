"""Addresses as lists give them: zero-based, as on the wire, or as references such as 40001, which count from one."""

from __future__ import annotations

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ....grid.errors import InputError
from ..tables import ADDRESS_COUNT, Table
from .synonyms import REFERENCE_PREFIXES

# A whole number, perhaps with a thousands separator, or with the decimal zeros that a spreadsheet adds.
_DECIMAL = re.compile(r"(\d{1,9}|\d{1,3}([,. ']\d{3})(?!\d))(?:[.,]0+)?", re.ASCII)
_HEXADECIMAL = re.compile(r"0x([\da-f]{1,8})|([\da-f]{1,8})h", re.ASCII)
# In a column of hexadecimal addresses, the digits need no mark.
_BARE_HEXADECIMAL = re.compile(r"0x([\da-f]{1,8})|([\da-f]{1,8})h?", re.ASCII)
_PREFIXED_REFERENCE = re.compile(r"([134])[x:](\d{1,5})", re.ASCII)
# A reference is the digit of its table, and then four or five more.
_REFERENCE_DIGITS = (5, 6)


class Notation(Enum):
    """The ways in which a list can write an address."""

    WIRE = auto()  # counted from 0, as in a PDU
    REFERENCE = auto()  # such as 40001
    PREFIXED = auto()  # references such as 3x0017, beside which 0x0017 is a coil and not hexadecimal


class Address(NamedTuple):
    """An address cell, parsed as far as that is possible without the rest of the list.

    `digits` are decimal, with their leading zeros. `notation` is None if the cell and its column do not tell.
    """

    digits: str
    table: Table | None
    notation: Notation | None
    column: str
    text: str

    @property
    def has_decimal_point(self) -> bool:
        """Whether it ends as in `40001.0`, which could also name a bit."""
        return re.search(r"[.,]0{1,2}$", self.text) is not None

    @classmethod
    def parse(cls, cell: str, table: Table | None, column: str) -> Address:
        """Return the address in a cell of this column. `table` is the one that the rest of its row names."""
        text = cell.strip().lower().removeprefix("'")
        notation = {"wire_address": Notation.WIRE, "reference": Notation.REFERENCE}.get(column)
        hexadecimal = _BARE_HEXADECIMAL if column == "hex_address" else _HEXADECIMAL
        if match := _PREFIXED_REFERENCE.fullmatch(text):
            return cls(match[1] + match[2].zfill(5), table, Notation.PREFIXED, column, text)
        if match := hexadecimal.fullmatch(text):
            return cls(str(int(match[1] or match[2], 16)), table, notation or Notation.WIRE, column, text)
        if match := _DECIMAL.fullmatch(text):
            return cls(re.sub(r"\D", "", match[1]), table, notation, column, text)
        raise InputError(f"the address {cell[:40]!r} is not a whole number from 0; a bit has its own column")

    @property
    def referenced_table(self) -> Table | None:
        """The table that its first digit names, if it has the form of a reference."""
        return REFERENCE_PREFIXES.get(int(self.digits[0])) if len(self.digits) in _REFERENCE_DIGITS else None

    def resolve(self, list_notation: Notation) -> tuple[Table, int]:
        """Return its table and its address on the wire. `list_notation` applies if it has no notation of its own."""
        may_be_coil = self.table in (None, Table.COIL)
        if list_notation is Notation.PREFIXED and may_be_coil and re.fullmatch(r"0x\d{1,5}", self.text):
            return self._replace(digits="0" + self.text[2:].zfill(5))._resolve_reference()
        if (self.notation or list_notation) is not Notation.WIRE:
            return self._resolve_reference()
        number = int(self.digits)
        if self.table is None:
            raise InputError(f"the address {number} needs a `table`, or the form 40001")
        if number >= ADDRESS_COUNT:
            raise InputError(f"the address {number} is past the last, 65535")
        return self.table, number

    def _resolve_reference(self) -> tuple[Table, int]:
        table = self.table
        number = int(self.digits)
        referenced = self.referenced_table
        if referenced and table in (None, referenced):
            table = referenced
            number = int(self.digits[1:])
        elif len(self.digits) < min(_REFERENCE_DIGITS):
            table = table or Table.COIL  # a spreadsheet drops the zeros of 00001
        elif referenced and table:
            raise InputError(
                f"{self.digits} is among the {referenced.name.lower()} references, not the {table.name.lower()}"
            )
        if not 1 <= number <= ADDRESS_COUNT or table is None:
            raise InputError(f"there is no reference {self.digits}: they count from 00001, 10001, 30001 and 40001")
        return table, number - 1


class LocatedAddress(NamedTuple):
    """An address, with the file and line that have it."""

    address: Address
    file: str
    line: int


def infer_notation(addresses: Sequence[LocatedAddress]) -> Notation:
    """Return the notation of all the addresses that do not tell their own. A mixture is refused, not guessed."""
    references = [located for located in addresses if located.address.notation is Notation.PREFIXED]
    references += [located for located in addresses if _looks_like_reference(located.address)]
    if not references:
        return Notation.WIRE
    reference = references[0]
    other = next((located for located in addresses if _looks_like_wire_address(located.address)), None)
    if other:
        where = f"line {other.line}"
        if other.file != reference.file:
            where += f" of {other.file}"
        raise InputError(
            f"{reference.address.text} looks like a reference, but {other.address.text} ({where}) does not. "
            "If all count from 0, name the column `wire_address`; if all count from 1, name it `reference`",
            reference.file,
            reference.line,
        )
    return reference.address.notation or Notation.REFERENCE


def _looks_like_reference(address: Address) -> bool:
    if address.notation or not address.referenced_table:
        return False
    return address.table in (None, address.referenced_table)


def _looks_like_wire_address(address: Address) -> bool:
    if address.notation or not address.table:
        return False
    is_too_short = len(address.digits) < min(_REFERENCE_DIGITS) and address.table is not Table.COIL
    return int(address.digits) == 0 or is_too_short
