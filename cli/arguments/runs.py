"""The arguments of the commands that run the loop, or work on its recordings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from .groups import Group
from .protocols import MasterProtocol, PortFlags, given_ports
from .shared import (
    CaseFlags,
    ConnectionFlags,
    EstimatorFlags,
    Json,
    Junit,
    Map,
    ScenarioFlags,
    ScenarioName,
    UnderTestFlags,
    output_option,
    port_option,
)

RecordingFile = Annotated[Path, Argument(metavar="FILE", help="A recording, from --record.")]
PointPatterns = Annotated[
    list[str] | None, Option("--points", metavar="A,B,..", help="Points, in which * stands for any text.")
]


@dataclass(frozen=True)
class RtuFlags(Group):
    """Flags that override the keys of a scenario that concern its RTUs."""

    protocol: MasterProtocol = None
    map: Map = None
    select_before_operate: Annotated[
        bool, Option("--select-before-operate", help="Every command needs a selection first.")
    ] = False


@dataclass(frozen=True)
class RunFlags(Group):
    """Flags for the clock, the monitor and the recording, which become fields of `Options`."""

    lockstep: Annotated[bool, Option("--lockstep", help="As fast as the loop can go, and exactly repeatable.")] = False
    sockets: Annotated[bool, Option("--sockets", help="In lockstep, send every frame through the sockets.")] = False
    join: Annotated[int, Option(metavar="N", min=0, help="In lockstep, wait for so many devices from outside.")] = 0
    device_timeout_s: Annotated[
        float, Option("--device-timeout", metavar="S", help="In lockstep, how long a device may take over its turn.")
    ] = 30.0
    monitor: Annotated[
        bool | None,
        Option(
            "--monitor/--no-monitor",
            help="Assess security. By default a paced run does, and a lockstep one if its scenario asks.",
        ),
    ] = None
    respond: Annotated[
        bool | None,
        Option("--respond/--no-respond", help="Play the scenario's scripted response. By default all but `drill` do."),
    ] = None
    record: Annotated[Path | None, Option(metavar="FILE", help="Keep the run in this SQLite file.")] = None
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the recording if it exists.")] = False
    rtu_host: Annotated[str | None, Option(metavar="HOST", help="Where the RTUs are; by default on this machine.")] = (
        None
    )


def run(
    context: typer.Context,
    scenario: ScenarioName,
    scenario_flags: ScenarioFlags,
    run_flags: RunFlags,
    connection_flags: ConnectionFlags,
    ports: PortFlags,
    rtu_flags: RtuFlags,
    under_test: UnderTestFlags,
    case_flags: CaseFlags,
    estimator_flags: EstimatorFlags,
    wait: Annotated[
        bool | None,
        Option(
            "--wait/--no-wait",
            help="Wait for Begin on a page, and stay for the debrief. By default it does, "
            "unless --duration, --lockstep or --json is given.",
        ),
    ] = None,
    console_port: Annotated[
        int | None,
        port_option("The console's port: 8420 if free; 0 for any. In lockstep there is none unless it is given."),
    ] = None,
    headless: Annotated[bool, Option("--headless", help="No console and no panel: only the lines of the log.")] = False,
    junit: Junit = None,
    as_json: Json = False,
) -> None:
    """Run the loop, or the part of it that the command's name stands for: `run`, `drill`, `plant` or `ems`."""
    from ...scenarios import Options, load_scenario
    from ...scenarios.under_test.controller_loader import LoadedController
    from ..live import DisplayOptions, run_live
    from ..output import check_target, stdout_to_stderr

    check_target(junit, scenario, ".xml")
    with stdout_to_stderr():
        controllers = [LoadedController(name) for name in under_test.controllers or ()]
    is_drill = context.info_name == "drill"
    parts: dict[str | None, Literal["whole", "plant", "ems"]] = {"plant": "plant", "ems": "ems"}
    options = Options(
        part=parts.get(context.info_name, "whole"),
        ports=given_ports(ports),
        controllers=controllers,
        devices=under_test.devices or (),
        **{"respond": not is_drill} | run_flags.given() | connection_flags.given(),
    )
    loaded = load_scenario(
        scenario, estimator=estimator_flags.given(), **scenario_flags.given(), **rtu_flags.given(), **case_flags.given()
    )
    if wait is None:
        wait = not (run_flags.lockstep or as_json or scenario_flags.duration_s)
    display = DisplayOptions(headless=headless, console_port=console_port, drill=is_drill, wait=wait)
    passed = run_live(loaded, options, display, junit, as_json)
    raise typer.Exit(0 if passed else 1)


