"""A user's point list, read into a register map. Every fault in it is named by its row."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ....grid.errors import InputError, some
from ....grid.formats import table as formats
from ....grid.formats.workbook import read_tables
from ....grid.telemetry.kinds import BINARY
from ....grid.telemetry.points import Points
from ..data_types import NUMBERS, STATES
from ..tables import Table, UnitAddress
from . import synonyms as words
from .addresses import Address, Notation, settle_notation
from .columns import ADDRESS_KEYS, COLUMNS, RANGE_KEYS, find_columns
from .custom import Entry, Role, UserMap
from .row import Row

VERSION = 1
MAX_MEGABYTES, MAX_ROWS, MAX_PORTS, MOST_FAULTS = 20, 200_000, 250, 20
_FURTHER = {"command_address": Table.COIL, "setpoint_address": Table.HOLDING, "select_address": Table.COIL}


def read_map(path: Path, points: Points) -> UserMap:
    addresses = dict.fromkeys(name for key in ADDRESS_KEYS for name in COLUMNS[key])
    tables, other_sheets = read_tables(path, [COLUMNS["point"], addresses], MAX_MEGABYTES)
    notes, rows, reader = [], list[Row](), _Reader(points)
    for sheet, text in other_sheets.items():
        if not points.position.keys().isdisjoint(re.split(r"[\t\n]", text)):
            raise InputError("it has points, but no header with `point` and `address`; hide it to leave it out", sheet)
        notes += [f"{sheet} is not a point list, and is left out."] * bool(text)
    for table in tables:
        columns, ignored = find_columns(table)
        rows += _rows(table, columns, points)
        notes += [f"{table.file}: ignored the column{'s' * (len(ignored) > 1)} {some(ignored, 12)}."] * bool(ignored)
    reader.read(rows)
    if faults := sorted(reader.faults, key=lambda fault: (fault.file, fault.line)):
        first, more = faults[0], len(faults) - MOST_FAULTS
        lines = [first.cause, *map(str, faults[1:MOST_FAULTS]), *[f"and {more:,} more"] * (more > 0)]
        raise InputError("\n".join(lines), first.file, first.line)
    if not reader.entries:
        raise InputError("has no points under its header", tables[0].file, tables[0].header_line)
    return reader.finish(notes)


def _rows(table: formats.Table, columns: dict[str, str], points: Points) -> Iterator[Row]:
    rows: list[Row] = []
    for line, cells in table.rows(list(columns.values())):
        rows.append(row := Row(table, line, dict(zip(columns, map(formats.as_text, cells), strict=True))))
        if row["version"] not in ("", str(VERSION)):
            raise row.error(f"this gridloop reads point lists up to version {VERSION}, not {row['version'][:40]!r}")
        if len(rows) > MAX_ROWS:
            raise row.error(f"has more than the limit of {MAX_ROWS:,} rows")
    table.settle_decimal_mark(row[key] for row in rows for key in ("scale", "offset", "value_offset", *RANGE_KEYS))
    is_id = "modbus_unit" not in columns and any(row["unit"].isdecimal() for row in rows)
    for row in rows:
        if is_id:
            row.cells["modbus_unit"] = row.cells.pop("unit")
        # One cell alone, that is not a point, is a heading. So is a row of units under the header.
        named = any(row[key] for key in ("point", *ADDRESS_KEYS))
        if (named and sum(map(bool, row.cells.values())) > 1) or row["point"] in points.position:
            yield row


class _Reader:
    def __init__(self, points: Points) -> None:
        self._points = points
        self._folded = {point.name.lower().replace(" ", ""): k for k, point in enumerate(points)}
        self._devices: dict[tuple[int, str | None, int | None], int] = {}
        self._taken: dict[tuple[UnitAddress, Table, int], list[tuple[int, Row]]] = {}
        self.entries: list[Entry] = []
        self.faults: list[InputError] = []

    def read(self, rows: list[Row]) -> None:
        sound = []
        for row in rows:
            try:
                sound.append((row.address, row))
            except InputError as error:
                self.faults.append(row.error(error.cause))
        notation, apart = settle_notation([(address, row.table.file, row.line) for address, row in sound]), []
        for _, row in sound:
            try:
                for entry in self._entries(row, notation):
                    self._place(entry, row)
                if row["offset"]:
                    apart.append((row.number("offset", 0.0), row.address.resolve(notation)[1], row))
            except InputError as error:
                self.faults.append(row.error(error.cause))
        if {offset - address for offset, address, _ in apart} in ({0}, {1}) and len({each[0] for each in apart}) > 1:
            cause = (
                "`offset` is added to each value, but here it counts the registers; call it `note` or `value_offset`"
            )
            self.faults.append(apart[0][2].error(cause))

    def finish(self, notes: list[str]) -> UserMap:
        """Devices are on ports in a row, in the order of their port offsets and then of the list."""
        devices = sorted(self._devices, key=lambda device: device[0])
        offset = {self._devices[device]: k for k, device in enumerate(devices)}
        entries = [e._replace(place=UnitAddress(offset[e.place.port_offset], e.place.unit)) for e in self.entries]
        return UserMap(self._points, entries, [device[1:] for device in devices], notes)

    def _subject(self, name: str) -> tuple[Role, int]:
        if not name or words.plain(name) in words.SPECIAL:
            return words.SPECIAL.get(words.plain(name), Role.SPARE), 0
        head, _, rest = name.partition(":")
        role = Role(head.strip().lower()) if head.strip().lower() in (Role.QUALITY, Role.SELECT) else Role.VALUE
        name = name if role is Role.VALUE else rest.strip()
        if name not in self._points.position and (row := self._folded.get(name.lower().replace(" ", ""))) is not None:
            return role, row
        if len(self.faults) >= MOST_FAULTS and name not in self._points.position:
            raise InputError(f"unknown point {name[:100]!r}")  # looking for a near one takes long
        return role, self._points.find(name)

    def _entries(self, row: Row, notation: Notation) -> Iterator[Entry]:
        role, k = self._subject(row["point"])
        (table, address), point = row.address.resolve(notation), self._points[k]
        unit = row.whole("modbus_unit", 0, 255)
        if unit is None and "modbus_unit" in row.cells:
            raise InputError("the Modbus unit is missing")
        device = row.whole("modbus_port_offset", 0, MAX_PORTS) or 0, row["host"] or None, row.whole("port", 1, 65535)
        place = UnitAddress(self._devices.setdefault(device, len(self._devices)), 1 if unit is None else unit)
        if len(self._devices) > MAX_PORTS:
            raise InputError(f"there are more than the limit of {MAX_PORTS} devices")
        analog, bit = role is Role.VALUE and point.kind not in BINARY, row.whole("bit", 0, 15)
        usual = "bit" if table.item_bytes == 1 or bit is not None else "float32" if analog else "uint16"
        type_ = words.choose("type", row["type"], words.TYPES) if row["type"] else usual
        _check_type(type_, table, role, analog, bit)
        factor = words.unit_factor(point, row["unit"]) if analog else 1.0
        scale, offset = (each * factor for each in row.scaling())
        if row.flag("invert"):
            scale, offset = -scale, (not analog) - offset
        if row.address.has_point and not analog and table.item_bytes == 2 and bit is None and not row["type"]:
            raise InputError("an address with a point could name a bit; give a `bit`, or else a `type`")
        if (
            not analog
            and role is not Role.SPARE
            and (scale, offset) not in ((1, 0), (-1, 1))[: 1 + (role is Role.VALUE)]
        ):
            raise InputError("only an analog point is scaled; a status is inverted by scale -1 and offset 1")
        commands = point.accepts is not None and role in (Role.VALUE, Role.SELECT)
        can = table in (Table.COIL, Table.HOLDING) and bit is None and (commands or role is Role.SPARE)
        writable = can if (stated := row.writable()) is None else stated
        if (writable and not can and role is not Role.SPARE) or (role is Role.SELECT and not (writable and can)):
            cause = "takes no commands" if not commands else "can be written only as a coil or a whole holding register"
            raise InputError(f"{row['point']} {cause}")
        order = row.order()
        yield Entry(place, table, address, role, k, type_, order, scale, offset, bit, writable and can)
        for key, further in _FURTHER.items():
            if not row[key]:
                continue
            if not commands or (key != "select_address" and analog != (further is Table.HOLDING)):
                raise InputError(f"{row['point']} can have no {key}")
            _, at = Address.parse(row[key], further, row.address.column).resolve(notation)
            entry = Entry(place, further, at, Role.VALUE, k, "bit", writable=True)
            if further is Table.HOLDING:
                entry = entry._replace(type=type_, order=order, scale=scale, offset=offset)
            yield entry._replace(role=Role.SELECT) if key == "select_address" else entry

    def _place(self, entry: Entry, row: Row) -> None:
        name = f"{entry.table.name.lower()} {entry.address}"
        if entry.address + entry.width > 2**16:
            raise InputError(f"a {entry.type} at {name} runs past the last address, 65535")
        mask = 0xFFFF if entry.bit is None else (3 if entry.type == "double_bit" else 1) << entry.bit
        mask = (mask >> 8 | mask << 8) & 0xFFFF if entry.order in ("BADC", "DCBA") else mask
        keys = [(entry.place, entry.table, entry.address + k) for k in range(entry.width)]
        for key in keys:
            for other_mask, other in self._taken.get(key, ()):
                if mask & other_mask:
                    where = f"line {other.line}" + f" of {other.table.file}" * (other.table is not row.table)
                    raise InputError(
                        f"{row['point'] or 'a spare'} overlaps {other['point'] or 'a spare'} ({where}) at "
                        f"{entry.table.name.lower()} {key[2]} of unit {entry.place.unit}, counting from 0"
                    )
        for key in keys:
            self._taken.setdefault(key, []).append((mask, row))
        self.entries.append(entry)


def _check_type(type_: str, table: Table, role: Role, analog: bool, bit: int | None) -> None:
    if analog and (type_ in STATES or table.item_bytes == 1):
        raise InputError("an analog point needs an input or holding register, and a type of number")
    if type_ in NUMBERS and (table.item_bytes == 1 or bit is not None):
        raise InputError(f"a {type_} needs whole registers")
    if bit is not None and (table.item_bytes == 1 or bit + (type_ == "double_bit") > 15):
        raise InputError("`bit` places a state inside a register, in bits 0 to 15")
    if (type_ == "double_bit" and role not in (Role.VALUE, Role.SPARE)) or (type_, role) == ("bit", Role.QUALITY):
        raise InputError(f"{role} cannot be a {type_}")
