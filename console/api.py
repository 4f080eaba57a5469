"""What a page can ask for and do, and which role may. The server knows nothing but the table at the end."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from ..grid.errors import InputError
from ..grid.records.schema import Name, NotNegative, Number, Positive, Record
from ..monitor.alarms import LONGEST_SHELVED_S, Handling
from ..protocols.mqtt.messages import encode
from ..scenarios import events
from ..scenarios.definition.scenario import Events
from ..scenarios.definition.writer import plan_text
from ..scenarios.run.save_as_scenario import what_happened
from .control_room import ControlRoom, Role
from .debrief import debrief

MOST_PENS = 8
Count = Annotated[int, Field(ge=-1, le=2**53)]
Text = Annotated[str, Field(max_length=1000)]


class NotYetError(Exception):
    """This role may not have it now."""


class Download(NamedTuple):
    name: str
    text: str


class _Poll(Record):
    """What the page has already. With `at`, it asks for a past frame."""

    epoch: Count = -1
    version: Count = -1
    lines: Count = 0
    at: NotNegative | None = None


class _Trend(Record):
    rows: Annotated[str, Field(pattern=rf"^[0-9]{{1,9}}(,[0-9]{{1,9}}){{0,{MOST_PENS - 1}}}$")]
    span_s: Positive = 120.0
    at: NotNegative | None = None


class _Numbered(Record):
    number: Count


class _Select(Record):
    point: Text
    value: Number


class _Ticket(Record):
    ticket: Text


class _Alarms(Record):
    """Each is a kind and an element, so that no alarm is acknowledged that the page has not shown."""

    do: Handling
    alarms: Annotated[tuple[tuple[Name, str], ...], Field(max_length=1000)]
    for_s: Annotated[float, Field(gt=0, le=LONGEST_SHELVED_S)] | None = None


class _Speed(Record):
    speed: Number


class _Snapshot(Record):
    name: Annotated[str, Field(max_length=80)] = ""


class Api:
    def __init__(self, room: ControlRoom) -> None:
        self._room, self._rig = room, room.rig
        self._model: asyncio.Task[bytes] | None = None

    async def answer(self, route: Route, role: Role, given: dict[str, Any]) -> object:
        try:
            return await route.answer(self, role, given)
        except ValidationError as error:
            problem = error.errors()[0]
            key = next((part for part in reversed(problem["loc"]) if part in given or problem["type"] == "missing"), "")
            raise InputError(f"{key}: {problem['msg'].removeprefix('Value error, ')}".removeprefix(": ")) from None

    async def model(self, role: Role, given: dict[str, Any]) -> object:
        """The layout can take seconds, so it is made in a thread, once."""
        self._model = self._model or asyncio.create_task(asyncio.to_thread(lambda: encode(self._room.atlas.model)))
        return await asyncio.shield(self._model)

    async def about(self, role: Role, given: dict[str, Any]) -> object:
        """A scenario's description would give a drill away."""
        plan = self._rig.scenario.plan
        return {
            "role": role,
            "title": self._rig.scenario.grid.network.name or plan.name,
            "drill": self._room.is_drill,
            "duration_s": self._rig.duration_s,
            "briefing": plan.briefing,
            "objectives": [(each.name, each.points) for each in plan.objectives],
        } | ({"scenario": plan.name, "description": plan.description} if role is Role.INSTRUCTOR else {})

    async def station(self, role: Role, given: dict[str, Any]) -> object:
        return {"drawing": await asyncio.to_thread(self._room.atlas.one_line, _Numbered(**given).number)}

    async def frame(self, role: Role, given: dict[str, Any]) -> object:
        """The length of a JSON head as a little-endian uint32, the head, and any arrays that the page lacks."""
        had, room = _Poll(**given), self._room
        view, frame = room.view(role, had.at)
        log, same = room.logbook.whole if role is Role.INSTRUCTOR else room.logbook.centre, had.epoch == room.epoch
        head = encode(view | {"lines": log.after(had.lines if same else 0), "line_count": log.count})
        head += b" " * (-len(head) % 4)
        is_new = frame and (had.at is not None or had.version != room.version)
        return (
            len(head).to_bytes(4, "little")
            + head
            + (frame.arrays(role is Role.INSTRUCTOR) if frame and is_new else b"")
        )

    async def trend(self, role: Role, given: dict[str, Any]) -> object:
        asked = _Trend(**given)
        rows = [int(row) for row in asked.rows.split(",")]
        if max(rows) >= len(self._rig.scenario.points):
            raise InputError("there is no such point")
        end_t = math.inf if asked.at is None else asked.at
        return self._room.history.trend(rows, asked.span_s, end_t, role is Role.INSTRUCTOR)

    async def debrief(self, role: Role, given: dict[str, Any]) -> object:
        if role is Role.TRAINEE and not self._room.finished:
            raise NotYetError("the debrief opens when the drill has ended")
        return debrief(self._rig, self._room.logbook.whole)

    async def begin(self, role: Role, given: dict[str, Any]) -> None:
        if self._room.waiting:
            await self._room.resume()

    async def select(self, role: Role, given: dict[str, Any]) -> None:
        self._room.check_running()
        asked = _Select(**given)
        await self._room.controls[role].select(asked.point, asked.value)

    async def execute(self, role: Role, given: dict[str, Any]) -> None:
        self._room.check_running()
        await self._room.controls[role].execute(_Ticket(**given).ticket)

    async def cancel(self, role: Role, given: dict[str, Any]) -> None:
        await self._room.controls[role].cancel()

    async def alarms(self, role: Role, given: dict[str, Any]) -> object:
        asked = _Alarms(**given)
        self._room.check_not_ended()
        handlings = (
            events.HandleAlarm.model_construct(do=asked.do, finding=kind, element=element, for_s=asked.for_s)
            for kind, element in asked.alarms
        )
        return {"changed": sum(map(self._room.handle_alarms, handlings))}

    async def pause(self, role: Role, given: dict[str, Any]) -> None:
        await self._room.pause()

    async def resume(self, role: Role, given: dict[str, Any]) -> None:
        await self._room.resume()

    async def speed(self, role: Role, given: dict[str, Any]) -> None:
        self._rig.steering.set_speed(_Speed(**given).speed)

    async def inject(self, role: Role, given: dict[str, Any]) -> object:
        """An event as a scenario file has it, whose `at_s` counts from now."""
        (event,) = _events().validate_python([given])
        self._room.check_not_ended()
        if isinstance(event, events.Redispatch) and "redispatch" not in self._rig.assessments:
            raise InputError("the monitor of this run makes no suggestions")
        if self._rig.t + event.at_s > (self._rig.duration_s or math.inf):
            raise InputError(f"that is after the end, at {self._rig.duration_s:g} s")
        return {"t": self._rig.inject(event).at_s, "text": self._rig.loop.script.stated[-1][1]}

    async def end(self, role: Role, given: dict[str, Any]) -> None:
        if not 0 <= (number := _Numbered(**given).number) < len(self._rig.loop.script.stated):
            raise InputError("there is no such fault")
        self._rig.end(number)

    async def snapshot(self, role: Role, given: dict[str, Any]) -> object:
        self._room.check_not_ended()
        taken = await self._rig.steering.snapshot(_Snapshot(**given).name)
        return {"number": taken.number, "t": taken.t}

    async def back(self, role: Role, given: dict[str, Any]) -> None:
        """The run stays paused there."""
        steering, number = self._rig.steering, _Numbered(**given).number
        if (found := next((each for each in steering.snapshots if each.number == number), None)) is None:
            raise InputError("that snapshot is no longer kept")
        await self._room.pause()
        await steering.go_back(found)

    async def finish(self, role: Role, given: dict[str, Any]) -> None:
        if not self._room.is_drill:
            raise InputError("only a drill can be finished from here")
        await self._room.finish()

    async def scenario(self, role: Role, given: dict[str, Any]) -> object:
        return Download(f"{self._rig.scenario.plan.name}-saved.yaml", plan_text(what_happened(self._rig)))


@cache
def _events() -> TypeAdapter[Events]:
    return TypeAdapter(Events)


class Route(NamedTuple):
    method: str
    roles: tuple[Role, ...]
    answer: Callable[[Api, Role, dict[str, Any]], Awaitable[object]]


_BOTH, _INSTRUCTOR = tuple(Role), (Role.INSTRUCTOR,)
ROUTES = {
    answer.__name__: Route(method, roles, answer)
    for method, roles, answers in (
        ("GET", _BOTH, (Api.about, Api.model, Api.station, Api.frame, Api.trend, Api.debrief)),
        ("POST", _BOTH, (Api.begin, Api.select, Api.execute, Api.cancel, Api.alarms)),
        ("GET", _INSTRUCTOR, (Api.scenario,)),
        ("POST", _INSTRUCTOR, (Api.pause, Api.resume, Api.speed, Api.inject, Api.end)),
        ("POST", _INSTRUCTOR, (Api.snapshot, Api.back, Api.finish)),
    )
    for answer in answers
}
