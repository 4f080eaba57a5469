"""The requests that a page can make, and which role may make each. The server knows only the table `ROUTES`."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Annotated, Any, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from ..grid.errors import InputError
from ..grid.records.schema import Name, NotNegative, Number, Positive, Record
from ..grid.telemetry.kinds import BINARY, KINDS, CommandType
from ..monitor.alarms import LONGEST_SHELVED_S, Handling
from ..protocols.mqtt.messages import encode
from ..scenarios import events
from ..scenarios.definition.scenario import Events
from ..scenarios.definition.writer import plan_text
from ..scenarios.run.save_as_scenario import plan_of_run
from .control_room import ControlRoom, Role
from .debrief import debrief

MAX_TREND_POINTS = 8
KINDS_FOR_PAGES = {
    kind: {
        "unit": spec.unit,
        "measured": spec.measured,
        "states": spec.states if kind in BINARY else None,
        "latched": spec.command is CommandType.RESET,
    }
    for kind, spec in KINDS.items()
}
# The size of the length that starts a frame. The head is padded to a multiple of it, so that the arrays are aligned.
WORD_BYTES = 4
Count = Annotated[int, Field(ge=-1, le=2**53)]
Text = Annotated[str, Field(max_length=1000)]
# The query of a GET request, or the JSON body of a POST request.
Arguments = dict[str, Any]


class NotYetError(Exception):
    """The role may have what it asks for, but not at this stage of the drill."""


class Download(NamedTuple):
    """An answer that the browser saves as a file."""

    name: str
    text: str


class _FrameRequest(Record):
    """Says what the page has already. With `at`, it asks for the frame of that past time."""

    epoch: Count = -1
    version: Count = -1
    lines: Count = 0
    at: NotNegative | None = None


class _TrendRequest(Record):
    """Asks for the trends of some points, whose rows are separated by commas, over the span that ends `at` a time."""

    rows: Annotated[str, Field(pattern=rf"^[0-9]{{1,9}}(,[0-9]{{1,9}}){{0,{MAX_TREND_POINTS - 1}}}$")]
    span_s: Positive = 120.0
    at: NotNegative | None = None


class _NumberRequest(Record):
    """Names a station, a fault or a snapshot by its number."""

    number: Count


class _SelectRequest(Record):
    """Selects a command. The value is in the unit on the wire."""

    point: Text
    value: Number


class _ExecuteRequest(Record):
    """Executes the selected command that has this ticket."""

    ticket: Text


class _AlarmsRequest(Record):
    """Handles alarms. Each is named by kind and element, so that none is acknowledged that the page has not shown."""

    do: Handling
    alarms: Annotated[tuple[tuple[Name, str], ...], Field(max_length=1000)]
    for_s: Annotated[float, Field(gt=0, le=LONGEST_SHELVED_S)] | None = None


class _SpeedRequest(Record):
    """Sets the speed of the plant's clock, as a multiple of the wall clock."""

    speed: Number


class _SnapshotRequest(Record):
    """Takes a snapshot, which may have a name."""

    name: Annotated[str, Field(max_length=80)] = ""


