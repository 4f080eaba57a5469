"""The control centre's end of Modbus: polling RTUs and commanding them."""

from __future__ import annotations

import asyncio
import struct
from collections.abc import Iterable, Sequence
from itertools import islice

from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.bit_message import WriteSingleCoilRequest
from pymodbus.pdu.register_message import ReadInputRegistersRequest, WriteMultipleRegistersRequest

from ...grid.errors import RigError
from ...grid.points import BINARY, Point
from ..reports import Report
from .framing import Frame, FramingError, pdu_of, take_frame
from .register_map import RegisterMap, UnitMap

TIMEOUT_S = 5.0


_READ_COUNTER = pdu_of(ReadInputRegistersRequest(address=0, count=2))


class _Link:
    """One connection, made when needed. All the requests of an exchange go out at once, and none is ever repeated."""

    def __init__(self, host: str, port: int) -> None:
        self._address = host, port
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._turn = asyncio.Lock()

    async def exchange(self, requests: Sequence[tuple[int, bytes]]) -> list[bytes]:
        """The reply to each request; an empty one where the link failed first."""
        replies, buffer = dict[int, bytes](), bytearray()
        async with self._turn:
            try:
                async with asyncio.timeout(TIMEOUT_S):
                    reader, writer = self._streams = self._streams or await asyncio.open_connection(*self._address)
                    writer.write(b"".join(Frame(k, unit, pdu).encode() for k, (unit, pdu) in enumerate(requests)))
                    while len(replies) < len(requests) and (data := await reader.read(1 << 16)):
                        buffer += data
                        while frame := take_frame(buffer):
                            replies[frame.transaction] = frame.pdu
            except (OSError, FramingError):
                pass
            finally:
                if len(replies) < len(requests):
                    self.close()  # or a late reply would be taken for the answer to the next request
        return [replies.get(k, b"") for k in range(len(requests))]

    def close(self) -> None:
        if self._streams:
            self._streams[1].close()
        self._streams = None


class ModbusMaster:
    def __init__(self, layout: RegisterMap, host: str, port: int, rtus: Iterable[str]) -> None:
        self._layout = layout
        self._links = [_Link(host, port + offset) for offset in range(layout.ports)]
        self._polled: dict[int, list[UnitMap]] = {}
        self._requests: dict[int, list[tuple[int, bytes]]] = {}
        for unit in (layout.units[rtu] for rtu in rtus):
            self._polled.setdefault(unit.port_offset, []).append(unit)
            reads = (ReadInputRegistersRequest(address=start, count=count) for start, count in unit.blocks)
            self._requests.setdefault(unit.port_offset, []).extend((unit.unit, pdu_of(read)) for read in reads)

    async def scan_number(self, rtu: str) -> int | None:
        unit = self._layout.units[rtu]
        (reply,) = await self._links[unit.port_offset].exchange([(unit.unit, _READ_COUNTER)])
        return int.from_bytes(reply[2:]) if len(reply) == 6 else None

    async def poll(self) -> dict[str, Report | None]:
        """Read every RTU once. None stands for one that gave no whole scan."""
        answers = await asyncio.gather(*(self._links[port].exchange(reads) for port, reads in self._requests.items()))
        reports = {}
        for units, replies in zip(self._polled.values(), map(iter, answers), strict=True):
            for unit in units:
                blocks = [reply[2:] for reply in islice(replies, len(unit.blocks))]
                reports[unit.rtu] = unit.decode(blocks) if sum(map(len, blocks)) == 2 * unit.registers else None
        return reports

    async def command(self, point: Point, wire_value: float) -> None:
        unit, row = self._layout.units[point.rtu], self._layout.points.position[point.name]
        request: ModbusPDU
        if point.kind in BINARY:
            request = WriteSingleCoilRequest(address=unit.statuses.tolist().index(row), bits=[bool(wire_value)])
        else:
            registers = struct.unpack(">2H", struct.pack(">f", wire_value))
            request = WriteMultipleRegistersRequest(
                address=2 * unit.settable.tolist().index(row), registers=list(registers)
            )
        (reply,) = await self._links[unit.port_offset].exchange([(unit.unit, pdu_of(request))])
        if not reply:
            raise RigError(f"RTU {point.rtu} did not reply; the command is not sent again")
        if reply[0] & 0x80:
            raise RigError(f"RTU {point.rtu} answered with Modbus exception {int.from_bytes(reply[1:2])}")

    def close(self) -> None:
        for link in self._links:
            link.close()
