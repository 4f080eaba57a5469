"""The Modbus server of a live run beside pymodbus's stock one, and the time until a command shows.

Each server runs only for its own turn, so that neither takes a core from the other. The stock server holds registers
that were read from ours, and has no plant to serve.
"""

import asyncio
import contextlib
import multiprocessing
import random
import re
import selectors
import socket
import statistics
import struct
import time

from pymodbus.client import ModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from .harness import Row, by_turns, holds
from .programs import Live, as_json

CLIENTS, REGISTERS, ROUNDS, ROUND_S = 50, 124, 2, 2.0
SCAN_S, BREAKER_S, COMMANDS = 0.1, 0.05, 40
HEAD = 9  # bytes of a reply before its registers


@contextlib.contextmanager
def ours():
    with Live("run", "itaipu40", "--duration", "600") as live:
        yield int(re.search(r"127\.0\.0\.1:(\d+)", live.wait_for("Modbus TCP")[0])[1])


def _serve_stock(unit, registers, pipe):
    async def serve():
        bits, words = [SimData(0, 16, False, DataType.BITS)], [SimData(0, 1, registers, DataType.REGISTERS)]
        server = ModbusTcpServer([SimDevice(unit, simdata=(bits, bits, words, words))], address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        pipe.send(server.transport.sockets[0].getsockname()[1])
        await server.serving

    asyncio.run(serve())


@contextlib.contextmanager
def stock(unit, reply):
    (here, there), registers = multiprocessing.Pipe(), list(struct.unpack(f">{REGISTERS}H", reply[HEAD:]))
    process = multiprocessing.Process(target=_serve_stock, args=(unit, registers, there))
    process.start()
    there.close()
    try:
        yield here.recv()
    finally:
        process.kill()
        process.join()


def reads_per_s(port, unit):
    """And the last reply. Each client has one request out at a time."""
    request, count = struct.pack(">HHHBBHH", 1, 0, 6, unit, 4, 0, REGISTERS), 0
    with contextlib.ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for _ in range(CLIENTS):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            selector.register(client, selectors.EVENT_READ)
            client.send(request)
        started = time.perf_counter()
        while (elapsed := time.perf_counter() - started) < ROUND_S:
            for key, _ in selector.select(1):
                reply = key.fileobj.recv(1024)
                assert len(reply) == HEAD + 2 * REGISTERS, reply
                key.fileobj.send(request)
                count += 1
    return count / elapsed, reply


def opening_shows_s(port, breaker):
    """From the write of a coil to the first read that has the new status, at random times within a scan."""
    place, chance, times = {"device_id": breaker["modbus_unit"]}, random.Random(1), []
    with ModbusTcpClient("127.0.0.1", port=port, retries=0) as client:
        for closed in (False, True) * COMMANDS:
            time.sleep(chance.uniform(0, SCAN_S))
            started = time.perf_counter()
            client.write_coil(breaker["command_address"], closed, **place)
            while client.read_discrete_inputs(breaker["modbus_address"], **place).bits[0] != closed:
                assert time.perf_counter() < started + 10, "the command has no effect"
                time.sleep(0.001)
            times.append(time.perf_counter() - started)
    return times[::2]


def run():
    points = {row["point"]: row for row in as_json("points", "itaipu40")["points"]}
    unit, replies = points["v:69"]["modbus_unit"], []

    def turn(server):
        with server as port:
            rate, reply = reads_per_s(port, unit)
        replies.append(reply)
        return rate

    sides = by_turns(range(ROUNDS), lambda _: turn(ours()), lambda _: turn(stock(unit, replies[-1])))
    own, peer = map(statistics.median, sides)
    same = holds("the same bytes", replies[::2] == replies[1::2])
    yield Row(
        f"Reads of {REGISTERS} registers, {CLIENTS} clients", own, "/s", "pymodbus", peer, times=2, agreement=same
    )
    with ours() as port:
        times = opening_shows_s(port, points["status:69-76:62"])
    yield Row("From a command until a read shows it: median", statistics.median(times))
    yield Row(f"The same, at worst of {COMMANDS}", max(times), under=SCAN_S + BREAKER_S)
