"""One operator's commands: select, confirm, execute, and then check what the field reports.

Every step goes to the RTU over the control centre's own connection.
"""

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
from ..scenarios.schedule.event_queue import describe_command
from .logbook import Logbook, value_in_words

# A selection lapses after this long on the wall clock.
SELECTION_TIMEOUT_S = 30.0
# In the plant's time: a command is overdue if the field has not reported the change after the first of these, and is
# no longer checked after the second.
FEEDBACK_OVERDUE_S = 5.0
FEEDBACK_TIMEOUT_S = 120.0
# An analog point has reached its commanded value when it is within this share of it, plus this many of its sigmas.
FEEDBACK_RELATIVE_TOLERANCE = 1e-4
FEEDBACK_SIGMAS = 3

State = Literal["selected", "sent", "overdue", "done", "refused", "cancelled"]


@dataclass
class Control:
    """A command, and how far it has got.

    The ticket is good for one execution, so a request that is repeated cannot operate twice. `t` is the plant's time
    at the selection and then at the execution, and `lapses_at` is on the monotonic wall clock.
    """

    command: Command
    state: State
    text: str
    t: float
    ticket: str = ""
    lapses_at: float = 0.0

    def set_state(self, state: State, text: str) -> None:
        self.state = state
        self.text = text


class OperatorControls:
    """Sends one operator's commands and checks their feedback. It shows one control at a time, which outlives a page.

    `source` is the name by which the RTUs know this operator.
    """

    def __init__(self, scenario: Scenario, centre: ControlSide, logbook: Logbook, source: str) -> None:
        self._scenario = scenario
        self._centre = centre
        self._logbook = logbook
        self._source = source
        self._lock = asyncio.Lock()
        self._t = 0.0
        self._control: Control | None = None
        self._awaiting_feedback: dict[str, Control] = {}

    def to_json(self) -> dict[str, Any] | None:
        """Return the present control as the page shows it, or None if there is none."""
        self._cancel_if_lapsed()
        control = self._control
        if control is None:
            return None
        return {
            "point": control.command.point.name,
            "value": control.command.value,
            "left_s": round(max(control.lapses_at - time.monotonic(), 0)),
            "state": control.state,
            "text": control.text,
            "ticket": control.ticket,
            "t": control.t,
        }

    async def select(self, name: str, value: float) -> None:
        """Select a command, whose value is in the unit on the wire. The RTU then closes the point to other clients."""
        async with self._lock:
            await self._release()
            point = self._scenario.points[self._scenario.points.find(name)]
            command = Command(point, point.accept(value, on_wire=True))
            control = Control(command, state="selected", text="", t=self._t, ticket=secrets.token_hex(8))
            request = _control_request(command, "select")
            if self._centre.front_end.can_send(request):
                await self._send(control, request)
            control.lapses_at = time.monotonic() + SELECTION_TIMEOUT_S
            self._control = control

    async def execute(self, ticket: str) -> None:
        """Operate the selected command.

        A point that must be selected is selected again first, since the RTU's own timeout may be shorter than ours.
        """
        async with self._lock:
            self._cancel_if_lapsed()
            control = self._control
            if control is None or control.state != "selected" or control.ticket != ticket:
                raise InputError("nothing is selected; the selection may have lapsed, or have been executed")
            command = control.command
            control.ticket = ""
            control.t = self._t
            control.set_state("sent", "sent; waiting for the field")
            if command.point.name in self._scenario.select_before_operate_points:
                await self._send(control, _control_request(command, "select"))
            self._awaiting_feedback[command.point.name] = control
            await self._send(control, _control_request(command, "operate"))
            self._logbook.write(self._t, "operator", f"{self._source} sends {describe_command(command)}")

    async def cancel(self) -> None:
        async with self._lock:
            await self._release()

    def check_feedback(self, scan: Scan) -> None:
        """Mark each command that was sent as done if the scan reports its value, or as overdue if it should by now."""
        self._t = scan.t
        for name, control in list(self._awaiting_feedback.items()):
            point, commanded = control.command
            reading = scan.value(name)
            if point.kind in BINARY:
                tolerance = 0.5
            else:
                tolerance = FEEDBACK_RELATIVE_TOLERANCE * max(abs(commanded), 1) + FEEDBACK_SIGMAS * point.sigma
            if abs(reading - commanded) <= tolerance and scan.t > control.t:
                reported = value_in_words(point.kind, name, reading * point.wire_scale, point.wire_unit)
                control.set_state("done", f"it reports {reported}")
            elif scan.t > control.t + FEEDBACK_OVERDUE_S:
                text = "the RTU took the command, but does not report the change yet"
                if point.kind is Kind.STATUS and commanded == 1:
                    text += "; it may be waiting for synchronism"
                control.set_state("overdue", text)
            if control.state == "done" or scan.t > control.t + FEEDBACK_TIMEOUT_S:
                del self._awaiting_feedback[name]

    def on_refusal(self, name: str, reason: str) -> None:
        """Mark a command as refused: the RTU has taken it, and says later that the plant did not carry it out."""
        control = self._awaiting_feedback.pop(name, None)
        if control is None:
            return
        control.set_state("refused", reason)
        if self._control is None or self._control.state != "selected":
            self._control = control

    def reset(self, t: float) -> None:
        """Drop every control, because the run has gone back to the time `t`."""
        self._t = t
        self._control = None
        self._awaiting_feedback = {}

    def _cancel_if_lapsed(self) -> None:
        control = self._control
        if control and control.state == "selected" and control.lapses_at <= time.monotonic():
            control.set_state("cancelled", f"the selection has lapsed after {SELECTION_TIMEOUT_S:g} s")

    async def _send(self, control: Control, request: ControlRequest) -> None:
        """Send one step of a control. If that fails, the control shows as refused and the error is raised."""
        try:
            await self._centre.front_end.send(request, source=self._source)
        except RigError as error:
            control.set_state("refused", str(error))
            control.ticket = ""
            self._control = control
            self._awaiting_feedback.pop(request.point.name, None)
            self._logbook.write(self._t, "operator", f"{describe_command(control.command)} failed: {error}")
            raise

    async def _release(self) -> None:
        """Drop the present control, and cancel its selection at the RTU if it was not executed."""
        control = self._control
        self._control = None
        if control is None or not control.ticket:
            return
        request = _control_request(control.command, "cancel")
        if self._centre.front_end.can_send(request):
            with contextlib.suppress(GridloopError):  # the selection then lapses in the RTU
                await self._centre.front_end.send(request, source=self._source)


def _control_request(command: Command, step: str) -> ControlRequest:
    return ControlRequest(command.point, command.value * command.point.wire_scale, step)
