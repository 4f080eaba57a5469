"""Outside programs, and gridloop itself as one."""

import asyncio
import contextlib
import functools
import getpass
import importlib
import json
import multiprocessing
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import psutil
import pytest

from support import warm

GRIDLOOP = [sys.executable, "-m", "gridloop.cli"]
FREE_PORTS = ["--modbus-port", "0", "--mqtt-port", "0"]
PATIENCE_S = 90


def need(program):
    found = shutil.which(program, path=os.environ["PATH"] + os.pathsep + "/usr/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return found


@functools.cache
def fork_server():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([warm.__name__])
    search_path = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
    with mock.patch.dict(os.environ, PYTHONPATH=search_path, GRIDLOOP_TESTS_WARM_UP="1"):
        importlib.import_module("multiprocessing.forkserver").ensure_running()
    return context


def gridloop(*arguments, cwd=None, **options):
    """With any option of `subprocess.run`, or where there is no fork, it starts from cold."""
    words = list(map(str, arguments))
    if options or sys.platform != "linux":
        return subprocess.run(
            [*GRIDLOOP, *words], capture_output=True, encoding="utf-8", timeout=300, cwd=cwd, **options
        )
    with tempfile.NamedTemporaryFile() as out, tempfile.NamedTemporaryFile() as err:
        process = fork_server().Process(target=warm.run, args=(words, cwd or os.getcwd(), (out.name, err.name)))
        process.start()
        process.join(300)
        process.kill()
        return subprocess.CompletedProcess(words, process.exitcode, out.read().decode(), err.read().decode())


def own_children():
    """Those of this process, less the fork server's."""
    return [
        child for child in psutil.Process().children(recursive=True) if "multiprocessing" not in " ".join(_words(child))
    ]


def _words(process):
    with contextlib.suppress(psutil.Error):
        return process.cmdline()
    return []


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


def mbpoll(where, unit, table, address, *more, order="-B"):
    """The values that mbpoll prints, or its complaint. `where` is a port or a serial device. To write, add values."""
    way = ["-p", where, "127.0.0.1"] if isinstance(where, int) else ["-m", "rtu", "-P", "none", where]
    options = ["-1", "-0", *order.split(), "-o", "5", "-a", unit, "-t", table, "-r", address, *way, *more]
    done = subprocess.run([need("mbpoll"), *map(str, options)], capture_output=True, text=True, timeout=30)
    if done.returncode or "failed" in done.stderr:
        return done.stderr.strip().rpartition(": ")[2]
    values = re.findall(r"^\[\d+\]:\s+(\S+)(?: \((\S+)\))?", done.stdout, re.MULTILINE)
    return [float(signed or value) for value, signed in values]


@contextlib.contextmanager
def serial_pair(folder):
    """The two ends of a null-modem cable."""
    ends = [str(folder / name) for name in ("rtu", "master")]
    with subprocess.Popen([need("socat"), *(f"pty,raw,echo=0,link={end}" for end in ends)]) as process:
        try:
            wait_for(lambda: all(map(os.path.exists, ends)))
            yield ends
        finally:
            process.terminate()


@contextlib.contextmanager
def running(command, *arguments, port=None, **options):
    """gridloop as a process, once its Modbus port is open."""
    port = port or free_port()
    words = [*GRIDLOOP, command, *map(str, arguments), "--modbus-port", str(port), "--json"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            wait_for(lambda: accepts(port) or process.poll() is not None)
            yield process, port
        finally:
            process.kill()


def gone(processes):
    def alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    return wait_for(lambda: not any(map(alive, processes)))


class Mosquitto:
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port, self._config = free_port(), folder / "mosquitto.conf"
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config.write_text(f"user {getpass.getuser()}\nlistener {self.port} 127.0.0.1\n{settings}\n")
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
