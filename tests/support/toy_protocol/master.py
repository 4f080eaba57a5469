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
RECONNECT_S = 0.2


class ToyMaster(Master):
    """Writes each change to the point table as it comes, and connects again whenever the link is lost."""

    def __init__(self, context):
        self._context = context
        self._points = context.wire.points
        self._is_ours = np.array([point.rtu in context.rtus for point in self._points])
        self._ids = itertools.count()
        self._replies = {}
        self._reader = self._writer = self._reading = None

    async def start(self):
        await self._connect()
        self._reading = asyncio.create_task(self._stay_connected())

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
        if self._writer:
            self._writer.close()

    async def _ask(self, **request):
        if not self._writer:
            raise RigError("the control centre has no Toy link")
        number = next(self._ids)
        reply = self._replies[number] = asyncio.get_running_loop().create_future()
        self._writer.write(json.dumps({"id": number, **request}).encode() + b"\n")
        try:
            return await asyncio.wait_for(reply, REPLY_TIMEOUT_S)
        except TimeoutError:
            raise RigError("the RTUs did not reply; nothing is sent again") from None
        finally:
            del self._replies[number]

    async def _connect(self):
        options = self._context.wire.options
        outstation = self._context.outstation
        host = options.rtu_host or options.access.local_client_host
        port = outstation.ports[0] if outstation else options.ports.get("toy", USUAL_PORT)
        with contextlib.suppress(OSError):
            self._reader, self._writer = await asyncio.open_connection(host, port)

    async def _stay_connected(self):
        while True:
            if self._writer:
                with contextlib.suppress(OSError), contextlib.closing(self._writer):
                    async for line in self._reader:
                        self._take(json.loads(line))
                self._writer = None
                self._context.table.mark_missing(np.flatnonzero(self._is_ours))
            await asyncio.sleep(RECONNECT_S)
            await self._connect()

    def _take(self, message):
        table = self._context.table
        if message.get("id") in self._replies:
            self._replies[message["id"]].set_result(message["error"])
        elif message.get("offline") in self._context.rtus:
            table.mark_missing(self._points.rtus[message["offline"]])
        elif "changes" in message:
            table.confirm(self._context.rtus)  # one comes at each scan, even if it is empty
            if changes := [change for change in message["changes"] if self._is_ours[change[0]]]:
                rows, values, quality = map(np.array, zip(*changes, strict=True))
                table.update(rows, values, quality, message["t"])
