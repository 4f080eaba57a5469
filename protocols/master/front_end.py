"""The control centre's front end: scans in from the wire and commands out, through one master for each protocol."""

from __future__ import annotations

import asyncio
import math
from collections import deque
from collections.abc import Callable, Mapping

from ...grid.errors import RigError
from ...grid.telemetry.points import Command
from ...grid.telemetry.scans import Scan
from ..interfaces import Master, MasterContext, Outstation
from ..outstation.commands import CONTROL_CENTRE_SOURCE, ControlRequest
from ..registry import PROTOCOLS
from ..wire import Wire
from .point_table import PointTable
from .scan_assembler import ScanAssembler

# A numbered scan is cut without its missing RTUs after this many ticks with no report. Ticks, unlike a deadline, do not
# run on while the event loop is held up.
PATIENCE_TICKS = 6
RTUS_PER_EXTRA_TICK = 100  # a larger burst has longer gaps in it
TICKS_PER_SCAN = 10
SHORTEST_TICK_S = 0.004
LONGEST_TICK_S = 0.05
# A scan that is cut by the clock waits so many ticks into its period, for what the RTUs send at its start.
SETTLING_TICKS = 3
# The values of an RTU without numbered scans turn stale when it has been silent for so many periods, and for this long.
STALE_AFTER_PERIODS = 3
STALE_AFTER_S = 0.5


