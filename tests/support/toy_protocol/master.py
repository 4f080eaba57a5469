"""The control centre in the toy protocol."""

import asyncio
import contextlib
import itertools
import json

import numpy as np

from gridloop.grid import RigError
from gridloop.protocols.interfaces import Master

from . import USUAL_PORT

REPLY_TIMEOUT_S = 30.0


class ToyMaster(Master):
    """Writes each change to the point table as it comes."""

    def __init__(self, context):
        self._context = context
        self._points = context.wire.points
        self._is_ours = np.array([point.rtu in context.rtus for point in self._points])
        self._ids = itertools.count()
        self._replies = {}
        self._reading = None

    async def start(self):
        options = self._context.wire.options
        outstation = self._context.outstation
        port = outstation.ports[0] if outstation else options.ports.get("toy", USUAL_PORT)
        reader, self._writer = await asyncio.open_connection(options.rtu_host or options.access.local_client_host, port)
        self._reading = asyncio.create_task(self._read(reader))

    async def poll(self):
        if self._context.wire.options.lockstep:
            await self._ask()  # TCP keeps the order, so the answer comes after all that was sent before

    async def send(self, request, source):
        error = await self._ask(point=request.point.name, value=request.value, step=request.step, source=source)
        if error:
            raise RigError(f"RTU {request.point.rtu} refused: {error}")

    async def close(self):
        if self._reading:
            self._reading.cancel()
            self._writer.close()

    async def _ask(self, **request):
        number = next(self._ids)
        reply = self._replies[number] = asyncio.get_running_loop().create_future()
        self._writer.write(json.dumps({"id": number, **request}).encode() + b"\n")
        return await asyncio.wait_for(reply, REPLY_TIMEOUT_S)

    async def _read(self, reader):
        table = self._context.table
        with contextlib.suppress(OSError):
            async for line in reader:
                message = json.loads(line)
                if "id" in message:
                    self._replies.pop(message["id"]).set_result(message["error"])
                elif message.get("offline") in self._context.rtus:
                    table.mark_missing(self._points.rtus[message["offline"]])
                elif changes := [change for change in message.get("changes", ()) if self._is_ours[change[0]]]:
                    rows, values, quality = map(np.array, zip(*changes, strict=True))
                    table.update(rows, values, quality, message["t"])
        table.mark_missing(np.flatnonzero(self._is_ours))
