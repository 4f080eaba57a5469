"""Polling real RTUs by the user's register map."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ....grid.telemetry.kinds import BINARY
from ....grid.telemetry.scans import Quality
from ...master.point_table import PointTable
from ..maps.custom import COUNTERS, Block, MappedUnit, Role, UserMap
from ..pdu import MOST_READ
from ..tables import Table, read_request, unpack_bits
from .links import Link, exchange

READ_ATTEMPTS = 3
# A unit that gave no reply is left alone for this long, so that it does not hold up the others on its line.
REST_S = 3.0
# A unit's values are stale when they are this old, or its counters have stood still for this long.
STALE_AFTER_S = 3.0


def spans(block: Block) -> Iterator[tuple[int, int]]:
    """Reads of the addresses that the list names, and of no others, which a real RTU might refuse."""
    start = end = -1
    for entry in block.entries:
        if entry.address > end or entry.address + entry.width - start > MOST_READ[block.table]:
            yield from [(start, end - start)] * (end > 0)
            start = entry.address
        end = max(end, entry.address + entry.width)
    yield start, end - start


class _Polled:
    """One unit. A point is read from an input table if it has a place in one, since its other may only be written."""

    def __init__(self, unit_id: int, unit: MappedUnit) -> None:
        self.unit_id = unit_id
        inputs = [block for table, block in unit.blocks.items() if table in (Table.DISCRETE, Table.INPUT)]
        covered = {entry.row for block in inputs for entry in block.entries if entry.role is Role.VALUE}
        self.blocks = [
            block
            for block in unit.blocks.values()
            if block not in inputs
            and any(
                entry.row not in covered if entry.role is Role.VALUE else entry.role not in (Role.SELECT, Role.SPARE)
                for entry in block.entries
            )
        ] + inputs
        self.reads = [(block, *span) for block in self.blocks for span in spans(block)]
        counters = (e for block in self.blocks for e in block.entries if e.role is Role.SCAN_COUNTER)
        self.counter = next((read_request(e.table, e.address, e.width) for e in counters), None)
        self.data: dict[Block, np.typing.NDArray[np.uint8]] = {}
        self.counts: list[float] = []
        self.read_at = self.moved_at = self.rest_until = -math.inf
        self.trouble: str | None = None


class MappedPoller:
    """One request is out at a time on each link, as any RTU can take. Each link goes at its own pace."""

    def __init__(
        self, layout: UserMap, links: Sequence[Link], table: PointTable, period_s: float, log: Callable[[str], None]
    ) -> None:
        self._points, self._links, self._period_s = layout.points, links, period_s
        self._units = [
            [_Polled(place.unit, unit) for place, unit in layout.served.items() if place.port_offset == k]
            for k in range(len(links))
        ]
        self._rounds: dict[int, asyncio.Task[None]] = {}
        self._table = table
        self._log = log
        self._clock = asyncio.get_running_loop().time
        self._stale_s = max(STALE_AFTER_S, 3 * period_s)
        self._round_s = 0.0
        steps = np.zeros(len(layout.points))
        for group in (g for units in self._units for u in units for block in u.blocks for g in block.groups):
            if group.kind.role is Role.VALUE:
                steps[group.rows] = np.abs(group.scale) * ("int" in group.kind.type)
        rounding = steps / math.sqrt(12) / layout.points.wire_scale
        table.sigma = np.where(layout.points.sigma > 0, np.hypot(layout.points.sigma, rounding), 0.0)
        self._binary = layout.points.mask(*BINARY)

    async def poll(self) -> None:
        """Start a round on each link that is idle, and write to the table what is there within most of a period."""
        for k in range(len(self._links)):
            if k not in self._rounds or self._rounds[k].done():
                self._rounds[k] = asyncio.create_task(self._round(k))
        for finished in (await asyncio.wait(self._rounds.values(), timeout=0.8 * self._period_s))[0]:
            finished.result()
        self._table.update(slice(None), *self._gather())

    def close(self) -> None:
        for task in self._rounds.values():
            task.cancel()

    async def _round(self, k: int) -> None:
        started = self._clock()
        for unit in self._units[k]:
            if self._clock() >= unit.rest_until:
                trouble = await self._read(self._links[k], unit)
                if trouble != unit.trouble:
                    name = f"Modbus unit {unit.unit_id}" + f" of device {k + 1}" * (len(self._links) > 1)
                    self._log(f"{name} {trouble or 'answers again'}")
                if trouble:
                    unit.data = {}
                unit.trouble = trouble
        self._round_s = max(self._clock() - started, 0.9 * self._round_s)

    async def _read(self, link: Link, unit: _Polled) -> str | None:
        """What went wrong, if anything did. With a scan counter, a reading that a new scan has torn is made again."""
        reads = [read_request(block.table, address, count) for block, address, count in unit.reads]
        guard = [unit.counter] if unit.counter and len(reads) > 1 else []
        for _ in range(READ_ATTEMPTS):
            replies = []
            for pdu in (*guard, *reads, *guard):
                asked_at = self._clock()
                (reply,) = await exchange(link, [(unit.unit_id, pdu)])
                if not reply:
                    unit.rest_until = self._clock() + REST_S * (self._clock() - asked_at > self._period_s)
                    return "does not answer"
                table, address, count = Table(pdu[0]), int.from_bytes(pdu[1:3]), int.from_bytes(pdu[3:5])
                if reply[0] & 0x80 or len(reply) - 2 != (2 * count if table.item_bytes == 2 else (count + 7) // 8):
                    answer = f"exception {int.from_bytes(reply[1:2])}" if reply[0] & 0x80 else "the wrong length"
                    return f"answers the read of {table.name.lower()} {address} to {address + count - 1} with {answer}"
                replies.append(reply[2:])
            if not guard or replies[0] == replies[-1]:
                break
        data = {block: np.zeros(block.table.item_bytes * (block.end - block.first), np.uint8) for block in unit.blocks}
        for (block, address, count), reply in zip(unit.reads, replies[len(guard) :], strict=False):
            held = reply if block.table.item_bytes == 2 else unpack_bits(reply, count)
            data[block][block.table.item_bytes * (address - block.first) :][: len(held)] = np.frombuffer(held, np.uint8)
        counts = [g.get(data[block])[0] for block in unit.blocks for g in block.groups if g.kind.role in COUNTERS]
        unit.data, unit.read_at = data, self._clock()
        if counts != unit.counts or not counts:
            unit.counts, unit.moved_at = counts, unit.read_at
        return None

    def _gather(self) -> tuple[np.typing.NDArray[np.float64], np.typing.NDArray[np.uint8]]:
        values, quality = np.full(len(self._points), np.nan), np.full(len(self._points), Quality.MISSING, np.uint8)
        flags, oldest = np.zeros_like(quality), self._clock() - max(self._stale_s, 3 * self._round_s)
        for unit in (unit for units in self._units for unit in units):
            for block, data in unit.data.items():
                for group in block.groups:
                    if group.kind.role is Role.VALUE:
                        values[group.rows] = found = group.get(data)
                        sound = np.isfinite(found) & (~self._binary[group.rows] | np.isin(found, (0, 1)))
                        fresh = Quality.GOOD if unit.moved_at >= oldest else Quality.STALE
                        quality[group.rows] = np.where(sound, fresh, Quality.INVALID)
                    elif group.kind.role is Role.QUALITY:
                        found = group.get(data)
                        flags[group.rows] = np.where(np.isin(found, list(Quality)), found, Quality.INVALID)
        return values, np.maximum(quality, flags)
