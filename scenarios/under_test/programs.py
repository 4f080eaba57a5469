"""Programs under test, which the rig starts and ends."""

from __future__ import annotations

import asyncio
import contextlib
import os
import shlex
import shutil
import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ...grid.errors import InputError, RigError
from ...grid.runtime.child_process import ChildProcess
from ...protocols.mqtt.broker.address import PASSWORD_VARIABLE
from .program_guard import GRACE_S

# A command line, or its words.
Program = str | Sequence[str | Path]
MAX_LINE_BYTES = 2000
MAX_WAITING_LINES = 1000
# The message on a failure quotes this many of the program's last lines.
QUOTED_LINES = 15


class DeviceError(RigError):
    """A program under test has failed, or has not taken its turn."""


def command_words(program: Program) -> list[str]:
    """Return the words of a program's command line, and refuse a program that does not exist.

    No shell is involved. A `.py` file is run by this Python, and a bare `python` is this one too.
    """
    try:
        words = shlex.split(program, posix=os.name != "nt") if isinstance(program, str) else list(map(str, program))
    except ValueError as error:
        raise InputError(f"a device's command line cannot be read: {str(error).lower()}") from None
    if not words:
        raise InputError("a device's command line is empty")
    if words[0].endswith(".py") and os.path.isfile(words[0]):
        return [sys.executable, *words]
    if words[0] in ("python", "python3"):
        return [sys.executable, *words[1:]]
    if shutil.which(words[0]):
        return words
    raise InputError("no such program", words[0])


class Device:
    """A program under test, which runs under `program_guard`.

    `settings` reach it as `GRIDLOOP_` variables, and stand in for `{modbus_port}` and the like in its words.

    Its output goes to `on_line`. Its arguments are in no message, since they may hold a password.
    """

    def __init__(
        self, words: list[str], settings: Mapping[str, object], login: Mapping[str, str], on_line: Callable[[str], None]
    ) -> None:
        script = next((word for word in words[:2] if word.endswith(".py")), words[0])
        self.name = Path(script).name
        self._on_line = on_line
        self._password = login.get(PASSWORD_VARIABLE)
        self.number = settings["device"]
        for key, value in settings.items():
            words = [word.replace(f"{{{key}}}", str(value)) for word in words]
        variables = {f"GRIDLOOP_{key.upper()}": str(value) for key, value in settings.items()}
        guard = str(Path(__file__).with_name("program_guard.py"))
        self._child = ChildProcess("-S", guard, *words, variables=variables | dict(login) | {"PYTHONUNBUFFERED": "1"})
        self._waiting_lines: deque[str] = deque(maxlen=MAX_WAITING_LINES)
        self._last_lines: deque[str] = deque(maxlen=QUOTED_LINES)
        self.status: int | None = None
        self._reader = threading.Thread(target=self._read_output, daemon=True)
        self._reader.start()

    def check(self, needed: bool) -> None:
        """Pass its output on. Raise if it has failed, or has ended while it is still `needed`."""
        status = self.status
        while self._waiting_lines:
            self._on_line(f"{self.name}: {self._waiting_lines.popleft()}")
        if status or (needed and status is not None):
            output = "".join(f"\n  {line}" for line in self._last_lines)
            how = f"with status {status}" if status else "before the run did"
            raise DeviceError(f"device {self.number}, {self.name}, has ended {how}" + (f":{output}" if output else ""))

    async def end(self) -> None:
        """End the program and its children, by closing the guard's input."""
        with contextlib.suppress(OSError):
            self._child.input.close()
        await asyncio.to_thread(self._reader.join, 2 * GRACE_S + 1)
        if not self._reader.is_alive():  # or a child that has left its group still holds the pipe
            self._child.end()

    def _read_output(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while data := self._child.output.readline(MAX_LINE_BYTES):
                text = data.decode(errors="replace").rstrip()
                if text.startswith("\0") and text[1:].lstrip("-").isdecimal():  # the guard's last line
                    self.status = int(text[1:])
                elif text:
                    if self._password:
                        text = text.replace(self._password, "***")
                    self._waiting_lines.append(text)
                    self._last_lines.append(text)
