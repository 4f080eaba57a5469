"""The checks on every command, in any protocol: write permission and select-before-operate. There is no I/O here."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from ...grid.errors import GridloopError, RigError
from ...grid.telemetry.points import Command, Point

# How long a selection lasts, in plant time, unless the scenario sets another timeout.
SELECT_TIMEOUT_S = 10.0
# The name by which the control centre's own commands are logged.
CONTROL_CENTRE_SOURCE = "the control centre"
STEPS = ("select", "operate", "cancel")
_TIME_TOLERANCE_S = 1e-9


class Client(NamedTuple):
    """The sender of a command.

    `channel` is the way by which the command came, such as "Modbus". `name` is an address, or what the sender calls
    itself.
    """

    channel: str
    name: str = ""
    may_write: bool = True

    def __str__(self) -> str:
        return f"{self.channel} from {self.name}" if self.name else self.channel


class ControlRequest(NamedTuple):
    """One step of a command to one point. The value is in wire units, and a selection may leave it open."""

    point: Point
    value: float | None
    step: str = "operate"


# Takes an accepted command, its sender, and the seconds for which its link still delays it. It raises RigError if the
# command cannot be carried out now.
Operate = Callable[[Command, Client, float], None]
# Takes a refused request, its sender and the reason.
Refuse = Callable[[ControlRequest, Client, str], None]


class ForbiddenError(GridloopError):
    """The client may not write, or has not selected the point."""


class _Selection(NamedTuple):
    """A client's reservation of a point. If it has a value, the point may be operated only with that value."""

    client: Client
    value: float | None
    expiry_t: float


class CommandProcessor:
    """Checks control requests, holds selections, and passes accepted commands to `operate`.

    A `guarded` point is operated only by the client that has selected it, once, within `select_s` of plant time. Any
    point that is selected is closed to other clients for that long. `t` is the plant's time, which the owner advances.
    """

    def __init__(
        self,
        operate: Operate,
        refuse: Refuse | None = None,
        guarded: Container[str] = (),
        select_s: float = SELECT_TIMEOUT_S,
    ) -> None:
        self._operate = operate
        self._refuse = refuse
        self._needs_selection = guarded
        self._select_timeout_s = select_s
        self._selections: dict[str, _Selection] = {}
        self.t = 0.0

    def is_selected(self, point: Point) -> bool:
        return self._current_selection(point) is not None

    def drop_selections(self) -> None:
        self._selections.clear()

    def process(self, requests: Sequence[ControlRequest], client: Client, delay_s: float = 0.0) -> list[float | None]:
        """Carry out the requests, and return the values as accepted, in each point's own unit.

        If one request fails the checks, none is carried out.
        """
        values = []
        try:
            for request in requests:
                values.append(self._check(request, client))
            for request, value in zip(requests, values, strict=True):
                self._selections.pop(request.point.name, None)
                if request.step == "select":
                    self._selections[request.point.name] = _Selection(client, value, self.t + self._select_timeout_s)
                elif request.step == "operate" and value is not None:
                    self._operate(Command(request.point, value), client, delay_s)
        except GridloopError as error:
            if self._refuse:
                self._refuse(request, client, str(error))
            raise
        return values

    def _current_selection(self, point: Point) -> _Selection | None:
        selection = self._selections.get(point.name)
        if selection and self.t <= selection.expiry_t + _TIME_TOLERANCE_S:
            return selection
        return None

    def _check(self, request: ControlRequest, client: Client) -> float | None:
        """Return the request's value in the point's own unit, or raise if the request is not allowed."""
        point = request.point
        selection = self._current_selection(point)
        if not client.may_write:
            raise ForbiddenError(f"{client.name} is not on the list of those that may write")
        value = None if request.value is None else point.accept(request.value, on_wire=True)
        if selection and selection.client != client:
            raise RigError(f"{point.name} is selected by another client")
        if request.step == "operate":
            if selection is None and point.name in self._needs_selection:
                raise ForbiddenError(
                    f"{point.name} must be selected first, at most {self._select_timeout_s:g} s before"
                )
            if selection and selection.value not in (None, value):
                raise ForbiddenError(f"{point.name} was selected with another value")
        return value
