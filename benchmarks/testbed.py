"""The Modbus server beside pymodbus's, the time until a command shows, and the speed of lockstep."""

import asyncio
import contextlib
import json
import random
import selectors
import socket
import statistics
import struct
import subprocess
import sys
import time
from pathlib import Path

from pymodbus.client import ModbusTcpClient

GRIDLOOP = [sys.executable, "-m", "gridloop.cli"]
CLIENTS, REGISTERS, ROUNDS, ROUND_S = 50, 124, 3, 3.0
SCAN_S, BREAKER_S, COMMANDS = 0.1, 0.05, 40
EXAMPLES = Path(__file__).parents[1] / "examples"


async def serve_stock(port):
    from pymodbus.server import ModbusTcpServer
    from pymodbus.simulator import DataType, SimData, SimDevice

    bits, registers = [SimData(0, 16, False, DataType.BITS)], [SimData(0, REGISTERS, 7, DataType.REGISTERS)]
    devices = [SimDevice(unit, simdata=(bits, bits, registers, registers)) for unit in range(1, 31)]
    await ModbusTcpServer(devices, address=("127.0.0.1", port)).serve_forever()


@contextlib.contextmanager
def server(*words):
    """The port goes after the last word."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port = listener.getsockname()[1]
    with subprocess.Popen([*words, str(port)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.1)
            yield port
        finally:
            process.terminate()


def reads_per_s(port, unit):
    """Each client has one request out at a time, and each reply is checked."""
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
                assert len(key.fileobj.recv(1024)) == 9 + 2 * REGISTERS
                key.fileobj.send(request)
                count += 1
    return count / elapsed


def command_shows_s(port, breaker):
    """From the write of a coil to the first read that has the new status, at random times within a scan."""
    place, chance, times = {"device_id": breaker["modbus_unit"]}, random.Random(1), []
    with ModbusTcpClient("127.0.0.1", port=port, retries=0) as client:
        for _ in range(COMMANDS):
            for closed in (False, True):
                time.sleep(chance.uniform(0, SCAN_S))
                started = time.perf_counter()
                client.write_coil(breaker["command_address"], closed, **place)
                while client.read_discrete_inputs(breaker["modbus_address"], **place).bits[0] != closed:
                    time.sleep(0.001)
                times += [time.perf_counter() - started] * (not closed)
    return times


def as_json(*words):
    return json.loads(subprocess.run([*GRIDLOOP, *words, "--json"], capture_output=True, check=True).stdout)


def lockstep(*words):
    summary = as_json("run", *words, "--lockstep", "--modbus-port", "0", "--mqtt-port", "0")
    return summary["sim_s"] / summary["wall_s"]


def main():
    rows = {row["point"]: row for row in as_json("points", "itaipu40")["points"]}
    unit, live = rows["v:69"]["modbus_unit"], ["itaipu40", "--mqtt-port", "0", "--modbus-port"]
    with server(sys.executable, __file__, "stock") as stock:
        for command in (["plant"], ["run"]):
            with server(*GRIDLOOP, *command, *live) as ours:
                rates = [(reads_per_s(ours, unit), reads_per_s(stock, unit)) for _ in range(ROUNDS)]
                own, peer = (statistics.median(column) for column in zip(*rates, strict=True))
                print(f"{command[0]}: {own:,.0f} reads/s, pymodbus {peer:,.0f}: {own / peer:.1f} x, {CLIENTS} clients")
                times = sorted(command_shows_s(ours, rows["status:69-76:62"]))
                within = sum(each <= SCAN_S + BREAKER_S for each in times)
                print(
                    f"{command[0]}: an opening shows after {1e3 * statistics.median(times):.0f} ms in the median and "
                    f"{1e3 * times[-1]:.0f} ms at worst; {within} of {len(times)} within a scan and the breaker's time"
                )
    runs = {
        "itaipu40": ["itaipu40"],
        "itaipu-tour": ["itaipu-tour"],
        "itaipu40, every frame on the sockets": ["itaipu40", "--sockets", "--duration", "20"],
        "itaipu40 with the MQTT run-back": [
            "itaipu40",
            "--duration",
            "20",
            "--device",
            f"{EXAMPLES}/dc_runback/runback.py",
        ],
        "nine-bus with the Modbus shedder": [
            f"{EXAMPLES}/load_shedding/generator_trip.yaml",
            *("--duration", "60", "--device", f"{EXAMPLES}/load_shedding/shedder.py"),
        ],
    }
    for name, words in runs.items():
        print(f"lockstep, {name}: {statistics.median(lockstep(*words) for _ in range(ROUNDS)):.1f} x real time")


if __name__ == "__main__":
    asyncio.run(serve_stock(int(sys.argv[2]))) if sys.argv[1:2] == ["stock"] else main()
