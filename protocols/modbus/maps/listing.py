"""Register maps as rows of a point list. Addresses are the zero-based ones on the wire."""

from __future__ import annotations

from collections.abc import Iterator

from ....grid.telemetry.kinds import BINARY
from ....grid.telemetry.points import Points
from ...entry import Addresses
from .builtin import SELECT_COIL, RegisterMap, UnitMap
from .custom import UserMap
from .entry import Role
from .reader import VERSION


def point_addresses(points: Points) -> Addresses:
    """Return where the built-in map has each point."""
    addresses: Addresses = {}
    for unit in RegisterMap(points).units.values():
        addresses |= unit_addresses(unit)
    return addresses


def unit_addresses(unit: UnitMap) -> Addresses:
    """Return where the built-in map has each point of one RTU."""
    input_register = dict(zip(unit.rows[unit.is_analog].tolist(), unit.value_address.tolist(), strict=True))
    coil = {row: k for k, row in enumerate(unit.status_rows.tolist())}
    holding_register = {row: 2 * k for k, row in enumerate(unit.setpoint_rows.tolist())}
    select_coil = {row: k for k, row in enumerate(unit.selectable_rows, SELECT_COIL)}
    addresses: Addresses = {}
    for row, flag_byte in zip(unit.rows.tolist(), unit.flag_byte.tolist(), strict=True):
        point = unit.layout.points[row]
        is_binary = point.kind in BINARY
        addresses[point.name] = {
            "modbus_unit": unit.unit,
            "modbus_table": "discrete" if is_binary else "input",
            "modbus_address": coil[row] if is_binary else input_register[row],
            "command_address": coil.get(row),
            "setpoint_address": holding_register.get(row),
            "flag_byte": flag_byte,
            "modbus_port_offset": unit.port_offset,
            "select_coil": select_coil.get(row),
        }
    return addresses


def map_rows(user_map: UserMap) -> Iterator[dict[str, object]]:
    """Yield a row for each entry of the user's map, with every default filled in. They read back as the same map."""
    for entry in user_map.entries:
        point = user_map.points[entry.row]
        host, port = user_map.hosts[entry.place.port_offset]
        if entry.role is Role.VALUE:
            name = point.name
        elif entry.role in (Role.QUALITY, Role.SELECT):
            name = f"{entry.role}:{point.name}"
        else:
            name = entry.role.value
        yield {
            "point": name,
            "modbus_unit": entry.place.unit,
            "modbus_table": entry.table.name.lower(),
            "wire_address": entry.address,
            "type": entry.type,
            "order": entry.order,
            "bit": entry.bit,
            "scale": entry.scale,
            "offset": entry.offset,
            "unit": point.wire_unit if entry.role is Role.VALUE else "",
            "access": "rw" if entry.writable else "r",
            "modbus_port_offset": entry.place.port_offset,
            "host": host,
            "port": port,
            "version": VERSION,
        }
