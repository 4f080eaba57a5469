"""The point list that a user's client is set up from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TextIO

from ..grid.formats.table import write_rows
from ..grid.points import BINARY, Points
from .modbus.register_map import RegisterMap
from .mqtt.messages import Topics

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
    ),
)


def point_rows(points: Points, topics: Topics) -> Iterator[dict[str, object]]:
    """Values are in wire units, and addresses are the zero-based ones on the wire."""
    for rtu, unit in RegisterMap(points).units.items():
        address = dict(zip(unit.points[unit.analog].tolist(), unit.value_address.tolist(), strict=True))
        coil = {row: k for k, row in enumerate(unit.statuses.tolist())}
        holding = {row: 2 * k for k, row in enumerate(unit.settable.tolist())}
        scan_topic, command_topic = topics.of(rtu, "scan"), topics.of(rtu, "command")
        for row, flag_byte in zip(unit.points.tolist(), unit.flag_byte.tolist(), strict=True):
            p = points[row]
            low, high = (float(f"{limit * p.wire_scale:.7g}") for limit in p.accepts[:2]) if p.accepts else (None, None)
            table = "discrete" if p.kind in BINARY else "input"
            cells = (
                *(p.name, p.kind.value, p.bus, p.to_bus, p.circuit, p.wire_unit, rtu),
                *(unit.unit, table, coil.get(row, address.get(row)), coil.get(row), scan_topic),
                *(holding.get(row), low, high, p.accepts and command_topic),
                *(float(f"{p.sigma * p.wire_scale:.7g}") or None, flag_byte, unit.port_offset),
            )
            yield dict(zip(COLUMNS, cells, strict=True))


def write_point_list(stream: TextIO, points: Points, topics: Topics | None = None) -> None:
    write_rows(stream, [COLUMNS, *(list(row.values()) for row in point_rows(points, topics or Topics()))])
