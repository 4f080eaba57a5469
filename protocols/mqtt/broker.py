"""The embedded MQTT broker."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from ...grid.errors import RigError
from ..child import Child
from ..ports import HOST, free_port
from .connection import BrokerAddress

USUAL_PORT = 1883
START_ATTEMPTS, START_PAUSE_S = 1000, 0.01


@asynccontextmanager
async def embedded_broker(port: int | None) -> AsyncIterator[BrokerAddress]:
    child = Child(str(Path(__file__).with_name("broker_process.py")))
    try:
        if await asyncio.to_thread(child.output.readline):
            port = free_port("MQTT", port, USUAL_PORT)
            child.input.write(f"{HOST} {port}\n".encode())
            child.input.flush()
        if not port or not await _accepts(child, port):
            raise RigError("the embedded MQTT broker did not start; --broker takes another")
        yield BrokerAddress(HOST, port)
    finally:
        child.end()


async def _accepts(child: Child, port: int) -> bool:
    for _ in range(START_ATTEMPTS):
        if not child.alive:
            break
        try:
            _, writer = await asyncio.open_connection(HOST, port)
        except OSError:
            await asyncio.sleep(START_PAUSE_S)
        else:
            writer.close()
            return True
    return False
