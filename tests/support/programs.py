"""Outside programs, and gridloop itself as one."""

import asyncio
import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time

import pytest

GRIDLOOP = [sys.executable, "-m", "gridloop.cli"]
FREE_PORTS = ["--modbus-port", "0", "--mqtt-port", "0"]
PATIENCE_S = 90


def need(program):
    found = shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return found


def gridloop(*arguments, **options):
    command = [*GRIDLOOP, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, **options)


def as_json(*arguments):
    done = gridloop(*arguments, "--json")
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr
    return json.loads(done.stdout)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_for(check):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := check()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


async def until(check):
    await asyncio.to_thread(wait_for, check)


def accepts(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


def mbpoll(port, unit, table, address, *more):
    """The values that mbpoll prints. To write, give the values last."""
    options = ["-1", "-0", "-B", "-o", "5", "-p", port, "-a", unit, "-t", table, "-r", address, "127.0.0.1", *more]
    done = subprocess.run([need("mbpoll"), *map(str, options)], capture_output=True, text=True, timeout=30)
    assert done.returncode == 0, done.stderr
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.MULTILINE)]


class Mosquitto:
    def __init__(self, folder):
        self.port, self._config = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config.write_text(f"listener {self.port} 127.0.0.1\nallow_anonymous true\n")
        self.start()

    def start(self):
        self._process = subprocess.Popen([need("mosquitto"), "-c", self._config], stderr=subprocess.DEVNULL)
        wait_for(lambda: accepts(self.port))

    def kill(self):
        self._process.kill()
        self._process.wait()


def rendered(page):
    """The document that Chromium makes of a file."""
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
    options = ["--headless", *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0), *quiet.split()]
    command = [need("chromium"), *options, f"--user-data-dir={page.parent}/profile", "--dump-dom", page.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=90).stdout
