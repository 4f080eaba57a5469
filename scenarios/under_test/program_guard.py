"""Runs a device under test, and ends it with all its children when its own input closes, as that does on any death.

It is run by its path, and imports nothing of gridloop.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading

# How long the program has to end after each signal.
GRACE_S = 2.0
CANNOT_START_STATUS = 127


def _end_when_input_closes(process: subprocess.Popen[bytes]) -> None:
    os.read(0, 1)
    for signal_number in (signal.SIGTERM, getattr(signal, "SIGKILL", signal.SIGTERM)):
        with contextlib.suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(process.pid, signal_number)
            else:
                process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(GRACE_S)
    os._exit(0)


def main() -> None:
    """Run the program in the arguments. The last line of output is a NUL and the program's exit status."""
    try:
        process = subprocess.Popen(sys.argv[1:], stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT, process_group=0)
    except OSError as error:
        print(f"{error.strerror}\n\0{CANNOT_START_STATUS}", flush=True)
        return
    threading.Thread(target=_end_when_input_closes, args=(process,)).start()
    with contextlib.suppress(OSError):
        print(f"\n\0{process.wait()}", flush=True)


if __name__ == "__main__":
    main()
