"""How the RTUs take commands from MQTT. There is no I/O here."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Collection
from typing import Any

from ...grid.errors import GridloopError, InputError, unknown
from ...grid.points import Command, Points
from ..reports import Operate
from .messages import MAX_COMMAND_BYTES, Topics, decode, encode

REMEMBERED_IDS = 10_000


class CommandDesk:
    """A command is `{"point", "value", "id"}`. A repeat, id and all, is answered but not executed."""

    def __init__(self, points: Points, topics: Topics, operate: Operate) -> None:
        self._points, self._topics, self._operate = points, topics, operate
        self._rtu_of_topic = {topics.of(rtu, "command"): rtu for rtu in points.rtus}
        self._done: OrderedDict[tuple[str | int, Command], None] = OrderedDict()

    def answer(self, topic: str, payload: bytes, silent: Collection[str]) -> tuple[str, bytes] | None:
        """The topic and payload of the reply."""
        rtu, reply = self._rtu_of_topic.get(topic), dict[str, Any]()
        if rtu in silent or not payload:
            return None
        try:
            if len(payload) > MAX_COMMAND_BYTES:
                raise InputError(f"a command is at most {MAX_COMMAND_BYTES} bytes")
            request = decode(payload)
            if not isinstance(name := request.get("id"), str | int | None):
                raise InputError("`id` is a string or a whole number")
            reply["id"] = name
            command = self._command(rtu, request)
            if name is None or (name, command) not in self._done:
                self._operate(command, "MQTT")
            if name is not None:
                self._done[name, command] = None
                if len(self._done) > REMEMBERED_IDS:
                    self._done.popitem(last=False)
            reply |= {"ok": True, "point": command.point.name, "value": command.value * command.point.wire_scale}
        except GridloopError as error:
            reply |= {"ok": False, "error": str(error)}
        return topic.removesuffix("command") + "reply", encode(reply)

    def _command(self, rtu: str | None, request: dict[str, Any]) -> Command:
        name, value = request.get("point"), request.get("value")
        if not isinstance(name, str) or not isinstance(value, int | float) or abs(value) > 1e30:
            raise InputError('a command has the form {"point": "name", "value": number}')
        if rtu is None or name not in self._points.position:
            known = (self._points[row].name for row in self._points.rtus.get(rtu or "", ()))
            raise InputError(unknown("point", name, known) if rtu else "there is no such RTU")
        point = self._points[self._points.position[name]]
        if point.rtu != rtu:
            raise InputError(f"{name} takes its commands on {self._topics.of(point.rtu, 'command')}")
        return Command(point, point.accept(value, on_wire=True))
