"""What every command passes, whichever way it came: permission, and select-before-operate. There is no I/O here."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import NamedTuple

from ...grid.errors import GridloopError, RigError
from ...grid.telemetry.points import Command, Point

SELECT_S = 10.0
# The name by which the control centre's own commands are logged.
CENTRE = "the control centre"


class Client(NamedTuple):
    """`name` is an address, or what the sender calls itself."""

    way: str
    name: str = ""
    may_write: bool = True

    def __str__(self) -> str:
        return f"{self.way} from {self.name}" if self.name else self.way


class ControlRequest(NamedTuple):
    """One thing that a request asks of a point, in wire units. A selection may leave the value open."""

    point: Point
    value: float | None
    step: str = "operate"


STEPS = ("select", "operate", "cancel")
# Takes an accepted command, its sender, and how long it is still on its way. It raises RigError if it cannot now.
Operate = Callable[[Command, Client, float], None]
Refuse = Callable[[ControlRequest, Client, str], None]


class ForbiddenError(GridloopError):
    """The client may not write, or has not selected."""


class _Selection(NamedTuple):
    client: Client
    value: float | None
    until_t: float


class CommandProcessor:
    """A `guarded` point is operated only by the client that has selected it, once, within `select_s` of plant time.

    Any point that is selected is closed to other clients for that long.
    """

    def __init__(
        self,
        operate: Operate,
        refuse: Refuse | None = None,
        guarded: Container[str] = (),
        select_s: float = SELECT_S,
    ) -> None:
        self._operate, self._refuse, self._guarded, self._select_s = operate, refuse, guarded, select_s
        self._selections: dict[str, _Selection] = {}
        self.t = 0.0

    def is_selected(self, point: Point) -> bool:
        return self._selection(point) is not None

    def drop_selections(self) -> None:
        self._selections.clear()

    def take(self, orders: Sequence[ControlRequest], client: Client, delay_s: float = 0.0) -> list[float | None]:
        """Return the values as accepted, in each point's own unit. If one order is refused, none is carried out."""
        values = []
        try:
            for order in orders:
                values.append(self._check(order, client))
            for order, value in zip(orders, values, strict=True):
                self._selections.pop(order.point.name, None)
                if order.step == "select":
                    self._selections[order.point.name] = _Selection(client, value, self.t + self._select_s)
                elif order.step == "operate" and value is not None:
                    self._operate(Command(order.point, value), client, delay_s)
        except GridloopError as error:
            if self._refuse:
                self._refuse(order, client, str(error))
            raise
        return values

    def _selection(self, point: Point) -> _Selection | None:
        selection = self._selections.get(point.name)
        return selection if selection and self.t <= selection.until_t + 1e-9 else None

    def _check(self, order: ControlRequest, client: Client) -> float | None:
        point, selection = order.point, self._selection(order.point)
        if not client.may_write:
            raise ForbiddenError(f"{client.name} is not on the list of those that may write")
        value = None if order.value is None else point.accept(order.value, on_wire=True)
        if selection and selection.client != client:
            raise RigError(f"{point.name} is selected by another client")
        if order.step == "operate" and selection is None and point.name in self._guarded:
            raise ForbiddenError(f"{point.name} must be selected first, at most {self._select_s:g} s before")
        if order.step == "operate" and selection and selection.value not in (None, value):
            raise ForbiddenError(f"{point.name} was selected with another value")
        return value
