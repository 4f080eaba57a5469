"""Arguments and exit statuses. The rest is imported only when a command runs, which keeps `--help` quick."""

from __future__ import annotations

import io
import os
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer import Argument, Option

app = typer.Typer(
    help="A power system on your desk: a real-time AC/DC plant whose RTUs speak Modbus and MQTT to a live estimator.",
    epilog="Start with: gridloop run itaipu-tour",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


Layout = Literal["single-bus", "ring", "breaker-and-a-half"]
Protocol = Literal["modbus", "mqtt", "mixed"]

CaseName = Annotated[str, Argument(metavar="CASE", help="A bundled case, or a .yaml, .raw, .pwf, .m or .mat file.")]
ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled scenario or a .yaml file; or a case, undisturbed.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object on standard output, and nothing else.")]
Duration = Annotated[float | None, Option(metavar="S", help="Seconds of the plant's time.")]
Seed = Annotated[int | None, Option(metavar="N", min=0, help="The seed of noise and load drift.")]
Breakers = Annotated[
    Layout | None, Option("--layout", case_sensitive=False, help="The rule by which buses get breakers.")
]
Dyr = Annotated[Path | None, Option(metavar="FILE", help="The dynamic models of a PSS/E RAW case.")]
Substitute = Annotated[bool, Option("--substitute", help="Let typical models stand in for those that the plant lacks.")]
QuasiStatic = Annotated[bool, Option("--quasi-static", help="Go from one equilibrium to the next, for long runs.")]
Method = Annotated[str | None, Option(metavar="NAME", help="The estimator: joint (the default), ia, is or decoupled.")]
Detection = Annotated[
    str | None, Option(metavar="NAME", help="The test for bad data: residual (the default), j or b-hat.")
]
Recover = Annotated[bool, Option("--recover", help="Put a bad reading back at the value that the others give it.")]
Taps = Annotated[str | None, Option(metavar="A,B,..", help="Estimate the taps of these transformers, or of `all`.")]
Pseudo = Annotated[bool, Option("--pseudo", help="Fill what is unobservable with pseudo-measurements.")]
Prefix = Annotated[str, Option(metavar="TEXT", help="The first level of every MQTT topic.")]


@app.command("list")
def list_bundled(as_json: Json = False) -> None:
    """List the bundled cases and scenarios."""
    from . import studies

    studies.list_bundled(as_json)


@app.command()
def run(
    scenario: ScenarioName,
    duration: Duration = None,
    seed: Seed = None,
    speed: Annotated[float, Option(metavar="X", help="Times real time, in a paced run.")] = 1.0,
    lockstep: Annotated[bool, Option("--lockstep", help="As fast as the loop can go, and exactly repeatable.")] = False,
    protocol: Annotated[
        Protocol | None, Option(case_sensitive=False, help="How the control centre reads the RTUs.")
    ] = None,
    modbus_port: Annotated[int | None, Option(metavar="P", min=0, max=65535, help="5020 if free; 0 for any.")] = None,
    mqtt_port: Annotated[int | None, Option(metavar="P", min=0, max=65535, help="1883 if free; 0 for any.")] = None,
    broker: Annotated[
        str | None, Option(metavar="URL", help="Use this broker, mqtt://HOST:PORT, and embed none.")
    ] = None,
    topic_prefix: Prefix = "gridloop",
    layout: Breakers = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    quasi_static: QuasiStatic = False,
    method: Method = None,
    detection: Detection = None,
    recover: Recover = False,
    taps: Taps = None,
    pseudo: Pseudo = False,
    monitor: Annotated[
        bool | None,
        Option(
            "--monitor/--no-monitor", help="Assess security. By default a paced run does, and a lockstep one if asked."
        ),
    ] = None,
    headless: Annotated[bool, Option("--headless", help="No console: only the lines of the log.")] = False,
    as_json: Json = False,
) -> None:
    """Run the whole loop: plant, RTUs, estimator and monitor."""
    from ..scenarios import Options, load_scenario
    from .live import run_live

    options = Options(
        lockstep=lockstep,
        speed=speed,
        modbus_port=modbus_port,
        mqtt_port=mqtt_port,
        broker=broker,
        topic_prefix=topic_prefix,
        monitor=monitor,
    )
    loaded = load_scenario(
        scenario,
        duration_s=duration,
        seed=seed,
        protocol=protocol,
        estimator=_estimator_settings(method, detection, recover, taps, pseudo),
        layout=layout,
        dyr=dyr,
        substitute=substitute or None,
        quasi_static=quasi_static or None,
    )
    raise typer.Exit(0 if run_live(loaded, options, headless, as_json) else 1)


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
    no_q_limits: Annotated[bool, Option("--no-q-limits", help="Ignore the generators' reactive limits.")] = False,
    fixed_controls: Annotated[bool, Option("--fixed-controls", help="Keep taps and shunts as stored.")] = False,
    flat_start: Annotated[bool, Option("--flat-start", help="Do not start from the stored voltages.")] = False,
    dyr: Dyr = None,
    as_json: Json = False,
) -> None:
    """Solve the AC/DC power flow."""
    from ..grid import load_case, solve_power_flow
    from . import studies

    grid = load_case(case, dyr=dyr)
    flow = solve_power_flow(grid, q_limits=not no_q_limits, fixed_controls=fixed_controls, flat_start=flat_start)
    studies.power_flow(grid, flow, as_json)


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
    case: CaseName, layout: Breakers = None, topic_prefix: Prefix = "gridloop", dyr: Dyr = None, as_json: Json = False
) -> None:
    """Print every point, with its Modbus address and MQTT topic, as CSV."""
    from ..scenarios import load_scenario
    from . import studies

    studies.points(load_scenario(case, layout=layout, dyr=dyr), topic_prefix, as_json)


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
    from ..estimator import Estimator
    from ..grid import load_case
    from . import estimates

    settings = _estimator_settings(method, detection, recover, taps, pseudo)
    estimator = Estimator(load_case(case, layout=layout, dyr=dyr), tracking=not no_tracking, **settings)
    estimates.show(estimator, scans, every_point, as_json)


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
    html: Annotated[Path | None, Option(metavar="FILE", help="Write a page of plots.")] = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    as_json: Json = False,
) -> None:
    """Design a PI controller in two stages, for a converter or a transfer function."""
    from .. import tuning
    from ..grid import InputError, load_case
    from .output import say_if_compiling
    from .tuning import coefficients, show

    if case is not None and num is None and den is None:
        grid = load_case(case, dyr=dyr, substitute=substitute)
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


def _estimator_settings(
    method: str | None, detection: str | None, recover: bool, taps: str | None, pseudo: bool
) -> dict[str, Any]:
    """Those that were given."""
    names = taps and tuple(name.strip() for name in taps.split(","))
    given = {"method": method, "detection": detection, "recover": recover, "taps": names, "pseudo": pseudo}
    return {key: value for key, value in given.items() if value}


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="gridloop")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        from ..grid.errors import GridloopError

        if not isinstance(error, GridloopError):
            raise
        from .output import say

        say(f"gridloop: {error}")
        sys.exit(error.exit_status)
