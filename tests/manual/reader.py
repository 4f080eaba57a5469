"""Follows one page of the manual from top to bottom, in an empty folder, as a reader would."""

import contextlib
import itertools
import os
import re
import shlex
import signal
import subprocess
import sys
import time

import pytest
from manual import forked
from manual.pages import blocks_of, page_named, prose_of, text_of

from support import decks, dss_decks
from support.programs import PATIENCE_S, fork_server, free_port, need, wait_for

FORKED = ("gridloop", "pytest", "python")
SERVING = ("run", "drill", "plant", "ems")
DEVELOPERS_PLUGINS = ("xdist", "xdist.looponfail", "asyncio", "typeguard")
# The ports that the manual names. The tests replace them with free ones.
MODBUS_PORT = "5020"
MQTT_PORT = "1883"
# Stand-ins for the files that the manual takes to be the user's own.
STAND_INS = {
    "my-grid.raw": decks.whole_raw(33),
    "my-grid.dyr": decks.DYR,
    "my-grid.pwf": decks.WHOLE_PWF,
    "my-feeder.dss": dss_decks.HEAD + dss_decks.BASES,
}


class Job:
    """A command that has been started, with what it has printed so far."""

    def __init__(self, words, folder, outputs):
        self.words = words
        self._outputs = outputs
        for path in outputs:
            path.write_bytes(b"")
        if words[0] in FORKED:
            process = fork_server().Process(target=forked.run, args=(words, folder, outputs))
            process.start()
            self._poll = lambda: process.exitcode
        else:
            with outputs[0].open("wb") as out, outputs[1].open("wb") as err:
                process = subprocess.Popen([need(words[0]), *words[1:]], cwd=folder, stdout=out, stderr=err)
            self._poll = process.poll
        self._pid = process.pid

    @property
    def ended(self):
        return self._poll() is not None

    @property
    def printed(self):
        return "".join(path.read_text(encoding="utf-8") for path in reversed(self._outputs))

    def send_signal(self, number):
        if not self.ended:
            os.kill(self._pid, number)

    def wait(self):
        """Wait for the command to end, and return its exit status."""
        wait_for(lambda: self.ended)
        return self._poll()


