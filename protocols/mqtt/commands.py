"""Carries out the commands that the RTUs receive over MQTT. There is no I/O here."""

from __future__ import annotations

from collections import OrderedDict
from typing import Any

from ...grid.errors import GridloopError, InputError, unknown_name_message
from ...grid.telemetry.points import Points
from ..outstation.commands import STEPS, Client, CommandProcessor, ControlRequest
from .messages import MAX_COMMAND_BYTES, Topics, decode, encode

REMEMBERED_IDS = 10_000
MAX_SOURCE_LENGTH = 100
_MAX_MAGNITUDE = 1e30


class CommandHandler:
    """Parses command messages, passes them to the command processor, and makes the replies.

    A command is `{"point", "value", "id", "step", "source"}`. One that repeats an accepted command, id and all, is
    answered again but not executed again.
    """

    def __init__(self, points: Points, topics: Topics, processor: CommandProcessor) -> None:
        self._points = points
        self._topics = topics
        self._processor = processor
        self._accepted_values: OrderedDict[tuple[str | int, ControlRequest, Client], float | None] = OrderedDict()

    def answer(self, rtu: str | None, payload: bytes, delay_s: float = 0.0) -> bytes:
        """Carry out a command, and return the payload of its reply. `rtu` is None if its topic names no RTU of ours."""
        reply: dict[str, Any] = {}
        try:
            if len(payload) > MAX_COMMAND_BYTES:
                raise InputError(f"a command is at most {MAX_COMMAND_BYTES} bytes")
            command = decode(payload)
            command_id = command.get("id")
            if not isinstance(command_id, str | int | None):
                raise InputError("`id` is a string or a whole number")
            reply["id"] = command_id
            request = self._parse_request(rtu, command)
            value = self._process_once(command_id, request, _parse_client(command), delay_s)
            if value:
                value *= request.point.wire_scale
            reply |= {"ok": True, "point": request.point.name, "value": value}
        except GridloopError as error:
            reply |= {"ok": False, "error": str(error)}
        return encode(reply)

    def _process_once(
        self, command_id: str | int | None, request: ControlRequest, client: Client, delay_s: float
    ) -> float | None:
        """Carry out a request unless it is a repeat, and return its value as accepted."""
        if command_id is not None and (command_id, request, client) in self._accepted_values:
            return self._accepted_values[command_id, request, client]
        (value,) = self._processor.process([request], client, delay_s)
        if command_id is not None:
            self._accepted_values[command_id, request, client] = value
            if len(self._accepted_values) > REMEMBERED_IDS:
                self._accepted_values.popitem(last=False)
        return value

    def _parse_request(self, rtu: str | None, command: dict[str, Any]) -> ControlRequest:
        name = command.get("point")
        value = command.get("value")
        step = command.get("step", "operate")
        if step not in STEPS:
            raise InputError("`step` is " + " or ".join(STEPS))
        has_value = isinstance(value, int | float) and not abs(value) > _MAX_MAGNITUDE
        is_left_open = value is None and step != "operate"
        if not isinstance(name, str) or not (has_value or is_left_open):
            raise InputError('a command has the form {"point": "name", "value": number}')
        if rtu is None:
            raise InputError("there is no such RTU")
        if name not in self._points.position:
            raise InputError(
                unknown_name_message("point", name, (self._points[row].name for row in self._points.rtus[rtu]))
            )
        point = self._points[self._points.position[name]]
        if point.rtu != rtu:
            raise InputError(f"{name} takes its commands on {self._topics.rtu_topic(point.rtu, 'command')}")
        if point.accepts is None:
            raise InputError(f"{name} takes no commands")
        return ControlRequest(point, value, step)


def _parse_client(command: dict[str, Any]) -> Client:
    source = command.get("source", "")
    if not isinstance(source, str) or len(source) > MAX_SOURCE_LENGTH or not source.isprintable():
        raise InputError(f"`source` is a name of up to {MAX_SOURCE_LENGTH} characters")
    return Client("MQTT", source)
