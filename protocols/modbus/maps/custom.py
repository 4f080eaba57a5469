"""A register map of the user's own: any point at any address, in any type. There is no I/O here."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

from ....grid.telemetry.points import Points
from ...outstation.commands import ControlRequest
from ...outstation.process_image import ProcessImage
from ..data_types import NUMERIC_TYPES, limits_of
from ..tables import ADDRESS_COUNT, IsSelected, ModbusError, Table, UnitAddress, write_request
from .blocks import TableBlock
from .entry import MapEntry, Role


class MappedUnit:
    """One unit of a user's map, with a block for each table that it uses."""

    def __init__(self, entries: Sequence[MapEntry], points: Points) -> None:
        tables = sorted({entry.table for entry in entries})
        self.blocks = {
            table: TableBlock([entry for entry in entries if entry.table is table], points) for table in tables
        }
        value_entries = [entry for entry in entries if entry.role is Role.VALUE]
        self.rtus = tuple(sorted({points[entry.row].rtu for entry in value_entries}))
        # Discrete inputs come last, so that theirs is the address that stays for a point that has several.
        value_entries.sort(key=lambda entry: entry.table is Table.DISCRETE)
        self.soe_addresses = {entry.row: _soe_address(entry) for entry in value_entries}

    def has_address(self, table: Table, address: int) -> bool:
        return table in self.blocks and self.blocks[table].first <= address < self.blocks[table].end

    def read(self, image: ProcessImage, table: Table, address: int, count: int, is_selected: IsSelected) -> bytes:
        return self._block(table).read(image, address, count, is_selected)

    def decode_write(self, table: Table, address: int, data: bytes) -> list[ControlRequest]:
        return self._block(table).decode_write(address, data)

    def _block(self, table: Table) -> TableBlock:
        if table not in self.blocks:
            raise ModbusError
        return self.blocks[table]


def _soe_address(entry: MapEntry) -> int:
    """Return the number by which events name an entry: its address, or for a bit of a register, that of the bit."""
    if entry.bit is None:
        return entry.address
    return (16 * entry.address + entry.bit) % ADDRESS_COUNT


class UserMap:
    """A user's register map, which the RTUs can serve and the control centre can poll.

    `hosts` has, for each port offset, the host and port of the real device, as far as the list gives them. `notes` tell
    what of the list was left out. `select_before_operate_points` names the points that have a select entry, and so must
    be selected first.
    """

    def __init__(
        self,
        points: Points,
        entries: Sequence[MapEntry],
        hosts: Sequence[tuple[str | None, int | None]] = (),
        notes: Sequence[str] = (),
    ) -> None:
        self.points = points
        self.entries = tuple(entries)
        self.notes = tuple(notes)
        self.ports = 1 + max(entry.place.port_offset for entry in entries)
        self.hosts = list(hosts) or [(None, None)] * self.ports
        self.select_before_operate_points = frozenset(
            points[entry.row].name for entry in entries if entry.role is Role.SELECT
        )

    @cached_property
    def units_by_address(self) -> dict[UnitAddress, MappedUnit]:
        entries_of_unit = defaultdict(list)
        for entry in self.entries:
            entries_of_unit[entry.place].append(entry)
        return {address: MappedUnit(entries, self.points) for address, entries in entries_of_unit.items()}

    def encode_control(self, request: ControlRequest) -> tuple[UnitAddress, bytes] | None:
        """Return the unit and the PDU that make this request, by the first writable entry that can hold its value."""
        row = self.points.position[request.point.name]
        if request.step == "operate":
            role = Role.VALUE
            value = 0.0 if request.value is None else request.value
        else:
            role = Role.SELECT
            value = 1.0 if request.step == "select" else 0.0
        for entry in self.entries:
            if entry.writable and entry.row == row and entry.role is role:
                low, high = limits_of(entry.type) if entry.type in NUMERIC_TYPES else (0, 1)
                if low - 0.5 <= (value - entry.offset) / entry.scale <= high + 0.5:
                    return entry.place, write_request(entry.table, entry.address, entry.encode_command(value))
        return None