class FrontEnd:
    """Keeps the point table, cuts scans from it, and routes commands.

    `protocol_of_rtu` says by which protocol each RTU is read. `outstations` are those in the same process, and
    `period_s` is the wall-clock time between scans.

    `on_operate` is told each point and value that is about to be operated, and `on_refusal` each point and reason for
    which the plant did not carry a command out.
    """

    def __init__(
        self, wire: Wire, protocol_of_rtu: Mapping[str, str], outstations: Mapping[str, Outstation], period_s: float
    ) -> None:
        self._protocol_of_rtu = protocol_of_rtu
        self.period_s = period_s
        self.table = PointTable(wire.points)
        self.assembler = ScanAssembler(self.table)
        self.on_operate: Callable[[str, float], None] | None = None
        self.on_refusal: Callable[[str, str], None] | None = None
        self.masters: dict[str, Master] = {}
        for name in wire.protocols:
            if new_master := PROTOCOLS[name].master:
                context = MasterContext(
                    wire=wire,
                    rtus=[rtu for rtu, protocol in protocol_of_rtu.items() if protocol == name],
                    table=self.table,
                    assembler=self.assembler,
                    outstation=outstations.get(name),
                    period_s=lambda: self.period_s,
                    on_refusal=self._report_refusal,
                )
                self.masters[name] = new_master(context)
        self._reading = [master for name, master in self.masters.items() if name in protocol_of_rtu.values()]
        self._numbered_rtus = [rtu for rtu, name in protocol_of_rtu.items() if self.masters[name].has_numbered_scans]
        self._unnumbered_rtus = [
            rtu for rtu, name in protocol_of_rtu.items() if not self.masters[name].has_numbered_scans
        ]
        self.assembler.restrict_to(self._numbered_rtus)

    @property
    def notes(self) -> list[str]:
        return [note for master in self.masters.values() for note in master.notes]

    @property
    def unaddressed_rtus(self) -> set[str]:
        return {rtu for master in self.masters.values() for rtu in master.unaddressed_rtus}

    async def start(self) -> None:
        for master in self.masters.values():
            await master.start()

    async def close(self) -> None:
        for master in self.masters.values():
            await master.close()

    async def fetch(self, seq: int, t: float) -> Scan:
        """Cut one scan in lockstep, once all that the RTUs have sent has arrived."""
        self._count_period()
        for master in self._reading:
            await master.poll()
        return self.assembler.close(seq, t)

    async def follow(self, period_number: Callable[[], int], on_scan: Callable[[int, Scan], None]) -> None:
        """Cut scans under the wall clock, and hand each to `on_scan` with its number, until cancelled.

        If any RTU sends numbered scans, those set the pace, and the other RTUs are polled as each comes in. Otherwise
        there is one scan for each new `period_number`, which is the centre's own clock. Such a scan has no time yet.
        """
        if not self._unnumbered_rtus:
            await self._cut_by_number(on_scan)
        elif not self._numbered_rtus:
            await self._cut_by_clock(period_number, on_scan)
        else:
            await self._cut_by_number_and_poll(period_number, on_scan)

    async def command(
        self, command: Command, via: str | None = None, *, select: bool = False, source: str = CONTROL_CENTRE_SOURCE
    ) -> None:
        """Send a command once, after a selection if asked to, and raise RigError unless the RTU accepts it."""
        wire_value = command.value * command.point.wire_scale
        steps = ("select", "operate") if select else ("operate",)
        for step in steps:
            await self.send(ControlRequest(command.point, wire_value, step), via, source)

    async def send(self, request: ControlRequest, via: str | None = None, source: str = CONTROL_CENTRE_SOURCE) -> None:
        """Send one step of a command, by the protocol `via` or else by the one by which its RTU is read."""
        if self.on_operate and request.step == "operate" and request.value is not None:
            self.on_operate(request.point.name, request.value)
        protocol = via or self._protocol_of_rtu[request.point.rtu]
        if protocol not in self.masters:
            raise RigError(f"the control centre has no {PROTOCOLS[protocol].title} link")
        await self.masters[protocol].send(request, source)

    def can_send(self, request: ControlRequest) -> bool:
        """Whether this step of a command has an address. A user's register map need not have one for each."""
        return self.masters[self._protocol_of_rtu[request.point.rtu]].can_send(request)

    @property
    def _tick_s(self) -> float:
        return min(max(self.period_s / TICKS_PER_SCAN, SHORTEST_TICK_S), LONGEST_TICK_S)

    async def _cut_by_number(self, on_scan: Callable[[int, Scan], None]) -> None:
        """Let the masters look for new scans, and cut those that stay incomplete. The assembler cuts the others."""
        self.assembler.on_scan = on_scan
        patience_ticks = PATIENCE_TICKS + len(self._numbered_rtus) // RTUS_PER_EXTRA_TICK
        while True:
            for master in self._reading:
                master.watch(patience_ticks)
            overdue_seq = self.assembler.tick(patience_ticks)
            if overdue_seq is not None:
                on_scan(overdue_seq, self.assembler.close(overdue_seq))
            await asyncio.sleep(self._tick_s)

    async def _cut_by_clock(self, period_number: Callable[[], int], on_scan: Callable[[int, Scan], None]) -> None:
        seq = period_number()
        while True:
            if period_number() == seq:
                await asyncio.sleep(self._tick_s)
                continue
            seq = period_number()
            await self._poll_unnumbered()
            on_scan(seq, self.assembler.close(seq))

    async def _cut_by_number_and_poll(
        self, period_number: Callable[[], int], on_scan: Callable[[int, Scan], None]
    ) -> None:
        """Hold each numbered scan back until the other RTUs have been polled, so that all its values are of one period.

        While no numbered scan comes, the others are still polled, for the scans that the clock cuts in such a silence.
        """
        held: deque[tuple[int, Scan]] = deque(maxlen=1)  # the table has only the newest

        async def poll_and_cut() -> None:
            polled_in_period = period_number()
            while True:
                if not held and period_number() <= polled_in_period + 1:
                    await asyncio.sleep(self._tick_s)
                    continue
                polled_in_period = period_number()
                was_held = bool(held)
                await self._poll_unnumbered()
                if was_held:
                    seq, numbered = held.pop()
                    on_scan(seq, self.table.cut_scan(numbered.t))

        await asyncio.gather(self._cut_by_number(lambda seq, scan: held.append((seq, scan))), poll_and_cut())

    async def _poll_unnumbered(self) -> None:
        self._count_period()
        polls = (master.poll() for master in self._reading if not master.has_numbered_scans)
        await asyncio.gather(self._settle(), *polls)

    def _count_period(self) -> None:
        if self._unnumbered_rtus:
            stale_after_periods = max(STALE_AFTER_PERIODS, math.ceil(STALE_AFTER_S / self.period_s))
            self.table.count_period(self._unnumbered_rtus, stale_after_periods)

    async def _settle(self) -> None:
        for _ in range(SETTLING_TICKS):
            await asyncio.sleep(min(self._tick_s, self.period_s / TICKS_PER_SCAN))

    def _report_refusal(self, point: str, reason: str) -> None:
        if self.on_refusal:
            self.on_refusal(point, reason)
