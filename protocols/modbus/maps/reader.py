"""Reads a user's point list into a register map. Every error in it is named by its row."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ....grid.errors import InputError, list_some
from ....grid.formats import table as formats
from ....grid.formats.workbook import read_tables
from ....grid.telemetry.kinds import BINARY
from ....grid.telemetry.points import Points
from ..data_types import BYTE_SWAPPED_ORDERS, NUMERIC_TYPES, STATUS_TYPES
from ..tables import ADDRESS_COUNT, Table, UnitAddress
from . import synonyms
from .addresses import Address, LocatedAddress, Notation, infer_notation
from .columns import ADDRESS_KEYS, COLUMNS, RANGE_KEYS, find_columns
from .custom import UserMap
from .entry import MapEntry, Role
from .row import Row

VERSION = 1
MAX_MEGABYTES = 20
MAX_ROWS = 200_000
MAX_PORTS = 250
MAX_ERRORS_SHOWN = 20
_MAX_IGNORED_COLUMNS_SHOWN = 12
# The columns that give a point a further address for its commands, each with the table of that address.
_CONTROL_COLUMNS = {"command_address": Table.COIL, "setpoint_address": Table.HOLDING, "select_address": Table.COIL}
# Pairs of a scale and an offset.
_UNSCALED = (1, 0)
_INVERTED_STATUS = (-1, 1)
_WHOLE_REGISTER = 0xFFFF


def read_map(path: Path, points: Points) -> UserMap:
    """Return the register map in a CSV file or a workbook. Raise one InputError that lists the rows in error."""
    address_names = dict.fromkeys(name for key in ADDRESS_KEYS for name in COLUMNS[key])
    tables, other_sheets = read_tables(path, [COLUMNS["point"], address_names], MAX_MEGABYTES)
    notes = []
    for sheet, text in other_sheets.items():
        if not points.position.keys().isdisjoint(re.split(r"[\t\n]", text)):
            raise InputError("it has points, but no header with `point` and `address`; hide it to leave it out", sheet)
        if text:
            notes.append(f"{sheet} is not a point list, and is left out.")
    rows: list[Row] = []
    for table in tables:
        columns, ignored = find_columns(table)
        rows += _data_rows(table, columns, points)
        if ignored:
            noun = "columns" if len(ignored) > 1 else "column"
            notes.append(f"{table.file}: ignored the {noun} {list_some(ignored, _MAX_IGNORED_COLUMNS_SHOWN)}.")
    builder = _MapBuilder(points)
    builder.add_rows(rows)
    if builder.errors:
        raise _combine_errors(builder.errors)
    if not builder.entries:
        raise InputError("has no points under its header", tables[0].file, tables[0].header_line)
    return builder.build(notes)


def _combine_errors(errors: list[InputError]) -> InputError:
    first, *others = sorted(errors, key=lambda error: (error.file, error.line))
    lines = [first.cause, *map(str, others[: MAX_ERRORS_SHOWN - 1])]
    if len(errors) > MAX_ERRORS_SHOWN:
        lines.append(f"and {len(errors) - MAX_ERRORS_SHOWN:,} more")
    return InputError("\n".join(lines), first.file, first.line)


def _data_rows(table: formats.Table, columns: dict[str, str], points: Points) -> Iterator[Row]:
    """Yield the rows of one sheet, without its headings."""
    rows: list[Row] = []
    for line, cells in table.rows(list(columns.values())):
        row = Row(table, line, dict(zip(columns, map(formats.unescape_formula, cells), strict=True)))
        rows.append(row)
        if row["version"] not in ("", str(VERSION)):
            raise row.error(f"this gridloop reads point lists up to version {VERSION}, not {row['version'][:40]!r}")
        if len(rows) > MAX_ROWS:
            raise row.error(f"has more than the limit of {MAX_ROWS:,} rows")
    table.settle_decimal_mark(row[key] for row in rows for key in ("scale", "offset", "value_offset", *RANGE_KEYS))
    # A column named `unit` has engineering units, unless it has numbers, which are unit identifiers.
    unit_is_identifier = "modbus_unit" not in columns and any(row["unit"].isdecimal() for row in rows)
    for row in rows:
        if unit_is_identifier:
            row.cells["modbus_unit"] = row.cells.pop("unit")
        # One cell alone, that is not a point, is a heading. So is a row of units under the header.
        has_point_or_address = any(row[key] for key in ("point", *ADDRESS_KEYS))
        filled_cells = sum(1 for cell in row.cells.values() if cell)
        if (has_point_or_address and filled_cells > 1) or row["point"] in points.position:
            yield row


class _Device(NamedTuple):
    """What the list says of a Modbus server. Rows that agree in all of it are served on the same port."""

    port_offset: int
    host: str | None
    port: int | None


class _MapBuilder:
    """Turns rows into entries. It collects the `errors`, so that the user learns of them all at once."""

    def __init__(self, points: Points) -> None:
        self._points = points
        self._row_of_folded_name = {_fold(point.name): row for row, point in enumerate(points)}
        self._device_numbers: dict[_Device, int] = {}  # these stand in for port offsets until `build`
        # For each address in use: the mask of the bits that are taken, and the row that takes them.
        self._occupied: dict[tuple[UnitAddress, Table, int], list[tuple[int, Row]]] = {}
        self.entries: list[MapEntry] = []
        self.errors: list[InputError] = []

    def add_rows(self, rows: list[Row]) -> None:
        addresses = []
        addressed_rows = []
        for row in rows:
            try:
                addresses.append(LocatedAddress(row.address, row.table.file, row.line))
                addressed_rows.append(row)
            except InputError as error:
                self.errors.append(row.error(error.cause))
        notation = infer_notation(addresses)
        rows_with_offset = []
        for row in addressed_rows:
            try:
                for entry in self._entries_of(row, notation):
                    self._add_entry(entry, row)
                if row["offset"]:
                    rows_with_offset.append(row)
            except InputError as error:
                self.errors.append(row.error(error.cause))
        if _offsets_count_registers(rows_with_offset, notation):
            cause = (
                "`offset` is added to each value, but here it counts the registers; call it `note` or `value_offset`"
            )
            self.errors.append(rows_with_offset[0].error(cause))

    def build(self, notes: list[str]) -> UserMap:
        """Return the map. Devices get consecutive ports, in the order of their port offsets and then of the list."""
        devices = sorted(self._device_numbers, key=lambda device: device.port_offset)
        offset_of_number = {self._device_numbers[device]: offset for offset, device in enumerate(devices)}
        entries = [
            entry._replace(place=UnitAddress(offset_of_number[entry.place.port_offset], entry.place.unit))
            for entry in self.entries
        ]
        return UserMap(self._points, entries, hosts=[(device.host, device.port) for device in devices], notes=notes)

    def _role_and_point(self, name: str) -> tuple[Role, int]:
        """Return the role that a `point` cell gives, and the point's row in the point list, or 0 if it has no point."""
        if not name:
            return Role.SPARE, 0
        if role := synonyms.SPECIAL_ROLES.get(synonyms.normalise(name)):
            return role, 0
        role = Role.VALUE
        prefix, _, rest = name.partition(":")
        prefix = prefix.strip().lower()
        if prefix in (Role.QUALITY, Role.SELECT):
            role = Role(prefix)
            name = rest.strip()
        if name not in self._points.position:
            if _fold(name) in self._row_of_folded_name:
                return role, self._row_of_folded_name[_fold(name)]
            if len(self.errors) >= MAX_ERRORS_SHOWN:
                raise InputError(f"unknown point {name[:100]!r}")  # looking for a near one takes long
        return role, self._points.find(name)

    def _unit_address(self, row: Row) -> UnitAddress:
        unit = row.integer("modbus_unit", 0, 255)
        if unit is None and "modbus_unit" in row.cells:
            raise InputError("the Modbus unit is missing")
        device = _Device(
            port_offset=row.integer("modbus_port_offset", 0, MAX_PORTS) or 0,
            host=row["host"] or None,
            port=row.integer("port", 1, 65535),
        )
        device_number = self._device_numbers.setdefault(device, len(self._device_numbers))
        if len(self._device_numbers) > MAX_PORTS:
            raise InputError(f"there are more than the limit of {MAX_PORTS} devices")
        return UnitAddress(device_number, 1 if unit is None else unit)

    def _entries_of(self, row: Row, notation: Notation) -> Iterator[MapEntry]:
        """Yield the entry at a row's address, and then one for each further address that it gives for commands."""
        role, point_row = self._role_and_point(row["point"])
        table, address = row.address.resolve(notation)
        point = self._points[point_row]
        unit_address = self._unit_address(row)
        is_analog = role is Role.VALUE and point.kind not in BINARY
        bit = row.integer("bit", 0, 15)
        data_type = _data_type(row, table, is_analog, bit)
        _check_type(data_type, table, role, is_analog, bit)
        unit_factor = synonyms.unit_factor(point, row["unit"]) if is_analog else 1.0
        scale, offset = (number * unit_factor for number in row.scaling())
        if row.flag("invert"):  # an analog value x becomes -x, and a status 1 - x
            scale = -scale
            offset = (0 if is_analog else 1) - offset
        if not is_analog:
            if row.address.has_decimal_point and not table.has_bits and bit is None and not row["type"]:
                raise InputError("an address with a point could name a bit; give a `bit`, or else a `type`")
            allowed = (_UNSCALED, _INVERTED_STATUS) if role is Role.VALUE else (_UNSCALED,)
            if role is not Role.SPARE and (scale, offset) not in allowed:
                raise InputError("only an analog point is scaled; a status is inverted by scale -1 and offset 1")
        takes_commands = point.accepts is not None and role in (Role.VALUE, Role.SELECT)
        writable = _is_writable(row, role, takes_commands, table in (Table.COIL, Table.HOLDING) and bit is None)
        entry = MapEntry(
            place=unit_address,
            table=table,
            address=address,
            role=role,
            row=point_row,
            type=data_type,
            order=row.byte_order(),
            scale=scale,
            offset=offset,
            bit=bit,
            writable=writable,
        )
        yield entry
        for key, control_table in _CONTROL_COLUMNS.items():
            if not row[key]:
                continue
            is_select = key == "select_address"
            suits_point = is_select or is_analog == (control_table is Table.HOLDING)
            if not takes_commands or not suits_point:
                raise InputError(f"{row['point']} can have no {key}")
            _, control_address = Address.parse(row[key], control_table, row.address.column).resolve(notation)
            if control_table is Table.HOLDING:  # a set-point is written in the type and scale in which it is read
                yield entry._replace(table=control_table, address=control_address, writable=True)
            else:
                yield MapEntry(
                    place=unit_address,
                    table=control_table,
                    address=control_address,
                    role=Role.SELECT if is_select else Role.VALUE,
                    row=point_row,
                    type="bit",
                    writable=True,
                )

    def _add_entry(self, entry: MapEntry, row: Row) -> None:
        """Add an entry to the map, or raise if it overlaps another or runs past the last address."""
        table_name = entry.table.name.lower()
        if entry.address + entry.width > ADDRESS_COUNT:
            raise InputError(f"a {entry.type} at {table_name} {entry.address} runs past the last address, 65535")
        mask = _bit_mask(entry)
        addresses = range(entry.address, entry.address + entry.width)
        for address in addresses:
            for other_mask, other in self._occupied.get((entry.place, entry.table, address), ()):
                if mask & other_mask:
                    where = f"line {other.line}"
                    if other.table is not row.table:
                        where += f" of {other.table.file}"
                    raise InputError(
                        f"{row['point'] or 'a spare'} overlaps {other['point'] or 'a spare'} ({where}) at "
                        f"{table_name} {address} of unit {entry.place.unit}, counting from 0"
                    )
        for address in addresses:
            self._occupied.setdefault((entry.place, entry.table, address), []).append((mask, row))
        self.entries.append(entry)


