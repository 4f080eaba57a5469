"""The RTUs in the toy protocol."""

import asyncio
import contextlib
import json

import numpy as np

from gridloop.grid import GridloopError
from gridloop.protocols.interfaces import Outstation
from gridloop.protocols.outstation.commands import Client, ControlRequest
from gridloop.protocols.transport.listeners import endpoint, listen

from . import USUAL_PORT

DEADBAND_SIGMAS = 1.0


class Session:
    """One client, and what it was last told of each point."""

    def __init__(self, writer, points):
        self.writer = writer
        self.values = np.full(len(points), np.nan)
        self.quality = np.full(len(points), -1)
        self.offline = set()

    def send(self, **message):
        self.writer.write(json.dumps(message).encode() + b"\n")


class ToyOutstation(Outstation):
    """Sends a new client everything, and from then on a point when it leaves its deadband or changes its quality.

    Of link faults it has only loss and outage, both as an RTU that is offline for that scan.
    """

    def __init__(self, context):
        self._context = context
        self._points = context.wire.points
        self._access = context.wire.options.access
        self._deadband = DEADBAND_SIGMAS * self._points.sigma * self._points.wire_scale
        self._server = None
        self._sessions = set()

    async def open(self):
        port = self._context.wire.options.ports.get("toy", 0)
        (listener,) = listen("Toy", port, USUAL_PORT, host=self._access.host)
        self._port = listener.getsockname()[1]
        self._server = await asyncio.start_server(self._serve, sock=listener)

    def publish(self, image, silent, events):
        self._image = image
        outcomes = {rtu: self._context.link_faults.outcome([rtu], "toy", image.seq) for rtu in self._points.rtus}
        self._offline = {rtu for rtu, outcome in outcomes.items() if rtu in silent or not outcome.copies}
        for session in self._sessions:
            self._report(session)

    async def close(self):
        if self._server:
            self._server.close()
        for session in self._sessions:
            session.writer.close()

    @property
    def ports(self):
        return range(self._port, self._port + 1)

    def connection_hint(self, example):
        address = self._points.find(example.name)
        return [f"  Toy at {endpoint(self._access.host, self._port)}. {example.name} is at address {address}."]

    def _report(self, session):
        image = self._image
        for rtu in sorted(self._offline - session.offline):
            session.send(offline=rtu)
        session.offline = self._offline
        has_changed = (np.abs(image.wire - session.values) > self._deadband) | (image.quality != session.quality)
        for rtu in self._offline:
            has_changed[self._points.rtus[rtu]] = False
            session.quality[self._points.rtus[rtu]] = -1
        rows = np.flatnonzero(has_changed)
        session.values[rows] = image.wire[rows]
        session.quality[rows] = image.quality[rows]
        changes = zip(rows.tolist(), image.wire[rows].tolist(), image.quality[rows].tolist(), strict=True)
        session.send(t=image.t, changes=list(changes))

    async def _serve(self, reader, writer):
        session = Session(writer, self._points)
        may_write = self._access.may_write(writer.get_extra_info("peername")[0])
        self._sessions.add(session)
        self._report(session)
        with contextlib.suppress(OSError, asyncio.CancelledError), contextlib.closing(writer):
            async for line in reader:
                request = json.loads(line)
                session.send(id=request["id"], error=self._carry_out(request, may_write))
        self._sessions.discard(session)

    def _carry_out(self, request, may_write):
        """Return the reason for a refusal, or None."""
        if "point" not in request:
            return None
        point = self._points[self._points.find(request["point"])]
        if point.rtu in self._offline:
            return "it is offline"
        try:
            control = ControlRequest(point, request["value"], request["step"])
            self._context.commands.process([control], Client("Toy", request["source"], may_write))
        except GridloopError as error:
            return str(error)
        return None
