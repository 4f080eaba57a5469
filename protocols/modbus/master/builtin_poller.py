"""Polls RTUs that have the built-in register map."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from ...master.scan_assembler import RtuReport
from ..maps.builtin import Decoder, RegisterMap, UnitMap
from ..tables import Table, read_request
from .links import Link, ResponseBatch, exchange

# The report of each RTU. None stands for an RTU that gave no complete scan.
Reports = dict[str, RtuReport | None]
# A read of the scan counter that has no response after so many ticks is given up for a full poll.
COUNTER_TIMEOUT_TICKS = 3
_READ_SCAN_COUNTER = read_request(Table.INPUT, 0, 2)


class _PortPoll:
    """The reads of all the units on one port. They go out at once, and so are answered from one scan."""

    def __init__(self, link: Link, units: Sequence[UnitMap]) -> None:
        self.link = link
        self.requests: list[tuple[int, bytes]] = []
        self._decoder = Decoder(units)
        # For each request: its unit, and the positions of all that unit's requests.
        self._unit_of_request: list[tuple[UnitMap, range]] = []
        for unit in units:
            positions = range(len(self.requests), len(self.requests) + len(unit.blocks))
            self.requests += [(unit.unit, read_request(Table.INPUT, *block)) for block in unit.blocks]
            self._unit_of_request += [(unit, positions)] * len(positions)

    def completed_reports(self, pending: dict[int, bytes], batch: Iterable[tuple[int, bytes]]) -> Reports:
        """Return the reports that this batch of responses completes. The other responses wait in `pending`."""
        completed = []
        for position, response in batch:
            pending[position] = response
            unit, positions = self._unit_of_request[position]
            if len(positions) == 1 or all(k in pending for k in positions):
                # The data follow the function code and the byte count.
                completed.append((unit, [pending.pop(k)[2:] for k in positions]))
        return self._decoder.reports(completed)


class BuiltinPoller:
    """Reads the input registers of the given RTUs, on demand or whenever their scan counter moves."""

    def __init__(self, layout: RegisterMap, links: Sequence[Link], rtus: Iterable[str]) -> None:
        self._layout = layout
        self._links = links
        units = [layout.units[rtu] for rtu in rtus]
        self._ports: list[_PortPoll] = []
        for port_offset, link in enumerate(links):
            port_units = [unit for unit in units if unit.port_offset == port_offset]
            if port_units:
                self._ports.append(_PortPoll(link, port_units))
        self._watched: RtuReport | None = None  # the last report of the RTU whose scan counter is read
        # A query is a read of that counter, or a full poll. Only a response to the latest counts as its answer.
        self._query_number = 0
        self._is_query_answered = True
        self._ticks_since_query = 0

    async def poll(self) -> Reports:
        """Read every RTU once."""
        exchanges = [exchange(port.link, port.requests) for port in self._ports]
        if len(exchanges) == 1:  # without a task, which would cost a turn of the event loop
            responses_by_port = [await exchanges[0]]
        else:
            responses_by_port = await asyncio.gather(*exchanges)
        reports: Reports = {}
        for port, responses in zip(self._ports, responses_by_port, strict=True):
            reports |= port.completed_reports({}, enumerate(responses))
        return reports

    def watch(self, patience_ticks: int, on_reports: Callable[[Reports], None]) -> None:
        """Read the scan counter of the RTU that was quickest, and poll all when it moves. Call it at every tick.

        It never waits, so a slow link holds up no other. With no response it soon polls anyway, and from then on every
        `patience_ticks`.
        """
        self._ticks_since_query += 1
        if not self._ports:
            return
        if not self._is_query_answered:
            timeout_ticks = COUNTER_TIMEOUT_TICKS if self._watched else patience_ticks
            if self._ticks_since_query >= timeout_ticks:
                self._start_poll(on_reports)
        elif self._watched is None:
            self._start_poll(on_reports)
        else:
            self._read_scan_counter(self._watched, on_reports)

    def _new_query(self) -> int:
        self._query_number += 1
        self._is_query_answered = False
        self._ticks_since_query = 0
        return self._query_number

    def _read_scan_counter(self, last_report: RtuReport, on_reports: Callable[[Reports], None]) -> None:
        unit = self._layout.units[last_report.rtu]
        query_number = self._new_query()

        def on_response(batch: ResponseBatch) -> None:
            if query_number == self._query_number:
                self._is_query_answered = True
                _, response = batch[0]
                if response[2:] != last_report.seq.to_bytes(4):
                    self._start_poll(on_reports)

        self._links[unit.port_offset].send([(unit.unit, _READ_SCAN_COUNTER)], on_response)

    def _start_poll(self, on_reports: Callable[[Reports], None]) -> None:
        self._watched = None
        query_number = self._new_query()

        def on_responses(port: _PortPoll, pending: dict[int, bytes], batch: ResponseBatch) -> None:
            reports = port.completed_reports(pending, batch)
            if query_number == self._query_number and self._watched is None:
                self._watched = min(filter(None, reports.values()), key=lambda report: report.seq, default=None)
                self._is_query_answered = self._watched is not None
            on_reports(reports)

        for port in self._ports:
            port.link.send(port.requests, partial(on_responses, port, {}))
