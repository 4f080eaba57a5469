"""The `gridloop` command with the toy protocol in its table: `python -m support.toy_protocol ARGUMENTS`."""

from gridloop.protocols.registry import PROTOCOLS
from support import toy_protocol

PROTOCOLS["toy"] = toy_protocol.PROTOCOL  # the one line

from gridloop.cli import main  # noqa: E402

main()
