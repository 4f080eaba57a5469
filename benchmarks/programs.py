"""The gridloop command, as a user runs it."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from typing import NamedTuple

import psutil

GRIDLOOP = [sys.executable, "-m", "gridloop.cli"]
FREE_PORTS = ["--modbus-port", "0", "--mqtt-port", "0"]


def as_json(*words):
    """A failed expectation is for the caller to report."""
    done = subprocess.run([*GRIDLOOP, *words, "--json"], capture_output=True, text=True)
    if not done.stdout:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout)


class Live:
    """A command that runs until the block ends. Its summary goes to a file, which cannot fill up as a pipe does."""

    def __init__(self, *words, **environment):
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = psutil.Popen(
            [*GRIDLOOP, *words, "--json", *FREE_PORTS],
            env=os.environ | environment,
            stdout=self._output,
            stderr=subprocess.PIPE,
            text=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(psutil.NoSuchProcess):
            self.process.kill()
        self.process.wait()
        self._output.close()

    def wait_for(self, text, count=1):
        """The first lines of its messages that hold this text. Later messages are dropped."""
        seen = []
        for line in self.process.stderr:
            seen.append(line)
            if len(found := [each for each in seen if text in each]) == count:
                threading.Thread(target=self.process.stderr.read, daemon=True).start()
                return found
        raise RuntimeError("".join(seen))

    def summary(self):
        self.process.wait()
        self._output.seek(0)
        return json.load(self._output)


class Paced(NamedTuple):
    """`start_s` is until the plant runs, and `megabytes` the peak of all processes' resident memory, added up."""

    summary: dict
    start_s: float
    megabytes: float


def paced(*words, **environment):
    """`gridloop run`, to its end."""
    started, peak = time.perf_counter(), 0
    with Live("run", *words, **environment) as live:
        live.wait_for("Modbus TCP")
        start_s = time.perf_counter() - started
        while live.process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                family = [live.process, *live.process.children(recursive=True)]  # the monitor starts late
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.25)
        return Paced(live.summary(), start_s, peak / 1e6)


def lateness_s(summary, percentile="p99"):
    return summary["timing"]["lateness_ms"][percentile] / 1e3


def step_s(summary):
    return summary["timing"]["step_ms"] / 1e3