class Api:
    """Answers the pages' requests. Each route is the method of the same name."""

    def __init__(self, room: ControlRoom) -> None:
        self._room = room
        self._rig = room.rig
        self._model_task: asyncio.Task[bytes] | None = None

    async def answer(self, route: Route, role: Role, arguments: Arguments) -> object:
        """Call the route's handler. Invalid arguments raise an `InputError` that names the key."""
        try:
            return await route.handler(self, role, arguments)
        except ValidationError as error:
            problem = error.errors()[0]
            keys = (part for part in reversed(problem["loc"]) if part in arguments or problem["type"] == "missing")
            key = next(keys, "")
            reason = problem["msg"].removeprefix("Value error, ")
            raise InputError(f"{key}: {reason}".removeprefix(": ")) from None

    async def model(self, role: Role, arguments: Arguments) -> object:
        """Return the display model. Its layout can take seconds, so it is made in a thread, once."""
        if self._model_task is None:
            of_run = {"kinds": KINDS_FOR_PAGES, "protocols": list(self._room.rig.ports)}
            self._model_task = asyncio.create_task(
                asyncio.to_thread(lambda: encode(self._room.display_model.model | of_run))
            )
        return await asyncio.shield(self._model_task)

    async def about(self, role: Role, arguments: Arguments) -> object:
        """Describe the run. The scenario's name and description would give a drill away, so the trainee lacks them."""
        plan = self._rig.scenario.plan
        about = {
            "role": role,
            "title": self._rig.scenario.grid.network.name or plan.name,
            "drill": self._room.is_drill,
            "duration_s": self._rig.duration_s,
            "briefing": plan.briefing,
            "objectives": [(objective.name, objective.points) for objective in plan.objectives],
        }
        if role is Role.INSTRUCTOR:
            about |= {"scenario": plan.name, "description": plan.description}
        return about

    async def station(self, role: Role, arguments: Arguments) -> object:
        """Return the one-line diagram of a station."""
        station = _NumberRequest(**arguments).number
        return {"drawing": await asyncio.to_thread(self._room.display_model.one_line, station)}

    async def frame(self, role: Role, arguments: Arguments) -> object:
        """Return the length of a JSON head as a little-endian uint32, the head, and any arrays that the page lacks."""
        request = _FrameRequest(**arguments)
        room = self._room
        is_instructor = role is Role.INSTRUCTOR
        view, frame = room.view(role, request.at)
        log = room.logbook.full_log if is_instructor else room.logbook.centre_log
        known_lines = request.lines if request.epoch == room.epoch else 0
        head = encode(view | {"lines": log.after(known_lines), "line_count": log.count})
        head += b" " * (-len(head) % WORD_BYTES)
        arrays = b""
        if frame and (request.at is not None or request.version != room.version):
            arrays = frame.arrays(with_truth=is_instructor)
        return len(head).to_bytes(WORD_BYTES, "little") + head + arrays

    async def trend(self, role: Role, arguments: Arguments) -> object:
        """Return the past values of some points."""
        request = _TrendRequest(**arguments)
        rows = [int(row) for row in request.rows.split(",")]
        if max(rows) >= len(self._rig.scenario.points):
            raise InputError("there is no such point")
        end_t = math.inf if request.at is None else request.at
        return self._room.history.trend(rows, request.span_s, end_t, with_truth=role is Role.INSTRUCTOR)

    async def debrief(self, role: Role, arguments: Arguments) -> object:
        """Return the debrief, which the instructor may read at any time and the trainee only at the end."""
        if role is Role.TRAINEE and not self._room.finished:
            raise NotYetError("the debrief opens when the drill has ended")
        return debrief(self._rig, self._room.logbook.full_log)

    async def begin(self, role: Role, arguments: Arguments) -> None:
        """Begin a drill that waits at its briefing."""
        if self._room.waiting:
            await self._room.resume()

    async def select(self, role: Role, arguments: Arguments) -> None:
        self._room.check_running()
        request = _SelectRequest(**arguments)
        await self._room.controls[role].select(request.point, request.value)

    async def execute(self, role: Role, arguments: Arguments) -> None:
        self._room.check_running()
        await self._room.controls[role].execute(_ExecuteRequest(**arguments).ticket)

    async def cancel(self, role: Role, arguments: Arguments) -> None:
        await self._room.controls[role].cancel()

    async def alarms(self, role: Role, arguments: Arguments) -> object:
        """Acknowledge, shelve or unshelve alarms, and return how many changed."""
        request = _AlarmsRequest(**arguments)
        self._room.check_not_ended()
        actions = (
            events.HandleAlarm.model_construct(do=request.do, finding=kind, element=element, for_s=request.for_s)
            for kind, element in request.alarms
        )
        return {"changed": sum(map(self._room.handle_alarms, actions))}

    async def pause(self, role: Role, arguments: Arguments) -> None:
        await self._room.pause()

    async def resume(self, role: Role, arguments: Arguments) -> None:
        await self._room.resume()

    async def speed(self, role: Role, arguments: Arguments) -> None:
        self._rig.steering.set_speed(_SpeedRequest(**arguments).speed)

    async def inject(self, role: Role, arguments: Arguments) -> object:
        """Inject an event, written as in a scenario file, whose `at_s` counts from now."""
        (event,) = _events_adapter().validate_python([arguments])
        self._room.check_not_ended()
        if isinstance(event, events.Redispatch) and "redispatch" not in self._rig.assessments:
            raise InputError("the monitor of this run makes no suggestions")
        if self._rig.t + event.at_s > (self._rig.duration_s or math.inf):
            raise InputError(f"that is after the end, at {self._rig.duration_s:g} s")
        scheduled = self._rig.inject(event)
        _, description = self._rig.parts.event_queue.added_events[-1]
        return {"t": scheduled.at_s, "text": description}

    async def end(self, role: Role, arguments: Arguments) -> None:
        """End a fault that is in force."""
        number = _NumberRequest(**arguments).number
        if not 0 <= number < len(self._rig.parts.event_queue.added_events):
            raise InputError("there is no such fault")
        self._rig.end_fault(number)

    async def snapshot(self, role: Role, arguments: Arguments) -> object:
        self._room.check_not_ended()
        snapshot = await self._rig.steering.snapshot(_SnapshotRequest(**arguments).name)
        return {"number": snapshot.number, "t": snapshot.t}

    async def back(self, role: Role, arguments: Arguments) -> None:
        """Go back to a snapshot. The run stays paused there."""
        steering = self._rig.steering
        number = _NumberRequest(**arguments).number
        snapshot = next((saved for saved in steering.snapshots if saved.number == number), None)
        if snapshot is None:
            raise InputError("that snapshot is no longer kept")
        await self._room.pause()
        await steering.go_back(snapshot)

    async def finish(self, role: Role, arguments: Arguments) -> None:
        """End the drill now."""
        if not self._room.is_drill:
            raise InputError("only a drill can be finished from here")
        await self._room.finish()

    async def scenario(self, role: Role, arguments: Arguments) -> object:
        """Return what has happened so far as a scenario file."""
        return Download(f"{self._rig.scenario.plan.name}-saved.yaml", plan_text(plan_of_run(self._rig)))


@cache
def _events_adapter() -> TypeAdapter[Events]:
    return TypeAdapter(Events)


class Route(NamedTuple):
    """The HTTP method of a request, the roles that may make it, and the method of `Api` that answers it."""

    method: str
    roles: tuple[Role, ...]
    handler: Callable[[Api, Role, Arguments], Awaitable[object]]


_BOTH_ROLES = tuple(Role)
_INSTRUCTOR_ONLY = (Role.INSTRUCTOR,)
ROUTES = {
    handler.__name__: Route(method, roles, handler)
    for method, roles, handlers in (
        ("GET", _BOTH_ROLES, (Api.about, Api.model, Api.station, Api.frame, Api.trend, Api.debrief)),
        ("POST", _BOTH_ROLES, (Api.begin, Api.select, Api.execute, Api.cancel, Api.alarms)),
        ("GET", _INSTRUCTOR_ONLY, (Api.scenario,)),
        ("POST", _INSTRUCTOR_ONLY, (Api.pause, Api.resume, Api.speed, Api.inject, Api.end)),
        ("POST", _INSTRUCTOR_ONLY, (Api.snapshot, Api.back, Api.finish)),
    )
    for handler in handlers
}
