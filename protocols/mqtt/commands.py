"""How the RTUs take commands from MQTT. There is no I/O here."""

from __future__ import annotations

from collections import OrderedDict
from typing import Any

from ...grid.errors import GridloopError, InputError, unknown
from ...grid.telemetry.points import Points
from ..outstation.commands import STEPS, Client, CommandProcessor, ControlRequest
from .messages import MAX_COMMAND_BYTES, Topics, decode, encode

REMEMBERED_IDS = 10_000
LONGEST_SOURCE = 100


class CommandHandler:
    """A command is `{"point", "value", "id", "step", "source"}`. A repeat, id and all, is answered but not executed."""

    def __init__(self, points: Points, topics: Topics, gate: CommandProcessor) -> None:
        self._points, self._topics, self._gate = points, topics, gate
        self._done: OrderedDict[tuple[str | int, ControlRequest, Client], float | None] = OrderedDict()

    def answer(self, rtu: str | None, payload: bytes, delay_s: float = 0.0) -> bytes:
        reply: dict[str, Any] = {}
        try:
            if len(payload) > MAX_COMMAND_BYTES:
                raise InputError(f"a command is at most {MAX_COMMAND_BYTES} bytes")
            request = decode(payload)
            if not isinstance(name := request.get("id"), str | int | None):
                raise InputError("`id` is a string or a whole number")
            reply["id"] = name
            order, client = self._order(rtu, request), _client(request)
            if name is not None and (name, order, client) in self._done:
                value = self._done[name, order, client]
            else:
                (value,) = self._gate.take([order], client, delay_s)
            if name is not None:
                self._done[name, order, client] = value
                if len(self._done) > REMEMBERED_IDS:
                    self._done.popitem(last=False)
            reply |= {"ok": True, "point": order.point.name, "value": value and value * order.point.wire_scale}
        except GridloopError as error:
            reply |= {"ok": False, "error": str(error)}
        return encode(reply)

    def _order(self, rtu: str | None, request: dict[str, Any]) -> ControlRequest:
        name, value, step = request.get("point"), request.get("value"), request.get("step", "operate")
        if step not in STEPS:
            raise InputError("`step` is " + " or ".join(STEPS))
        has_value = isinstance(value, int | float) and not abs(value) > 1e30
        if not isinstance(name, str) or not (has_value or (value is None and step != "operate")):
            raise InputError('a command has the form {"point": "name", "value": number}')
        if rtu is None or name not in self._points.position:
            known = (self._points[row].name for row in self._points.rtus.get(rtu or "", ()))
            raise InputError(unknown("point", name, known) if rtu else "there is no such RTU")
        point = self._points[self._points.position[name]]
        if point.rtu != rtu:
            raise InputError(f"{name} takes its commands on {self._topics.of(point.rtu, 'command')}")
        if point.accepts is None:
            raise InputError(f"{name} takes no commands")
        return ControlRequest(point, value, step)


def _client(request: dict[str, Any]) -> Client:
    source = request.get("source", "")
    if not isinstance(source, str) or len(source) > LONGEST_SOURCE or not source.isprintable():
        raise InputError(f"`source` is a name of up to {LONGEST_SOURCE} characters")
    return Client("MQTT", source)
