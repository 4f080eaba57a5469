"""The commands, and their exit statuses. Each imports its work only when it runs, which keeps `--help` quick."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated

import typer

from .arguments import runs, studies
from .arguments.groups import expand_groups
from .arguments.shared import EstimatorFlags

_EXIT_CANNOT_WRITE = 3

app = typer.Typer(
    help="A power system on your desk: a real-time AC/DC plant whose RTUs speak Modbus and MQTT to a live estimator.",
    epilog="Start with `gridloop run itaipu-tour`. `gridloop COMMAND --help` lists its options.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _print_version(is_requested: bool) -> None:
    if is_requested:
        from importlib.metadata import version

        print(f"gridloop {version('gridloop')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    pass


def _add_command(name: str, command: Callable[..., None], help: str | None = None, without: str = "") -> None:
    """Register a command. `without` names the options that would have no effect on it, with spaces between them."""
    app.command(name, help=help)(expand_groups(command, without.split()))


_add_command("list", studies.list_bundled)
_add_command("run", runs.run, "Run the whole loop: plant, RTUs, estimator and monitor.", without="wait rtu_host")
_add_command(
    "drill",
    runs.run,
    "Run an operator drill in the browser.\n\nIt prints a link for the trainee, and one for the instructor.",
    without="rtu_host",
)
_add_command(
    "plant",
    runs.run,
    "Run the plant and its RTUs, for your own EMS or SCADA.\n\nIt has no estimator, monitor or console.",
    without="wait rtu_host protocol monitor controllers " + " ".join(field.name for field in fields(EstimatorFlags)),
)
_add_command(
    "ems",
    runs.run,
    "Run the estimator and the monitor, on your own RTUs.\n\nIt polls --rtu-host at --modbus-port, or the devices of "
    "--map. With only --broker or --mqtt-port, it reads MQTT. `gridloop plant` can stand in for the RTUs. It follows "
    "the wall clock, and leaves a scenario's events and expectations out.",
    without="wait quasi_static lockstep sockets devices join device_timeout_s respond allow_write junit",
)
_add_command("campaign", runs.campaign)
_add_command("report", runs.report)
_add_command("replay", runs.replay)
_add_command("export", runs.export)
_add_command("simulate", studies.simulate)
_add_command("powerflow", studies.powerflow, without="layout substitute")
_add_command("check", studies.check, without="layout substitute")
_add_command("convert", studies.convert)
_add_command("points", studies.points, without="substitute")
_add_command("measure", studies.measure, without="substitute")
_add_command("estimate", studies.estimate, without="substitute")
_add_command("assess", studies.assess)
_add_command("transfer", studies.transfer)
_add_command("tune", studies.tune, without="layout")
_add_command("schema", studies.schema)


def main() -> None:
    """Run the command line. A gridloop error, or a failure to write, becomes a message and an exit status."""
    # The matrices are small, and threads that wait for a busy core would take many times as long over them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        try:
            app(prog_name="gridloop")
        finally:
            sys.stdout.flush()
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        # Python flushes standard output again at exit, which must not fail a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno != errno.EPIPE:
            print(f"gridloop: {error.filename or 'the output'} cannot be written: {error.strerror}", file=sys.stderr)
            sys.exit(_EXIT_CANNOT_WRITE)
    except Exception as error:
        from ..grid.errors import GridloopError

        if not isinstance(error, GridloopError):
            raise
        from .output import print_messages

        print_messages(f"gridloop: {error}")
        sys.exit(error.exit_status)
