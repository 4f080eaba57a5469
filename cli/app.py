"""Arguments and exit statuses. The rest is imported only when a command runs, which keeps `--help` quick."""

from __future__ import annotations

import errno
import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

from . import running
from .options import (
    Breakers,
    CaseName,
    Clearing,
    Detection,
    Duration,
    Dyr,
    FixedControls,
    FlatStart,
    Html,
    Json,
    Map,
    Method,
    MinDamping,
    MinMargin,
    NoQLimits,
    Prefix,
    Pseudo,
    QuasiStatic,
    Recover,
    ScenarioName,
    SecurityFile,
    Seed,
    Substitute,
    Taps,
    estimator_settings,
)

app = typer.Typer(
    help="A power system on your desk: a real-time AC/DC plant whose RTUs speak Modbus and MQTT to a live estimator.",
    epilog="Start with: gridloop run itaipu-tour",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


@app.command("list")
def list_bundled(as_json: Json = False) -> None:
    """List the bundled cases and scenarios."""
    from . import studies

    studies.list_bundled(as_json)


for _name, _help in running.LOOP_COMMANDS.items():
    app.command(_name, help=_help)(running.run)
for _command in (running.campaign, running.report, running.replay, running.export):
    app.command()(_command)


@app.command()
def simulate(
    scenario: ScenarioName,
    duration: Duration = None,
    step: Annotated[
        float | None, Option(metavar="S", help="The time step; 0.005 unless the scenario says otherwise.")
    ] = None,
    fault_bus: Annotated[str | None, Option(metavar="BUS", help="A bolted fault there, from 1.0 s to 1.1 s.")] = None,
    quasi_static: QuasiStatic = False,
    seed: Seed = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    as_json: Json = False,
) -> None:
    """Run the plant alone, as fast as it goes."""
    from ..scenarios import load_scenario
    from . import studies

    loaded = load_scenario(
        scenario,
        duration_s=duration,
        step_s=step,
        seed=seed,
        dyr=dyr,
        substitute=substitute or None,
        quasi_static=quasi_static or None,
    )
    studies.simulate(loaded, fault_bus, as_json)


@app.command()
def powerflow(
    case: CaseName,
    no_q_limits: NoQLimits = False,
    fixed_controls: FixedControls = False,
    flat_start: FlatStart = False,
    dyr: Dyr = None,
    as_json: Json = False,
) -> None:
    """Solve the power flow: AC/DC, or three-phase on a feeder."""
    from ..grid import load_case
    from . import studies

    studies.power_flow(load_case(case, dyr=dyr), not no_q_limits, fixed_controls, flat_start, as_json)


@app.command()
def check(case: CaseName, dyr: Dyr = None, as_json: Json = False) -> None:
    """Say what was read, approximated and ignored, and what looks wrong."""
    from ..grid import load_case
    from . import files

    files.check(load_case(case, dyr=dyr), as_json)


@app.command()
def convert(
    case: CaseName,
    target: Annotated[Path | None, Argument(metavar="[OUT.yaml]", help="Standard output if left out.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="The same as OUT.yaml.")] = None,
    layout: Breakers = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    as_json: Json = False,
) -> None:
    """Write a case in gridloop's own YAML format."""
    from ..grid import load_case
    from . import files

    files.convert(load_case(case, layout=layout, dyr=dyr, substitute=substitute), case, output or target, as_json)


@app.command()
def points(
    case: CaseName,
    register_map: Map = None,
    layout: Breakers = None,
    topic_prefix: Prefix = "gridloop",
    dyr: Dyr = None,
    as_json: Json = False,
) -> None:
    """Print every point, with its Modbus address and MQTT topic, as CSV; or your own map, as it was read."""
    from ..scenarios import load_scenario
    from . import studies

    studies.points(load_scenario(case, layout=layout, dyr=dyr, map=register_map), topic_prefix, as_json)


@app.command()
def measure(
    case: CaseName,
    seed: Seed = None,
    scans: Annotated[int, Option(metavar="N", min=1, max=1_000_000, help="How many scans, 0.1 s apart.")] = 1,
    layout: Breakers = None,
    dyr: Dyr = None,
    as_json: Json = False,
) -> None:
    """Print noisy scans of the solved case, as CSV."""
    from ..grid import load_case
    from . import studies

    studies.measure(load_case(case, layout=layout, dyr=dyr), scans, seed or 0, as_json)


@app.command()
def estimate(
    case: CaseName,
    scans: Annotated[Path, Argument(metavar="SCANS.csv", help="One reading a row, as `gridloop measure` prints them.")],
    method: Method = None,
    detection: Detection = None,
    recover: Recover = False,
    taps: Taps = None,
    pseudo: Pseudo = False,
    every_point: Annotated[bool, Option("--points", help="Give each point's estimate and its deviation too.")] = False,
    no_tracking: Annotated[bool, Option("--no-tracking", help="Solve each scan alone, from a flat start.")] = False,
    layout: Breakers = None,
    dyr: Dyr = None,
    as_json: Json = False,
) -> None:
    """Estimate the state from a file of scans, and name the bad data."""
    from ..grid import load_case
    from ..scenarios.parts import estimator_for
    from . import estimates

    settings = estimator_settings(method, detection, recover, taps, pseudo)
    estimator = estimator_for(load_case(case, layout=layout, dyr=dyr), tracking=not no_tracking, **settings)
    estimates.show(estimator, scans, every_point, as_json)


@app.command()
def assess(
    case: CaseName,
    only: Annotated[
        list[str] | None, Option(metavar="NAME", help="n-1, transient, voltage or modes; or several, with commas.")
    ] = None,
    security: SecurityFile = None,
    min_damping: MinDamping = None,
    min_margin: MinMargin = None,
    clearing: Clearing = None,
    no_q_limits: NoQLimits = False,
    fixed_controls: FixedControls = False,
    flat_start: FlatStart = False,
    html: Html = None,
    layout: Breakers = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    as_json: Json = False,
) -> None:
    """Judge a case: N-1, and transient, voltage and small-signal stability."""
    from ..grid import load_case, with_security
    from ..grid.cases import balanced
    from .security import show_assessment

    grid = balanced(load_case(case, layout=layout, dyr=dyr, substitute=substitute), "assess", "check")
    grid = with_security(grid, security, **_criteria(min_damping, min_margin, clearing))
    names = [name for each in only or () for name in each.split(",")]
    options = {"q_limits": not no_q_limits, "fixed_controls": fixed_controls, "flat_start": flat_start}
    show_assessment(grid, case, names, html, as_json, **options)


@app.command()
def transfer(
    case: CaseName,
    method: Annotated[
        Literal["simple", "fuzzy"], Option(case_sensitive=False, help="Cap the transfer, or limit single generators.")
    ] = "simple",
    from_area: Annotated[str | None, Option(metavar="AREA", help="The one that sends.")] = None,
    to_area: Annotated[str | None, Option(metavar="AREA", help="The one that receives.")] = None,
    free_taps: Annotated[bool, Option("--free-taps", help="Let every tap that has a range move.")] = False,
    with_n1: Annotated[bool, Option("--with-n1", help="Ask for static N-1 security too.")] = False,
    security: SecurityFile = None,
    min_damping: MinDamping = None,
    min_margin: MinMargin = None,
    clearing: Clearing = None,
    html: Html = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the case at the limit.")
    ] = None,
    layout: Breakers = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    as_json: Json = False,
) -> None:
    """Find how much can securely go from one area to another."""
    from ..grid import load_case, with_security
    from ..grid.cases import balanced
    from .security import show_transfer

    stated: dict[str, Any] = {"free_taps": True, "held_taps": ()} if free_taps else {}
    stated |= {"from_area": from_area, "to_area": to_area} if from_area or to_area else {}
    stated |= {"with_n1": True} if with_n1 else {}
    grid = balanced(load_case(case, layout=layout, dyr=dyr, substitute=substitute), "transfer")
    grid = with_security(grid, security, transfer=stated, **_criteria(min_damping, min_margin, clearing))
    show_transfer(grid, case, method, html, output, as_json)


@app.command()
def tune(
    case: Annotated[
        str | None, Argument(metavar="[CASE]", help="With --converter; or else give --num and --den.")
    ] = None,
    converter: Annotated[str | None, Option(metavar="NAME", help="The converter whose current loop is tuned.")] = None,
    num: Annotated[
        str | None, Option(metavar="A,B,..", help="N of the loop C N / (D + C N), highest power first.")
    ] = None,
    den: Annotated[str | None, Option(metavar="A,B,..", help="D of that loop.")] = None,
    kp: Annotated[float | None, Option(metavar="X", help="Fix the first stage at this gain.")] = None,
    overshoot: Annotated[float, Option(metavar="PCT", help="The design criterion.")] = 30.0,
    damping: Annotated[float | None, Option(metavar="RATIO", help="List the gains for it; by default 0.5912.")] = None,
    html: Html = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    as_json: Json = False,
) -> None:
    """Design a PI controller in two stages, for a converter or a transfer function."""
    from .. import tuning
    from ..grid import InputError, load_case
    from ..grid.cases import balanced
    from .output import say_if_compiling
    from .tuning import coefficients, show

    if case is not None and num is None and den is None:
        grid = balanced(load_case(case, dyr=dyr, substitute=substitute), "tune")
        if converter is None:
            raise InputError("give --converter; this case has " + (", ".join(grid.dc.converters) or "none"))
        say_if_compiling("emulator")
        design = tuning.tune_converter(grid, converter, kp, overshoot_pct=overshoot, damping_ratio=damping)
        show(design, f"The current controller of {converter} in {Path(case).name}", html, as_json)
    elif case is None and converter is None and num is not None and den is not None:
        loop = tuning.Loop.of(coefficients("--num", num), coefficients("--den", den))
        design = tuning.tune(loop, kp, overshoot_pct=overshoot, damping_ratio=damping)
        show(design, "A PI controller for the given transfer function", html, as_json)
    else:
        raise InputError("give a CASE with --converter, or else --num and --den")


def _criteria(min_damping: float | None, min_margin: float | None, clearing: float | None) -> dict[str, Any]:
    """Those that were given, as keys of `security`."""
    given = (
        ("modes", "min_damping_pct", min_damping),
        ("voltage", "min_margin_pct", min_margin),
        ("transient", "clearing_s", clearing),
    )
    return {group: {key: value} for group, key, value in given if value is not None}


def main() -> None:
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
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno != errno.EPIPE:
            print(f"gridloop: {error.filename or 'the output'} cannot be written: {error.strerror}", file=sys.stderr)
            sys.exit(3)
    except Exception as error:
        from ..grid.errors import GridloopError

        if not isinstance(error, GridloopError):
            raise
        from .output import say

        say(f"gridloop: {error}")
        sys.exit(error.exit_status)