def campaign(
    scenario: ScenarioName,
    scenario_flags: ScenarioFlags,
    under_test: UnderTestFlags,
    case_flags: CaseFlags,
    runs: Annotated[int, Option(metavar="N", min=1, help="Runs of each combination, from --seed upwards.")] = 10,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,..", help="A key of the scenario, such as events.0.for_s=0.1,0.2; repeatable."),
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, max=1024, help="Local processes; by default one for each core.")
    ] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    results: Annotated[
        Path | None, Option(metavar="FILE", help="Add each run to this file, and skip those that are in it.")
    ] = None,
    register_map: Map = None,
    junit: Junit = None,
    as_json: Json = False,
) -> None:
    """Run a scenario over seeds and parameters; give pass rates."""
    from ...scenarios import Campaign
    from ..campaigns import parse_vary, run_campaign
    from ..output import check_target, stdout_to_stderr

    check_target(junit, scenario, ".xml")
    with stdout_to_stderr():
        settings = scenario_flags.given() | under_test.given() | case_flags.given()
        planned = Campaign(scenario, runs=runs, vary=parse_vary(vary or ()), map=register_map, **settings)
    passed = run_campaign(
        planned, workers=workers, scheduler=scheduler, results=results, junit_file=junit, as_json=as_json
    )
    raise typer.Exit(0 if passed else 1)


def report(
    file: RecordingFile,
    target: Annotated[
        Path | None, output_option("The page to write; by default, beside the recording.", "--html")
    ] = None,
    points: PointPatterns = None,
    junit: Junit = None,
    as_json: Annotated[bool, Option("--json", help="Print the summary, and write a page only if it is named.")] = False,
) -> None:
    """Make one HTML page of a recording.

    It has the verdicts, a timeline and plots, to which --points adds.
    """
    from .. import recordings

    recordings.report(file, target, points or (), junit, as_json)


def replay(
    file: RecordingFile,
    estimator_flags: EstimatorFlags,
    connection_flags: ConnectionFlags,
    ports: PortFlags,
    on_wire: Annotated[bool, Option("--wire", help="Serve the scans on Modbus and MQTT, at their pace.")] = False,
    as_json: Json = False,
) -> None:
    """Estimate a recording's scans again, or put them on the wire.

    The options from --speed to --topic-prefix go with --wire, and those of the estimator without it.
    """
    from ...grid import InputError
    from ...scenarios import Options
    from .. import recordings

    options = Options(ports=given_ports(ports), **connection_flags.given())
    if on_wire and estimator_flags.given():
        raise InputError("the estimator's settings have no part in a replay on the wire")
    if on_wire:
        recordings.replay_on_wire(file, options, as_json)
    elif (
        connection_flags.modbus_port
        or connection_flags.mqtt_port
        or connection_flags.serial
        or connection_flags.broker
        or options.ports
    ):
        raise InputError("ports and brokers go with --wire")
    else:
        recordings.estimate_again(file, estimator_flags.given(), as_json)


def export(
    file: RecordingFile,
    target: Annotated[
        Path | None, output_option("A .csv, or a COMTRADE .cfg; by default, CSV on standard output.")
    ] = None,
    file_format: Annotated[
        Literal["csv", "comtrade"] | None,
        Option("--format", case_sensitive=False, help="By default, as the name of the output ends."),
    ] = None,
    what: Annotated[
        Literal["scans", "truth", "readings", "estimate", "commands", "events", "alarms", "log", "timing"] | None,
        Option(case_sensitive=False, help="By default the scans, or for COMTRADE the truth."),
    ] = None,
    points: PointPatterns = None,
    as_json: Json = False,
) -> None:
    """Write a recording as CSV or COMTRADE."""
    from .. import recordings

    recordings.export(file, target, file_format, what, points or (), as_json)
