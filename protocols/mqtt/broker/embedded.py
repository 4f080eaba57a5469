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

START_ATTEMPTS = 1000
START_RETRY_S = 0.01
WATCHDOG_PERIOD_S = 0.25


def broker_access(access: Access | None) -> Access:
    """Return where the embedded broker may listen.

    Anyone who reaches a broker can send commands, so without a password it stays on the loopback address.
    """
    if access is None:
        return Access(HOST)
    if access.is_loopback:
        return access
    _, password = login()
    return access if password else Access(HOST)


@contextlib.asynccontextmanager
async def embedded_broker(port: int | None, access: Access | None = None) -> AsyncIterator[BrokerAddress]:
    """Run a broker in a child process, and yield its address. If it dies, it is started again on the same port."""
    access = broker_access(access)
    child = _new_broker_process()

    async def restart_when_dead() -> None:
        nonlocal child
        while True:
            await asyncio.sleep(WATCHDOG_PERIOD_S)
            if not child.alive:
                try:
                    child.end()
                    child = _new_broker_process()
                    await _start_broker(child, access, address.port)
                except RigError:
                    child.end()

    try:
        address = await _start_broker(child, access, port)
        watchdog = asyncio.create_task(restart_when_dead())
        try:
            yield address
        finally:
            watchdog.cancel()
    finally:
        child.end()


async def is_port_open(host: str, port: int) -> bool:
    try:
        _, writer = await asyncio.open_connection(host, port)
    except OSError:
        return False
    writer.close()
    return True


def _new_broker_process() -> ChildProcess:
    return ChildProcess(str(Path(__file__).with_name("process.py")))


async def _start_broker(child: ChildProcess, access: Access, port: int | None) -> BrokerAddress:
    """Wait until the child is ready, give it its settings, and return its address once it accepts connections."""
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
                if await is_port_open(access.local_client_host, port):
                    return BrokerAddress(access.local_client_host, port, user, password)
                await asyncio.sleep(START_RETRY_S)
    raise RigError("the embedded MQTT broker did not start; --broker takes another")
