"""The embedded MQTT broker."""

from __future__ import annotations

import asyncio
import contextlib
import json
from collections.abc import AsyncIterator
from pathlib import Path

from ....grid.errors import RigError
from ....grid.runtime.child_process import ChildProcess
from ...transport.access import Access
from ...transport.listeners import HOST, endpoint, free_port
from .. import USUAL_PORT
from .address import BrokerAddress, login

START_ATTEMPTS, START_PAUSE_S = 1000, 0.01
WATCH_S = 0.25


def broker_access(access: Access | None) -> Access:
    """Anyone who reaches a broker can send commands, so without a password it stays on the loopback address."""
    return access if access and (access.is_loopback or login()[1]) else Access(HOST)


@contextlib.asynccontextmanager
async def embedded_broker(port: int | None, access: Access | None = None) -> AsyncIterator[BrokerAddress]:
    """If it dies, it is started again on the same port."""
    access, child = broker_access(access), _new_child()

    async def watch() -> None:
        nonlocal child
        while True:
            await asyncio.sleep(WATCH_S)
            if not child.alive:
                with contextlib.suppress(RigError):
                    child.end()
                    child = _new_child()
                    await _start(child, access, address.port)
                    continue
                child.end()

    try:
        address = await _start(child, access, port)
        watching = asyncio.create_task(watch())
        try:
            yield address
        finally:
            watching.cancel()
    finally:
        child.end()


async def answers(host: str, port: int) -> bool:
    try:
        _, writer = await asyncio.open_connection(host, port)
    except OSError:
        return False
    writer.close()
    return True


def _new_child() -> ChildProcess:
    return ChildProcess(str(Path(__file__).with_name("process.py")))


async def _start(child: ChildProcess, access: Access, port: int | None) -> BrokerAddress:
    user, password = login()
    with contextlib.suppress(OSError):
        if await asyncio.to_thread(child.output.readline):
            port = free_port("MQTT", port, USUAL_PORT, host=access.host)
            settings = {"endpoint": endpoint(access.host, port), "user": user, "password": password}
            child.input.write(json.dumps(settings).encode() + b"\n")
            child.input.flush()
            for _ in range(START_ATTEMPTS):
                if not child.alive:
                    break
                if await answers(access.nearby, port):
                    return BrokerAddress(access.nearby, port, user, password)
                await asyncio.sleep(START_PAUSE_S)
    raise RigError("the embedded MQTT broker did not start; --broker takes another")
