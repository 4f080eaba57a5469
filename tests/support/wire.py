"""RTUs that hold one scan, and the point list to reach them by."""

import asyncio
import struct
from dataclasses import replace

from gridloop.emulator import Instruments, Plant
from gridloop.grid import true_values
from gridloop.protocols.modbus.maps.reader import read_map
from gridloop.protocols.options import WireOptions
from gridloop.protocols.outstation.commands import CommandProcessor
from gridloop.protocols.outstation.rtus import Rtus
from gridloop.protocols.point_list import point_rows
from gridloop.protocols.transport.link_faults import LinkFaults
from gridloop.protocols.wire import Wire
from support.grids import points_of


def map_of(folder, text, grid):
    (folder / "map.csv").write_text(text, encoding="utf-8")
    return read_map(folder / "map.csv", points_of(grid))


class Bench:
    """The RTUs of a grid at one scan, without a plant. `commands` gathers those that they accept."""

    def __init__(self, grid, guarded=(), map=None, devices=0, **options):
        self.points = points_of(grid)
        self.commands = []
        self.log = []
        self.scan = Instruments(self.points).read(0, 0.0, true_values(self.points, Plant(grid).state()))
        self.rows = {row["point"]: row for row in point_rows(self.points)}
        wire = Wire(self.points, WireOptions(modbus_port=0, **options), self.log.append, map)
        self.rtus = Rtus(wire, CommandProcessor(self._operate, None, guarded), LinkFaults(), devices)
        self.modbus = self.rtus.outstations["modbus"]
        self.mqtt = self.rtus.outstations["mqtt"]
        self.rtus.publish(7, self.scan)

    def _operate(self, command, client, delay_s):
        self.commands.append((command.point.name, command.value))

    def show(self, seq, values=(), stamped=()):
        """Publish a later scan, a tenth of a second for each number, in which these points have changed."""
        changed = self.scan.values.copy()
        for name, value in dict(values).items():
            changed[self.points.find(name)] = value
        self.scan = replace(self.scan, t=seq / 10, values=changed)
        self.rtus.publish(seq, self.scan, stamped=stamped)

    async def open(self):
        await self.rtus.open()
        self.port = self.modbus.ports[0]
        return self

    async def close(self):
        await self.rtus.close()
        await self.mqtt.connection.close()

    def on_wire(self, name):
        return self.scan.value(name) * self.points[self.points.find(name)].wire_scale


def frame(transaction, unit, pdu):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


async def ask(bench, unit, *pdus, source="127.0.0.1"):
    """Send the requests in one TCP segment, and return the PDUs of their responses."""
    reader, writer = await asyncio.open_connection("127.0.0.1", bench.port, local_addr=(source, 0))
    writer.write(b"".join(frame(900 + k, unit, pdu) for k, pdu in enumerate(pdus)))
    replies = []
    for k in range(len(pdus)):
        transaction, _, length, echoed = struct.unpack(">HHHB", await reader.readexactly(7))
        assert (transaction, echoed) == (900 + k, unit)
        replies.append(await reader.readexactly(length - 1))
    writer.close()
    return replies