def _fold(name: str) -> str:
    return name.lower().replace(" ", "")


def _offsets_count_registers(rows: list[Row], notation: Notation) -> bool:
    """Return whether the `offset` cells only repeat the addresses, counted from 0 or from 1."""
    offsets = [row.number("offset", 0.0) for row in rows]
    differences = {offset - row.address.resolve(notation)[1] for offset, row in zip(offsets, rows, strict=True)}
    return differences in ({0}, {1}) and len(set(offsets)) > 1


def _bit_mask(entry: MapEntry) -> int:
    """Return the bits that an entry takes of each of its addresses, as they are on the wire."""
    if entry.bit is None:
        return _WHOLE_REGISTER
    mask = (0b11 if entry.type == "double_bit" else 0b1) << entry.bit
    if entry.order in BYTE_SWAPPED_ORDERS:
        return (mask >> 8 | mask << 8) & _WHOLE_REGISTER
    return mask


def _is_writable(row: Row, role: Role, takes_commands: bool, is_writable_address: bool) -> bool:
    """Return whether clients may write the row's address. They may where it is possible, unless the row says no."""
    is_possible = is_writable_address and (takes_commands or role is Role.SPARE)
    is_wanted = row.writable()
    is_writable = is_possible and is_wanted is not False
    must_be_writable = role is Role.SELECT or (is_wanted and role is not Role.SPARE)
    if must_be_writable and not is_writable:
        cause = "can be written only as a coil or a whole holding register" if takes_commands else "takes no commands"
        raise InputError(f"{row['point']} {cause}")
    return is_writable


def _data_type(row: Row, table: Table, is_analog: bool, bit: int | None) -> str:
    """Return the type that the row gives, or else the usual one."""
    if row["type"]:
        return synonyms.look_up("type", row["type"], synonyms.TYPES)
    if table.has_bits or bit is not None:
        return "bit"
    return "float32" if is_analog else "uint16"


def _check_type(data_type: str, table: Table, role: Role, is_analog: bool, bit: int | None) -> None:
    is_double_bit = data_type == "double_bit"
    if is_analog and (data_type in STATUS_TYPES or table.has_bits):
        raise InputError("an analog point needs an input or holding register, and a type of number")
    if data_type in NUMERIC_TYPES and (table.has_bits or bit is not None):
        raise InputError(f"a {data_type} needs whole registers")
    if bit is not None and (table.has_bits or (is_double_bit and bit == 15)):
        raise InputError("`bit` places a state inside a register, in bits 0 to 15")
    if (is_double_bit and role not in (Role.VALUE, Role.SPARE)) or (data_type == "bit" and role is Role.QUALITY):
        raise InputError(f"{role} cannot be a {data_type}")
