"""The point list that a user's client is set up from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TextIO

from ..grid.formats.table import write_rows
from ..grid.telemetry.kinds import BINARY
from ..grid.telemetry.points import Points
from .modbus.maps.builtin import SELECT_COIL, RegisterMap
from .modbus.maps.custom import Role, UserMap
from .modbus.maps.reader import VERSION
from .mqtt.messages import DEFAULT_PREFIX, Topics

COLUMNS = (
    *("point", "kind", "bus", "to_bus", "circuit", "unit", "rtu"),
    *("modbus_unit", "modbus_table", "modbus_address", "command_address", "mqtt_topic"),
    *(
        "setpoint_address",
        "command_min",
        "command_max",
        "mqtt_command_topic",
        "sigma",
        "flag_byte",
        "modbus_port_offset",
        "select_coil",
        "phase",
    ),
)


def point_rows(points: Points, topics: Topics) -> Iterator[dict[str, object]]:
    """Values are in wire units, and addresses are the zero-based ones on the wire."""
    for rtu, unit in RegisterMap(points).units.items():
        address = dict(zip(unit.points[unit.analog].tolist(), unit.value_address.tolist(), strict=True))
        coil = {row: k for k, row in enumerate(unit.statuses.tolist())}
        holding = {row: 2 * k for k, row in enumerate(unit.settable.tolist())}
        select = {row: k for k, row in enumerate(unit.selectable, SELECT_COIL)}
        scan_topic, command_topic = topics.of(rtu, "scan"), topics.of(rtu, "command")
        for row, flag_byte in zip(unit.points.tolist(), unit.flag_byte.tolist(), strict=True):
            p = points[row]
            low, high = (float(f"{limit * p.wire_scale:.7g}") for limit in p.accepts[:2]) if p.accepts else (None, None)
            table = "discrete" if p.kind in BINARY else "input"
            cells = (
                *(p.name, p.kind.value, p.bus, p.to_bus, p.circuit, p.wire_unit, rtu),
                *(unit.unit, table, coil.get(row, address.get(row)), coil.get(row), scan_topic),
                *(holding.get(row), low, high, p.accepts and command_topic),
                *(float(f"{p.sigma * p.wire_scale:.7g}") or None, flag_byte, unit.port_offset, select.get(row)),
                p.phase,
            )
            yield dict(zip(COLUMNS, cells, strict=True))


def map_rows(user_map: UserMap) -> Iterator[dict[str, object]]:
    """The user's own map with nothing left open. It reads back as the same map."""
    for entry in user_map.entries:
        point, (host, port) = user_map.points[entry.row], user_map.hosts[entry.place.port_offset]
        names = {Role.VALUE: point.name} | {role: f"{role}:{point.name}" for role in (Role.QUALITY, Role.SELECT)}
        yield {
            "point": names.get(entry.role, entry.role.value),
            "modbus_unit": entry.place.unit,
            "modbus_table": entry.table.name.lower(),
            "wire_address": entry.address,
            **{key: getattr(entry, key) for key in ("type", "order", "bit", "scale", "offset")},
            "unit": point.wire_unit if entry.role is Role.VALUE else "",
            "access": "rw" if entry.writable else "r",
            **{"modbus_port_offset": entry.place.port_offset, "host": host, "port": port, "version": VERSION},
        }


def write_point_list(stream: TextIO, points: Points, *, topic_prefix: str = DEFAULT_PREFIX) -> None:
    write_rows(stream, [COLUMNS, *(list(row.values()) for row in point_rows(points, Topics(topic_prefix)))])
