"""Sends the control centre's commands, by any register map."""

from __future__ import annotations

from collections.abc import Sequence

from ....grid.errors import RigError
from ...outstation.commands import ControlRequest
from ..tables import EXCEPTION_BIT, Layout
from .links import Link, exchange

_EXCEPTION_MEANINGS = {
    1: "the command is not allowed, or was not selected",
    2: "it has no such address",
    3: "the value is out of range",
    4: "it has failed",
    6: "it is busy, or another client has selected the point",
    10: "there is no path to it",
    11: "it does not respond",
}


async def send_command(layout: Layout, links: Sequence[Link], request: ControlRequest) -> None:
    """Send one step of a command, once, and raise RigError unless the RTU accepts it."""
    encoded = layout.encode_control(request)
    if encoded is None:
        raise RigError(f"the register map has no place to {request.step} {request.point.name} with this value")
    (port_offset, unit), pdu = encoded
    (response,) = await exchange(links[port_offset], [(unit, pdu)])
    if not response:
        raise RigError(f"RTU {request.point.rtu} did not reply; the command is not sent again")
    if response[0] & EXCEPTION_BIT:
        code = int.from_bytes(response[1:2])
        meaning = f": {_EXCEPTION_MEANINGS[code]}" if code in _EXCEPTION_MEANINGS else ""
        raise RigError(f"RTU {request.point.rtu} answered with Modbus exception {code}{meaning}")
