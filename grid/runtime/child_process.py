"""Helper processes that cannot outlive this one: each ends when its standard input closes, as it does on any death."""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import IO, Any

from ..errors import RigError


def write_pickle(stream: IO[bytes], message: object) -> None:
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def claim_output() -> IO[bytes]:
    """In a child: the pipe to its parent. A stray print goes to standard error from now on, not among the pickles."""
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    return output


def listen_to_parent(on_message: Callable[[Any], object]) -> None:
    """In a child, as a thread: it ends the process at once when the parent's pipe closes."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            on_message(pickle.load(sys.stdin.buffer))
    os._exit(0)


class ChildProcess:
    """It has a process group of its own, so that Ctrl-C reaches only the parent, which then ends it in good order."""

    def __init__(self, *python_arguments: str, variables: Mapping[str, str] | None = None) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", *python_arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", **(variables or {})},
                process_group=0,  # not a session: Linux shares time out by those, whatever the priorities in them
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise RigError(f"cannot start a process: {error}") from None
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self.input: IO[bytes] = self._process.stdin
        self.output: IO[bytes] = self._process.stdout

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self.input.close()
        self.output.close()
