"""Child processes that cannot outlive their parent.

Parent and child exchange pickles over the child's standard input and output. The child ends when its input closes,
which happens however the parent dies.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import IO, Any

from ..errors import RigError

_STDOUT_FD = 1
_STDERR_FD = 2


def write_pickle(stream: IO[bytes], message: object) -> None:
    """Send one message at once."""
    stream.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    stream.flush()


def claim_output() -> IO[bytes]:
    """Return a child's pipe to its parent, and redirect the child's standard output to standard error.

    A stray print then cannot end up among the pickles.
    """
    output = os.fdopen(os.dup(_STDOUT_FD), "wb")
    os.dup2(_STDERR_FD, _STDOUT_FD)
    return output


def listen_to_parent(on_message: Callable[[Any], object]) -> None:
    """Pass each message from the parent to `on_message`, and end this process at once when the pipe closes.

    A child runs this in a thread of its own.
    """
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            on_message(pickle.load(sys.stdin.buffer))
    os._exit(0)


class ChildProcess:
    """A Python interpreter that this process has started, with pipes to its `input` and from its `output`.

    It has a process group of its own, so that Ctrl-C reaches only the parent, which then ends it in good order.
    `variables` are added to its environment.
    """

    def __init__(self, *python_arguments: str, variables: Mapping[str, str] | None = None) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", *python_arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1", **(variables or {})},
                # A new session would not do: Linux shares time out by session, whatever the priorities in each.
                process_group=0,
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
        """Kill the process, wait for it, and close its pipes."""
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self.input.close()
        self.output.close()
