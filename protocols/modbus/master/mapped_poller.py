"""Polls real RTUs by the user's register map."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ....grid.telemetry.kinds import BINARY
from ....grid.telemetry.scans import Quality
from ...master.point_table import PointTable
from ..maps.blocks import TableBlock
from ..maps.custom import MappedUnit, UserMap
from ..maps.entry import COUNTER_ROLES, Role
from ..pdu import MAX_READ_COUNT
from ..tables import EXCEPTION_BIT, Table, packed_size, read_request, unpack_bits
from .links import Link, exchange

READ_ATTEMPTS = 3
# A unit that has timed out is left alone for this long, so that it does not hold up the others on its line.
BACK_OFF_S = 3.0
# A unit's values are stale when they are this old, or its counters have stood still for this long. That time is
# stretched to so many periods, or so many poll cycles, where these are slow.
STALE_AFTER_S = 3.0
STALE_AFTER_CYCLES = 3
# A poll waits for its links for this share of a period.
_WAIT_SHARE = 0.8
# The estimate of a cycle's length rises at once, and falls by this factor a cycle.
_CYCLE_DECAY = 0.9


def read_ranges(block: TableBlock) -> Iterator[tuple[int, int]]:
    """Yield the address and count of each read of a block. The gaps are left out, since a real RTU may refuse them."""
    start = end = -1
    for entry in block.entries:
        if entry.address > end or entry.address + entry.width - start > MAX_READ_COUNT[block.table]:
            if end > 0:
                yield start, end - start
            start = entry.address
        end = max(end, entry.address + entry.width)
    yield start, end - start


def _blocks_to_poll(unit: MappedUnit) -> list[TableBlock]:
    """Return the unit's input tables, after those of its other tables that hold something more.

    A point is read from an input table if it has an address in one, since its other address may be write-only.
    """
    inputs = [block for table, block in unit.blocks.items() if table in (Table.DISCRETE, Table.INPUT)]
    rows_in_inputs = {entry.row for block in inputs for entry in block.entries if entry.role is Role.VALUE}

    def holds_more(block: TableBlock) -> bool:
        return any(
            entry.row not in rows_in_inputs if entry.role is Role.VALUE else entry.role not in (Role.SELECT, Role.SPARE)
            for entry in block.entries
        )

    return [block for block in unit.blocks.values() if block not in inputs and holds_more(block)] + inputs


class _PolledUnit:
    """The reads that poll one unit, and what they last gave."""

    def __init__(self, unit_id: int, unit: MappedUnit) -> None:
        self.unit_id = unit_id
        self.blocks = _blocks_to_poll(unit)
        self.reads = [(block, address, count) for block in self.blocks for address, count in read_ranges(block)]
        counters = (entry for block in self.blocks for entry in block.entries if entry.role is Role.SCAN_COUNTER)
        counter = next(counters, None)
        self.counter_request = read_request(counter.table, counter.address, counter.width) if counter else None
        self.data: dict[TableBlock, np.typing.NDArray[np.uint8]] = {}
        self.counter_values: list[float] = []
        self.refreshed_at = -math.inf  # when its counters last moved or, if it has none, when it was last read
        self.back_off_until = -math.inf
        self.failure: str | None = None

    def store(self, payloads: Sequence[bytes], now: float) -> None:
        """Keep the data of a successful poll, which has one payload for each of `reads`."""
        self.data = {block: block.zeros() for block in self.blocks}
        for (block, address, count), payload in zip(self.reads, payloads, strict=True):
            unpacked = unpack_bits(payload, count) if block.table.has_bits else payload
            start = block.table.item_bytes * (address - block.first)
            self.data[block][start : start + len(unpacked)] = np.frombuffer(unpacked, np.uint8)
        counter_values = [
            group.decode(self.data[block])[0]
            for block in self.blocks
            for group in block.groups
            if group.prototype.role in COUNTER_ROLES
        ]
        if counter_values != self.counter_values or not counter_values:
            self.counter_values = counter_values
            self.refreshed_at = now


class MappedPoller:
    """Polls the units of a user's map into the point table.

    One request is out at a time on each link, which any RTU can take. Each link goes through its units, in a cycle, at
    its own pace. The table's sigmas are widened by the rounding of the points that are sent as integers.
    """

    def __init__(
        self, layout: UserMap, links: Sequence[Link], table: PointTable, period_s: float, log: Callable[[str], None]
    ) -> None:
        self._points = layout.points
        self._links = links
        self._period_s = period_s
        self._units_by_link = [
            [
                _PolledUnit(address.unit, unit)
                for address, unit in layout.units_by_address.items()
                if address.port_offset == offset
            ]
            for offset in range(len(links))
        ]
        self._units = [unit for units in self._units_by_link for unit in units]
        self._cycles: dict[int, asyncio.Task[None]] = {}
        self._table = table
        self._log = log
        self._clock = asyncio.get_running_loop().time
        self._stale_after_s = max(STALE_AFTER_S, STALE_AFTER_CYCLES * period_s)
        self._cycle_s = 0.0
        self._is_binary = layout.points.mask(*BINARY)
        table.sigma = self._sigma_with_rounding()

    async def poll(self) -> None:
        """Start a cycle on each link that is idle, and write to the table what is there within most of a period."""
        for port_offset in range(len(self._links)):
            if port_offset not in self._cycles or self._cycles[port_offset].done():
                self._cycles[port_offset] = asyncio.create_task(self._poll_cycle(port_offset))
        finished, _ = await asyncio.wait(self._cycles.values(), timeout=_WAIT_SHARE * self._period_s)
        for cycle in finished:
            cycle.result()  # raises what the cycle has raised
        self._table.update(slice(None), *self._values_and_quality())

    def close(self) -> None:
        for cycle in self._cycles.values():
            cycle.cancel()

    def _sigma_with_rounding(self) -> np.typing.NDArray[np.float64]:
        """Return each point's sigma, combined with the uniform error of rounding to its resolution."""
        resolution = np.zeros(len(self._points))
        for group in (group for unit in self._units for block in unit.blocks for group in block.groups):
            if group.prototype.role is Role.VALUE:
                resolution[group.rows] = np.abs(group.scale) if "int" in group.prototype.type else 0.0
        rounding_sigma = resolution / math.sqrt(12) / self._points.wire_scale
        return np.where(self._points.sigma > 0, np.hypot(self._points.sigma, rounding_sigma), 0.0)

    async def _poll_cycle(self, port_offset: int) -> None:
        """Read each unit of one link, and log those that fail or recover."""
        started_at = self._clock()
        for unit in self._units_by_link[port_offset]:
            if self._clock() < unit.back_off_until:
                continue
            failure = await self._read_unit(self._links[port_offset], unit)
            if failure != unit.failure:
                device = f" of device {port_offset + 1}" if len(self._links) > 1 else ""
                self._log(f"Modbus unit {unit.unit_id}{device} {failure or 'answers again'}")
            if failure:
                unit.data = {}
            unit.failure = failure
        self._cycle_s = max(self._clock() - started_at, _CYCLE_DECAY * self._cycle_s)

    async def _read_unit(self, link: Link, unit: _PolledUnit) -> str | None:
        """Poll one unit, and return what went wrong, if anything did.

        If it takes several reads and has a scan counter, that is read before and after them, and the poll is repeated
        if a new scan came between.
        """
        reads = [read_request(block.table, address, count) for block, address, count in unit.reads]
        counter_read = [unit.counter_request] if unit.counter_request and len(reads) > 1 else []
        for _ in range(READ_ATTEMPTS):
            payloads = []
            for pdu in (*counter_read, *reads, *counter_read):
                sent_at = self._clock()
                (response,) = await exchange(link, [(unit.unit_id, pdu)])
                if not response:
                    if self._clock() - sent_at > self._period_s:
                        unit.back_off_until = self._clock() + BACK_OFF_S
                    return "does not answer"
                if failure := _describe_bad_response(pdu, response):
                    return failure
                payloads.append(response[2:])
            if not counter_read or payloads[0] == payloads[-1]:
                break
        unit.store(payloads[1:-1] if counter_read else payloads, self._clock())
        return None

    def _values_and_quality(self) -> tuple[np.typing.NDArray[np.float64], np.typing.NDArray[np.uint8]]:
        """Return every point's value, and the worse of the quality that we find and the one that its RTU reports."""
        values = np.full(len(self._points), np.nan)
        quality = np.full(len(self._points), Quality.MISSING, np.uint8)
        reported_quality = np.zeros_like(quality)
        stale_before = self._clock() - max(self._stale_after_s, STALE_AFTER_CYCLES * self._cycle_s)
        for unit in self._units:
            freshness = Quality.GOOD if unit.refreshed_at >= stale_before else Quality.STALE
            for block, data in unit.data.items():
                for group in block.groups:
                    if group.prototype.role is Role.VALUE:
                        decoded = group.decode(data)
                        is_valid = np.isfinite(decoded) & (~self._is_binary[group.rows] | np.isin(decoded, (0, 1)))
                        values[group.rows] = decoded
                        quality[group.rows] = np.where(is_valid, freshness, Quality.INVALID)
                    elif group.prototype.role is Role.QUALITY:
                        codes = group.decode(data)
                        reported_quality[group.rows] = np.where(np.isin(codes, list(Quality)), codes, Quality.INVALID)
        return values, np.maximum(quality, reported_quality)


def _describe_bad_response(read_pdu: bytes, response: bytes) -> str | None:
    """Return what is wrong with the response to a read, or None if it is sound."""
    table = Table(read_pdu[0])
    address = int.from_bytes(read_pdu[1:3])
    count = int.from_bytes(read_pdu[3:5])
    if response[0] & EXCEPTION_BIT:
        problem = f"exception {int.from_bytes(response[1:2])}"
    elif len(response) - 2 != packed_size(table, count):
        problem = "the wrong length"
    else:
        return None
    return f"answers the read of {table.name.lower()} {address} to {address + count - 1} with {problem}"