class Reader(contextlib.ExitStack):
    """Carries out the blocks of one page. On leaving its `with` block, it kills whatever it has left running."""

    def __init__(self, page, tmp_path):
        super().__init__()
        self._page = page
        self._logs = tmp_path
        self._folder = tmp_path / "empty"
        self._ports = {MODBUS_PORT: str(free_port()), MQTT_PORT: str(free_port())}
        self._job_numbers = itertools.count()
        self._server = None  # the job of the `serve` block that is running, and that block
        self._last_jobs = []  # those of the last block, whose output an `output` block is compared with
        self._unused_files = set()
        self._folder.mkdir()

    def follow(self):
        for name, text in STAND_INS.items():
            if name in text_of(self._page):
                (self._folder / name).write_text(text, encoding="utf-8")
        steps = {"run": self._run, "program": self._program, "file": self._save, "output": self._compare}
        for block in blocks_of(self._page):
            if block.kind in steps:
                steps[block.kind](block)
        self._stop_server()
        assert not self._unused_files, "no later block uses these files"

    def _save(self, block):
        name = block.marks.get("file") or block.marks["append"]
        self._note_files_used(block.text)
        self._unused_files.add(name)
        with (self._folder / name).open("w" if "file" in block.marks else "a", encoding="utf-8") as file:
            file.write(block.text)

    def _note_files_used(self, text):
        """Count a saved file as used if the text names it, or if pytest would collect it."""
        for name in list(self._unused_files):
            if name in text or (name.startswith("test_") and text.startswith("pytest")):
                self._unused_files.remove(name)

    def _program(self, block):
        self._note_files_used(block.text)
        (self._folder / "example.py").write_text(block.text, encoding="utf-8")
        self._last_jobs = [self._finish(self._start(["python", "example.py"]), block)]

    def _run(self, block):
        marks = block.marks
        self._last_jobs = []
        if "uses" in marks:
            self._take_files_from(page_named(marks["uses"]))
        if "replace" in marks:
            assert f"`{marks['replace']}` with `{marks['by']}`" in " ".join(prose_of(self._page).split())
            path = self._folder / marks["in"]
            path.write_text(path.read_text(encoding="utf-8").replace(marks["replace"], marks["by"]), encoding="utf-8")
            self._note_files_used(marks["by"])
        for line in block.commands:
            self._note_files_used(line)
            if "serve" in marks:
                self._serve(self._words(line, marks), block)
            else:
                self._last_jobs.append(self._pipeline(line, block))

    def _take_files_from(self, other_page):
        """Save those files of another page that this page names."""
        for block in blocks_of(other_page):
            name = block.marks.get("file")
            if name and name in text_of(self._page):
                self._save(block)
                self._unused_files.discard(name)

    def _pipeline(self, line, block):
        """Run a command line to its end. If a forked command is piped or redirected, the shell does that part."""
        words = self._words(line, block.marks)
        piped = re.fullmatch(r"(.*?) ([|>] .*)", line)
        if words[0] not in FORKED or not piped:
            return self._finish(self._start(words), block)
        output = self._logs / "piped"
        self._finish(self._start(self._words(piped[1], block.marks), output), block)
        return self._finish(self._start(["sh", "-c", f"cat {shlex.quote(str(output))} {piped[2]}"]), block)

    def _words(self, line, marks):
        """Split a command line, and add the options that let it run beside other tests."""
        words = shlex.split(self._with_free_ports(line))
        if words[0] == "mbpoll":
            return ["mbpoll", "-o", "10", *words[1:]]  # its default timeout of a second is too short for a busy machine
        if words[0] == "pytest":
            return [*words, *(f"-pno:{plugin}" for plugin in DEVELOPERS_PLUGINS)]
        if words[0] != "gridloop":
            return words
        words += shlex.split(marks.get("add", ""))
        if words[1] in SERVING:
            for option, port in self._port_options(words, is_server="serve" in marks).items():
                if option not in words:
                    words += [option, port]
        return words

    def _port_options(self, words, is_server):
        """Return the ports for a command that runs the loop. Port 0 takes any free one."""
        ports = {"--modbus-port": self._ports[MODBUS_PORT], "--mqtt-port": "0"}
        if is_server:
            ports["--mqtt-port"] = self._ports[MQTT_PORT]
        elif self._server and words[1] != "ems":  # `ems` connects to the server's port, and others must keep off it
            ports["--modbus-port"] = "0"
        if words[1] == "drill" or "--lockstep" not in words:
            ports["--console-port"] = "0"
        return ports

    def _with_free_ports(self, text):
        return re.sub(rf"(?<=[ :])({MODBUS_PORT}|{MQTT_PORT})\b", lambda match: self._ports[match[0]], text)

    def _start(self, words, output=None):
        if sys.platform != "linux":
            pytest.skip("the commands of the manual are run in forked processes")
        number = next(self._job_numbers)
        job = Job(words, self._folder, [output or self._logs / f"{number}.out", self._logs / f"{number}.err"])
        self.callback(job.send_signal, signal.SIGKILL)
        return job

    def _finish(self, job, block):
        """Wait for a job, and check its exit status against the block's."""
        assert job.wait() == int(block.marks.get("status", 0)), f"{block.place}: {job.words}\n{job.printed[-3000:]}"
        return job

    def _serve(self, words, block):
        """Start a server, which runs until the next server or the end of the page. socat runs until the end."""
        if words[0] == "socat":
            self._start(words)
            ends = [self._folder / name for name in re.findall(r"link=(\w+)", " ".join(words))]
            wait_for(lambda: all(end.exists() for end in ends))
            return
        self._stop_server()
        job = self._start(words)
        self._server = (job, block)
        self._last_jobs = [job]
        wait_for(lambda: "mosquitto_sub" in job.printed or job.ended)
        assert not job.ended, f"{block.place}\n{job.printed}"

    def _stop_server(self):
        if self._server:
            job, block = self._server
            job.send_signal(signal.SIGINT)
            self._finish(job, block)
            self._server = None

    def _compare(self, block):
        """Check that the last block printed the lines that this one shows.

        A running plant takes time to respond, so while there is a server the last command is repeated until it does.
        """
        if "stop" in block.marks:
            self._last_jobs = [self._server[0]]
            self._stop_server()
        if "of" in block.marks:
            self._last_jobs = [self._pipeline(block.marks["of"], block)]
        deadline = time.monotonic()
        if self._server:
            deadline += PATIENCE_S
        while True:
            printed = "".join(job.printed for job in self._last_jobs)
            line = first_missing_line(self._with_free_ports(block.text), printed)
            if line is None:
                return
            assert time.monotonic() < deadline, f"{block.place}: no line {line!r} in\n{printed[-5000:]}"
            time.sleep(0.1)
            if self._last_jobs[-1].ended:
                self._last_jobs[-1] = self._start(self._last_jobs[-1].words)
                self._last_jobs[-1].wait()


def first_missing_line(shown, printed):
    """Return the first shown line that was not printed in that order, or None.

    The number of spaces does not count, and `...` stands for any text.
    """
    printed_lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in filter(str.strip, shown.splitlines()):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        if not any(re.fullmatch(pattern, printed_line) for printed_line in printed_lines):
            return line
    return None


def follow(page, tmp_path):
    with Reader(page, tmp_path) as reader:
        reader.follow()
