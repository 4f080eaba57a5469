"""A reader who follows one page from top to bottom, in an empty folder."""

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
from manual.pages import blocks_of, prose_of, text_of

from support import decks, dss_decks
from support.programs import PATIENCE_S, fork_server, free_port, need, wait_for

FORKED = ("gridloop", "pytest", "python")
SERVING = ("run", "drill", "plant", "ems")
DEVELOPERS_PLUGINS = ("xdist", "xdist.looponfail", "asyncio", "typeguard")
# What the manual takes to be the user's own.
STAND_INS = {
    "my-grid.raw": decks.whole_raw(33),
    "my-grid.dyr": decks.DYR,
    "my-grid.pwf": decks.WHOLE_PWF,
    "my-feeder.dss": dss_decks.HEAD + dss_decks.BASES,
}


class Job:
    """One command, with what it has printed so far."""

    def __init__(self, words, folder, outputs):
        self.words, self._outputs = words, outputs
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

    def send(self, number):
        if not self.ended:
            os.kill(self._pid, number)

    def wait(self):
        wait_for(lambda: self.ended)
        return self._poll()


class Reader(contextlib.ExitStack):
    def __init__(self, page, tmp_path):
        super().__init__()
        self._page, self._logs, self._folder = page, tmp_path, tmp_path / "empty"
        self._ports = {"5020": str(free_port()), "1883": str(free_port())}
        self._numbers, self._server, self._last, self._unused = itertools.count(), None, [], set()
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
        assert not self._unused, "no later block uses these files"

    def _save(self, block):
        name = block.marks.get("file") or block.marks["append"]
        self._use(block.text)
        self._unused.add(name)
        with (self._folder / name).open("w" if "file" in block.marks else "a", encoding="utf-8") as file:
            file.write(block.text)

    def _use(self, text):
        by_pytest = {name for name in self._unused if name.startswith("test_") and text.startswith("pytest")}
        self._unused -= by_pytest | {name for name in self._unused if name in text}

    def _program(self, block):
        self._use(block.text)
        (self._folder / "example.py").write_text(block.text, encoding="utf-8")
        self._last = [self._finish(self._start(["python", "example.py"]), block)]

    def _run(self, block):
        marks, self._last = block.marks, []
        for other in blocks_of(marks["uses"]) if "uses" in marks else ():
            if other.marks.get("file", "\0") in text_of(self._page):
                self._save(other)
                self._unused.discard(other.marks["file"])
        if "replace" in marks:
            assert f"`{marks['replace']}` with `{marks['by']}`" in " ".join(prose_of(self._page).split())
            path = self._folder / marks["in"]
            path.write_text(path.read_text(encoding="utf-8").replace(marks["replace"], marks["by"]), encoding="utf-8")
            self._use(marks["by"])
        for line in block.commands:
            self._use(line)
            if "serve" in marks:
                self._serve(self._words(line, marks), block)
            else:
                self._last.append(self._pipeline(line, block))

    def _pipeline(self, line, block):
        """A gridloop command may have its output piped or redirected. The shell does that part."""
        words = self._words(line, block.marks)
        if words[0] not in FORKED or not (found := re.fullmatch(r"(.*?) ([|>] .*)", line)):
            return self._finish(self._start(words), block)
        self._finish(self._start(self._words(found[1], block.marks), out := self._logs / "piped"), block)
        return self._finish(self._start(["sh", "-c", f"cat {shlex.quote(str(out))} {found[2]}"]), block)

    def _words(self, line, marks):
        words = shlex.split(self._mapped(line))
        if words[0] == "mbpoll":
            return ["mbpoll", "-o", "10", *words[1:]]  # its own second is too short for a busy machine
        if words[0] == "pytest":
            return [*words, *(f"-pno:{plugin}" for plugin in DEVELOPERS_PLUGINS)]
        if words[0] != "gridloop":
            return words
        words += shlex.split(marks.get("add", ""))
        if words[1] in SERVING:
            beside = words[1] != "ems" and self._server and "serve" not in marks
            ports = {"--modbus-port": "0" if beside else self._ports["5020"]}
            ports["--mqtt-port"] = self._ports["1883"] if "serve" in marks else "0"
            ports |= {"--console-port": "0"} if words[1] == "drill" or "--lockstep" not in words else {}
            words += [word for pair in ports.items() if pair[0] not in words for word in pair]
        return words

    def _mapped(self, text):
        return re.sub(r"(?<=[ :])(5020|1883)\b", lambda found: self._ports[found[0]], text)

    def _start(self, words, out=None):
        if sys.platform != "linux":
            pytest.skip("the commands of the manual are run in forked processes")
        number = next(self._numbers)
        job = Job(words, self._folder, [out or self._logs / f"{number}.out", self._logs / f"{number}.err"])
        self.callback(job.send, signal.SIGKILL)
        return job

    def _finish(self, job, block):
        assert job.wait() == int(block.marks.get("status", 0)), f"{block.place}: {job.words}\n{job.printed[-3000:]}"
        return job

    def _serve(self, words, block):
        """It stays until the next server or the end of the page. socat's cable stays until the end."""
        if words[0] == "socat":
            self._start(words)
            ends = [self._folder / name for name in re.findall(r"link=(\w+)", " ".join(words))]
            wait_for(lambda: all(end.exists() for end in ends))
            return
        self._stop_server()
        job = self._start(words)
        self._server, self._last = (job, block), [job]
        wait_for(lambda: "mosquitto_sub" in job.printed or job.ended)
        assert not job.ended, f"{block.place}\n{job.printed}"

    def _stop_server(self):
        if self._server:
            self._server[0].send(signal.SIGINT)
            self._finish(*self._server)
            self._server = None

    def _compare(self, block):
        """A live plant takes its time, so while one is served the last command is tried until it shows this."""
        if "stop" in block.marks:
            self._last = [self._server[0]]
            self._stop_server()
        if "of" in block.marks:
            self._last = [self._pipeline(block.marks["of"], block)]
        deadline = time.monotonic() + PATIENCE_S * bool(self._server)
        while line := missing(self._mapped(block.text), printed := "".join(job.printed for job in self._last)):
            assert time.monotonic() < deadline, f"{block.place}: no line {line!r} in\n{printed[-5000:]}"
            time.sleep(0.1)
            if self._last[-1].ended:
                self._last[-1] = self._start(self._last[-1].words)
                self._last[-1].wait()


def missing(shown, printed):
    """The first shown line that was not printed, in that order. Spaces do not count, and `...` is any text."""
    lines = (" ".join(line.split()) for line in printed.splitlines())
    for line in filter(str.strip, shown.splitlines()):
        pattern = ".*".join(map(re.escape, " ".join(line.split()).split("...")))
        if not any(re.fullmatch(pattern, each) for each in lines):
            return line
    return None


def follow(page, tmp_path):
    with Reader(page, tmp_path) as reader:
        reader.follow()
