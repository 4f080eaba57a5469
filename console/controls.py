"""One desk's commands: select, confirm, execute, and then what the field reports. All go over the centre's wire."""

from __future__ import annotations

import asyncio
import contextlib
import secrets
import time
from dataclasses import dataclass
from typing import Any, Literal

from ..grid.errors import GridloopError, InputError, RigError
from ..grid.telemetry.kinds import BINARY, Kind
from ..grid.telemetry.points import Command
from ..grid.telemetry.scans import Scan
from ..protocols.outstation.commands import ControlRequest
from ..scenarios.definition.scenario import Scenario
from ..scenarios.run.control_side import ControlSide
from ..scenarios.schedule.event_queue import describe
from .logbook import Logbook, reported

# A selection lapses after so long on the wall clock. A command is followed for so long in the plant's time.
CONFIRM_S, FEEDBACK_S, FOLLOWED_S = 30.0, 5.0, 120.0


@dataclass
class Control:
    """The ticket is good for one execution, so a request that is repeated cannot operate twice."""

    command: Command
    state: Literal["selected", "sent", "overdue", "done", "refused", "cancelled"]
    text: str
    t: float
    ticket: str = ""
    lapses_at: float = 0.0


class Controls:
    """`source` is what the RTUs know this desk by. It holds one control at a time, which outlives a page."""

    def __init__(self, scenario: Scenario, centre: ControlSide, logbook: Logbook, source: str) -> None:
        self._scenario, self._centre, self._logbook, self._source = scenario, centre, logbook, source
        self._lock, self._t = asyncio.Lock(), 0.0
        self._control: Control | None = None
        self._followed: dict[str, Control] = {}

    def to_json(self) -> dict[str, Any] | None:
        if (control := self._control) is None:
            return None
        left_s = control.lapses_at - time.monotonic()
        if control.state == "selected" and left_s <= 0:
            control.state, control.text = "cancelled", f"the selection has lapsed after {CONFIRM_S:g} s"
        own = {"point": control.command.point.name, "value": control.command.value, "left_s": round(max(left_s, 0))}
        return own | {"state": control.state, "text": control.text, "ticket": control.ticket, "t": control.t}

    async def select(self, name: str, value: float) -> None:
        """The value is in the unit on the wire. The RTU then closes the point to other clients."""
        async with self._lock:
            await self._release()
            point = self._scenario.points[self._scenario.points.find(name)]
            command = Command(point, point.accept(value, on_wire=True))
            control = Control(command, "selected", "", self._t, secrets.token_hex(8))
            if self._centre.acquisition.can_send(order := _order(command, "select")):
                await self._send(control, order)
            control.lapses_at, self._control = time.monotonic() + CONFIRM_S, control

    async def execute(self, ticket: str) -> None:
        """A point that must be selected is selected again, since the RTU's own time for that may be shorter."""
        async with self._lock:
            self.to_json()
            if (control := self._control) is None or control.state != "selected" or control.ticket != ticket:
                raise InputError("nothing is selected; the selection may have lapsed, or have been executed")
            command, control.ticket, control.t = control.command, "", self._t
            control.state, control.text = "sent", "sent; waiting for the field"
            if command.point.name in self._scenario.guarded:
                await self._send(control, _order(command, "select"))
            self._followed[command.point.name] = control
            await self._send(control, _order(command, "operate"))
            self._logbook.write(self._t, "operator", f"{self._source} sends {describe(command)}")

    async def cancel(self) -> None:
        async with self._lock:
            await self._release()

    def observe(self, scan: Scan) -> None:
        self._t = scan.t
        for name, control in list(self._followed.items()):
            point, wanted = control.command
            read, near = scan.value(name), 1e-4 * max(abs(wanted), 1) + 3 * point.sigma
            if abs(read - wanted) <= (0.5 if point.kind in BINARY else near) and scan.t > control.t:
                state = reported(point.kind, name, read * point.wire_scale, point.wire_unit)
                control.state, control.text = "done", f"it reports {state}"
            elif scan.t > control.t + FEEDBACK_S:
                control.state, control.text = "overdue", "the RTU took the command, but does not report the change yet"
                control.text += "; it may be waiting for synchronism" * (point.kind is Kind.STATUS and wanted == 1)
            if control.state == "done" or scan.t > control.t + FOLLOWED_S:
                del self._followed[name]

    def refuse(self, name: str, reason: str) -> None:
        """The RTU has taken a command, and says later that the plant did not carry it out."""
        if control := self._followed.pop(name, None):
            control.state, control.text = "refused", reason
            if self._control is None or self._control.state != "selected":
                self._control = control

    def forget(self, t: float) -> None:
        self._t, self._control, self._followed = t, None, {}

    async def _send(self, control: Control, order: ControlRequest) -> None:
        try:
            await self._centre.acquisition.order(order, source=self._source)
        except RigError as error:
            control.state, control.text, control.ticket, self._control = "refused", str(error), "", control
            self._followed.pop(order.point.name, None)
            self._logbook.write(self._t, "operator", f"{describe(control.command)} failed: {error}")
            raise

    async def _release(self) -> None:
        control, self._control = self._control, None
        if control and control.ticket and self._centre.acquisition.can_send(order := _order(control.command, "cancel")):
            with contextlib.suppress(GridloopError):  # the selection then lapses in the RTU
                await self._centre.acquisition.order(order, source=self._source)


def _order(command: Command, step: str) -> ControlRequest:
    return ControlRequest(command.point, command.value * command.point.wire_scale, step)
