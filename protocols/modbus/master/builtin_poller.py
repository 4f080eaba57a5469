"""The control centre's end of Modbus: polling RTUs that have our own register map, and commanding any."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ....grid.errors import RigError
from ...master.scan_assembler import RtuReport
from ...outstation.commands import ControlRequest
from ..maps.builtin import Decoder, RegisterMap, UnitMap
from ..tables import Layout, Table, read_request
from .links import Link, exchange

# None stands for an RTU that gave no whole scan.
Reports = dict[str, RtuReport | None]
WATCH_TICKS = 3
_READ_COUNTER = read_request(Table.INPUT, 0, 2)
_REFUSALS = {
    1: "the command is not allowed, or was not selected",
    2: "it has no such address",
    3: "the value is out of range",
    4: "it has failed",
    6: "it is busy, or another client has selected the point",
    10: "there is no path to it",
    11: "it does not respond",
}


async def command(layout: Layout, links: Sequence[Link], order: ControlRequest) -> None:
    """Send it once, and raise RigError unless the RTU accepts it."""
    if (request := layout.request(order)) is None:
        raise RigError(f"the register map has no place to {order.step} {order.point.name} with this value")
    (port_offset, unit), pdu = request
    (reply,) = await exchange(links[port_offset], [(unit, pdu)])
    if not reply:
        raise RigError(f"RTU {order.point.rtu} did not reply; the command is not sent again")
    if reply[0] & 0x80:
        code = int.from_bytes(reply[1:2])
        why = f": {_REFUSALS[code]}" if code in _REFUSALS else ""
        raise RigError(f"RTU {order.point.rtu} answered with Modbus exception {code}{why}")


class _Port:
    """All the reads of a port go out at once, and so are answered from one scan."""

    def __init__(self, link: Link, units: Sequence[UnitMap]) -> None:
        self.link, self._decoder = link, Decoder(units)
        self.requests: list[tuple[int, bytes]] = []
        self._owners: list[tuple[UnitMap, range]] = []
        for unit in units:
            own = range(len(self.requests), len(self.requests) + len(unit.blocks))
            self.requests += [(unit.unit, read_request(Table.INPUT, *block)) for block in unit.blocks]
            self._owners += [(unit, own)] * len(own)

    def reports(self, replies: dict[int, bytes], batch: Iterable[tuple[int, bytes]]) -> Reports:
        """Those that this batch makes whole. `replies` gathers the rest."""
        whole = []
        for k, reply in batch:
            replies[k], (unit, own) = reply, self._owners[k]
            if len(own) == 1 or all(each in replies for each in own):
                whole.append((unit, [replies.pop(each)[2:] for each in own]))
        return self._decoder.reports(whole)


class BuiltinPoller:
    def __init__(self, layout: RegisterMap, links: Sequence[Link], rtus: Iterable[str]) -> None:
        self._layout, self._links = layout, links
        units = [layout.units[rtu] for rtu in rtus]
        own = ([unit for unit in units if unit.port_offset == k] for k in range(len(links)))
        self._ports = [_Port(link, members) for link, members in zip(links, own, strict=True) if members]
        self._watched: RtuReport | None = None
        self._question, self._answered, self._waited = 0, True, 0

    async def poll(self) -> Reports:
        """Read every RTU once."""
        asked = [exchange(port.link, port.requests) for port in self._ports]
        answers = [await asked[0]] if len(asked) == 1 else await asyncio.gather(*asked)
        found = (port.reports({}, enumerate(replies)) for port, replies in zip(self._ports, answers, strict=True))
        return {rtu: report for reports in found for rtu, report in reports.items()}

    def watch(self, patience: int, on_reports: Callable[[Reports], None]) -> None:
        """Call it at every tick. It reads the scan counter of the RTU that was quickest, and polls when that moves.

        It never waits, so a slow link holds up no other. With no answer it soon polls anyway, and from then on every
        `patience` ticks.
        """
        self._waited += 1
        if not self._ports or (not self._answered and self._waited < (WATCH_TICKS if self._watched else patience)):
            return
        if self._watched is None or not self._answered:
            return self._start_poll(on_reports)
        unit, expected, question = self._layout.units[self._watched.rtu], self._watched.seq, self._ask()

        def compare(batch: list[tuple[int, bytes]]) -> None:
            if question == self._question:
                self._answered = True
                if batch[0][1][2:] != expected.to_bytes(4):
                    self._start_poll(on_reports)

        self._links[unit.port_offset].send([(unit.unit, _READ_COUNTER)], compare)

    def _ask(self) -> int:
        self._question, self._answered, self._waited = self._question + 1, False, 0
        return self._question

    def _start_poll(self, on_reports: Callable[[Reports], None]) -> None:
        self._watched, question = None, self._ask()

        def take(port: _Port, replies: dict[int, bytes], batch: list[tuple[int, bytes]]) -> None:
            reports = port.reports(replies, batch)
            if question == self._question and self._watched is None:
                self._watched = min(filter(None, reports.values()), key=lambda report: report.seq, default=None)
                self._answered = self._watched is not None
            on_reports(reports)

        for port in self._ports:
            port.link.send(port.requests, partial(take, port, {}))
