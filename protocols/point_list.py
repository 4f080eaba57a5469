"""The point list that a user's client is set up from. Values are in wire units."""

from __future__ import annotations

from typing import TextIO

from ..grid.formats.table import write_rows
from ..grid.telemetry.points import Point, Points
from .mqtt.messages import DEFAULT_PREFIX
from .registry import PROTOCOLS

# The columns of the default list, which has the protocols that are always on. Users rely on this order.
DEFAULT_COLUMNS = (
    "point", "kind", "bus", "to_bus", "circuit", "unit", "rtu",
    "modbus_unit", "modbus_table", "modbus_address", "command_address", "mqtt_topic", "setpoint_address",
    "command_min", "command_max", "mqtt_command_topic", "sigma", "flag_byte", "modbus_port_offset", "select_coil",
    "phase",
)  # fmt: skip


def point_rows(
    points: Points, topic_prefix: str = DEFAULT_PREFIX, protocol: str | None = None
) -> list[dict[str, object]]:
    """Return a row for each point, RTU by RTU, with its addresses in one protocol or else in the default columns."""
    entries = [PROTOCOLS[protocol]] if protocol else [entry for entry in PROTOCOLS.values() if entry.always_on]
    rows = [_describe(points[row]) for rtu_rows in points.rtus.values() for row in rtu_rows.tolist()]
    for entry in entries:
        addresses = entry.addresses(points, topic_prefix)
        for row in rows:
            row.update(addresses[str(row["point"])])
    if protocol:
        return rows
    return [{column: row[column] for column in DEFAULT_COLUMNS} for row in rows]


def write_point_list(stream: TextIO, points: Points, *, topic_prefix: str = DEFAULT_PREFIX) -> None:
    """Write the default point list as CSV."""
    write_rows(stream, [DEFAULT_COLUMNS, *(list(row.values()) for row in point_rows(points, topic_prefix))])


def _describe(point: Point) -> dict[str, object]:
    """Return the cells that are the same in every protocol."""
    return {
        "point": point.name,
        "kind": point.kind.value,
        "bus": point.bus,
        "to_bus": point.to_bus,
        "circuit": point.circuit,
        "unit": point.wire_unit,
        "rtu": point.rtu,
        "command_min": _in_wire_units(point, point.accepts.low) if point.accepts else None,
        "command_max": _in_wire_units(point, point.accepts.high) if point.accepts else None,
        "sigma": _in_wire_units(point, point.sigma) or None,
        "phase": point.phase,
    }


def _in_wire_units(point: Point, value: float) -> float:
    return float(f"{value * point.wire_scale:.7g}")
