"""The arguments of the commands that run the loop, or work on its recordings."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Literal

import typer
from typer import Argument, Option

from .options import (
    AllowWrite,
    Breakers,
    Broker,
    BrokerCa,
    BrokerCertificate,
    Controllers,
    Detection,
    Devices,
    Duration,
    Dyr,
    Host,
    Json,
    Junit,
    Map,
    Method,
    ModbusPort,
    MqttPort,
    Prefix,
    Protocol,
    Pseudo,
    QuasiStatic,
    Recover,
    ScenarioName,
    Seed,
    Serial,
    Speed,
    Substitute,
    Taps,
    estimator_settings,
)

RecordingFile = Annotated[Path, Argument(metavar="FILE", help="A recording, from --record.")]
PointPatterns = Annotated[
    list[str] | None, Option("--points", metavar="A,B,..", help="Points, in which * stands for any text.")
]
LOOP_COMMANDS = {
    "run": "Run the whole loop: plant, RTUs, estimator and monitor.",
    "drill": "Run a drill in the browser, with a link for the trainee and one for the instructor.",
    "plant": "Run the plant and its RTUs alone, for your own EMS or SCADA master.",
    "ems": "Run the estimator and the monitor alone, on your own RTUs or on `gridloop plant`.",
}


def run(
    context: typer.Context,
    scenario: ScenarioName,
    duration: Duration = None,
    seed: Seed = None,
    speed: Speed = 1.0,
    lockstep: Annotated[bool, Option("--lockstep", help="As fast as the loop can go, and exactly repeatable.")] = False,
    sockets: Annotated[bool, Option("--sockets", help="In lockstep, send every frame through the sockets.")] = False,
    protocol: Annotated[
        Protocol | None, Option(case_sensitive=False, help="How the control centre reads the RTUs.")
    ] = None,
    host: Host = "127.0.0.1",
    allow_write: AllowWrite = None,
    rtu_host: Annotated[str | None, Option(metavar="HOST", help="For ems: where the RTUs are.")] = None,
    modbus_port: ModbusPort = None,
    mqtt_port: MqttPort = None,
    serial: Serial = None,
    register_map: Map = None,
    select_before_operate: Annotated[
        bool, Option("--select-before-operate", help="Every command needs a selection first.")
    ] = False,
    broker: Broker = None,
    broker_ca: BrokerCa = None,
    broker_certificate: BrokerCertificate = None,
    topic_prefix: Prefix = "gridloop",
    controller: Controllers = None,
    device: Devices = None,
    join: Annotated[int, Option(metavar="N", min=0, help="In lockstep, wait for so many devices from outside.")] = 0,
    device_timeout: Annotated[float, Option(metavar="S", help="How long a device may take over its turn.")] = 30.0,
    record: Annotated[Path | None, Option(metavar="FILE", help="Keep the run in this SQLite file.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the recording if it exists.")] = False,
    junit: Junit = None,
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
    respond: Annotated[
        bool | None,
        Option("--respond/--no-respond", help="Play the scenario's scripted response. By default all but `drill` do."),
    ] = None,
    wait: Annotated[
        bool | None,
        Option(
            "--wait/--no-wait",
            help="For drill: wait for Begin on a page, and stay for the debrief. By default it does, "
            "unless --duration, --lockstep or --json is given.",
        ),
    ] = None,
    console_port: Annotated[
        int | None, Option(metavar="P", min=0, max=65535, help="8420 if free; 0 for any. In lockstep, only if given.")
    ] = None,
    headless: Annotated[bool, Option("--headless", help="No console and no panel: only the lines of the log.")] = False,
    as_json: Json = False,
) -> None:
    from ..scenarios import Options, load_scenario
    from ..scenarios.controller_files import LoadedController
    from .live import Showing, run_live
    from .output import check_target, messages_only

    check_target(junit, scenario, ".xml")
    with messages_only():
        controllers = [LoadedController(name) for name in controller or ()]
    options = Options(
        part="plant" if context.info_name == "plant" else "ems" if context.info_name == "ems" else "whole",
        lockstep=lockstep,
        sockets=sockets,
        speed=speed,
        host=host,
        allow_write=allow_write or (),
        rtu_host=rtu_host,
        modbus_port=modbus_port,
        mqtt_port=mqtt_port,
        serial=serial,
        broker=broker,
        broker_ca=broker_ca,
        broker_certificate=broker_certificate,
        topic_prefix=topic_prefix,
        monitor=monitor,
        respond=context.info_name != "drill" if respond is None else respond,
        controllers=controllers,
        devices=device or (),
        join=join,
        device_timeout_s=device_timeout,
        record=record,
        overwrite=overwrite,
    )
    loaded = load_scenario(
        scenario,
        duration_s=duration,
        seed=seed,
        protocol=protocol,
        map=register_map,
        select_before_operate=select_before_operate or None,
        estimator=estimator_settings(method, detection, recover, taps, pseudo),
        layout=layout,
        dyr=dyr,
        substitute=substitute or None,
        quasi_static=quasi_static or None,
    )
    waits = not (lockstep or as_json or duration) if wait is None else wait
    showing = Showing(headless, console_port, context.info_name == "drill", waits)
    raise typer.Exit(0 if run_live(loaded, options, showing, junit, as_json) else 1)


def campaign(
    scenario: ScenarioName,
    runs: Annotated[int, Option(metavar="N", min=1, help="Seeds for each combination of parameters.")] = 10,
    seed: Annotated[int | None, Option(metavar="N", min=0, help="The first seed; each run adds 1.")] = None,
    duration: Duration = None,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=A,B,..", help="A key of the scenario, such as events.0.for_s=0.1,0.2.")
    ] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, max=1024, help="Local processes; one a core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    results: Annotated[
        Path | None, Option(metavar="FILE", help="Add each run to this file, and skip those that are in it.")
    ] = None,
    controller: Controllers = None,
    device: Devices = None,
    junit: Junit = None,
    register_map: Map = None,
    layout: Breakers = None,
    dyr: Dyr = None,
    substitute: Substitute = False,
    quasi_static: QuasiStatic = False,
    as_json: Json = False,
) -> None:
    """Run a scenario in lockstep over seeds and parameters, and give the rates."""
    from ..scenarios import Campaign
    from .campaigns import parse_vary, run_campaign
    from .output import check_target, messages_only

    check_target(junit, scenario, ".xml")
    with messages_only():
        planned = Campaign(
            scenario,
            runs=runs,
            vary=parse_vary(vary or ()),
            controllers=controller or (),
            devices=device or (),
            seed=seed,
            duration_s=duration,
            map=register_map,
            layout=layout,
            dyr=dyr,
            substitute=substitute or None,
            quasi_static=quasi_static or None,
        )
    raise typer.Exit(0 if run_campaign(planned, workers, scheduler, results, junit, as_json) else 1)


def report(
    file: RecordingFile,
    output: Annotated[
        Path | None, Option("--output", "-o", "--html", metavar="FILE", help="By default, beside the recording.")
    ] = None,
    points: PointPatterns = None,
    junit: Junit = None,
    as_json: Annotated[bool, Option("--json", help="Print the summary, and write a page only if it is named.")] = False,
) -> None:
    """Make one HTML page of a recording: verdicts, timeline and plots."""
    from . import recordings

    recordings.report(file, output, points or (), junit, as_json)


def replay(
    file: RecordingFile,
    wire: Annotated[bool, Option("--wire", help="Serve the scans on Modbus and MQTT, at their pace.")] = False,
    speed: Speed = 1.0,
    host: Host = "127.0.0.1",
    allow_write: AllowWrite = None,
    modbus_port: ModbusPort = None,
    mqtt_port: MqttPort = None,
    serial: Serial = None,
    broker: Broker = None,
    broker_ca: BrokerCa = None,
    broker_certificate: BrokerCertificate = None,
    topic_prefix: Prefix = "gridloop",
    method: Method = None,
    detection: Detection = None,
    recover: Recover = False,
    taps: Taps = None,
    pseudo: Pseudo = False,
    as_json: Json = False,
) -> None:
    """Feed a recording's scans to the estimator again, or put them on the wire."""
    from ..grid import InputError
    from ..scenarios import Options
    from . import recordings

    settings = estimator_settings(method, detection, recover, taps, pseudo)
    options = Options(
        speed=speed,
        host=host,
        allow_write=allow_write or (),
        modbus_port=modbus_port,
        mqtt_port=mqtt_port,
        serial=serial,
        broker=broker,
        broker_ca=broker_ca,
        broker_certificate=broker_certificate,
        topic_prefix=topic_prefix,
    )
    if wire and settings:
        raise InputError("the estimator's settings have no part in a replay on the wire")
    if wire:
        recordings.replay_on_wire(file, options, as_json)
    elif modbus_port or mqtt_port or serial or broker:
        raise InputError("ports and brokers go with --wire")
    else:
        recordings.estimate_again(file, settings, as_json)


def export(
    file: RecordingFile,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="A .csv, or a COMTRADE .cfg; else standard output.")
    ] = None,
    file_format: Annotated[
        Literal["csv", "comtrade"] | None,
        Option("--format", case_sensitive=False, help="By default, as the name ends."),
    ] = None,
    what: Annotated[
        Literal["scans", "truth", "readings", "estimate", "commands", "events", "alarms", "log", "timing"] | None,
        Option(case_sensitive=False, help="By default the scans, or for COMTRADE the truth."),
    ] = None,
    points: PointPatterns = None,
    as_json: Json = False,
) -> None:
    """Write a recording as CSV or COMTRADE."""
    from . import recordings

    recordings.export(file, output, file_format, what, points or (), as_json)
