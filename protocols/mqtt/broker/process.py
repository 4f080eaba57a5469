"""The embedded broker's process. It is run by its path and imports nothing of gridloop, which keeps it small."""

from __future__ import annotations

import contextlib
import json
import logging
import os
import sys
import tempfile
import threading
from pathlib import Path

from iotcore import IotCoreBroker

# rumqttd keeps a log of past messages for each filter; the segments bound it. A subscriber further behind loses some.
CONFIG = """
id = 0
[router]
max_connections = 1000
max_outgoing_packet_count = 200
max_segment_size = 4194304
max_segment_count = 4
[v4.1]
name = "v4"
listen = {endpoint}
next_connection_delay_ms = 1
[v4.1.connections]
connection_timeout_ms = 10000
max_payload_size = 16777216
max_inflight_count = 100
dynamic_filters = true
"""
LOGIN = "[v4.1.connections.auth]\n{user} = {password}\n"


def _end_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


def main() -> None:
    """Run the broker until the parent closes our standard input.

    It says that it is ready, and only then reads its address, so that the port was free a moment ago.
    The password is on disk for a moment, in a folder that only its owner can read.
    """
    logging.disable()
    with contextlib.suppress(BrokenPipeError):
        os.write(1, b"ready\n")
    if line := sys.stdin.buffer.readline():
        settings = {key: json.dumps(text, ensure_ascii=False) for key, text in json.loads(line).items() if text}
        template = CONFIG + LOGIN if "password" in settings else CONFIG
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "broker.toml")
            path.write_text(template.format(**settings), encoding="utf-8")
            broker = IotCoreBroker(config_path=str(path))
        threading.Thread(target=_end_with_parent, daemon=True).start()
        broker.run_forever()


if __name__ == "__main__":
    main()
