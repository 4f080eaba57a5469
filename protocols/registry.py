"""The table of protocols. A new protocol is a folder beside this file, and one line here.

Scenario keys, command-line options, the RTUs, the front end and the point list all take their protocols from it.
"""

from __future__ import annotations

from . import modbus, mqtt
from .entry import ProtocolEntry

PROTOCOLS: dict[str, ProtocolEntry] = {
    "modbus": modbus.PROTOCOL,
    "mqtt": mqtt.PROTOCOL,
}

# The value of a scenario's `protocol` that has the control centre read its RTUs by these two in turn.
MIXED = "mixed"
MIXED_PROTOCOLS = ("modbus", "mqtt")


def served_protocols() -> tuple[str, ...]:
    """Return the names of the protocols that our RTUs can serve."""
    return tuple(name for name, entry in PROTOCOLS.items() if entry.outstation)


def master_protocols() -> tuple[str, ...]:
    """Return the names of the protocols by which the control centre can read and command."""
    return tuple(name for name, entry in PROTOCOLS.items() if entry.master)
