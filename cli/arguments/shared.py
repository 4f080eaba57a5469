"""The arguments and options that several commands take."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from .groups import Group


def port_option(help: str) -> Any:
    return Option(metavar="P", min=0, max=65535, help=help)


def output_option(help: str, *other_names: str) -> Any:
    return Option("--output", "-o", *other_names, metavar="FILE", help=help)


def split_commas(values: Iterable[str] | None) -> list[str]:
    """Return the items of a repeatable option, each of whose values may list several with commas."""
    return [word.strip() for value in values or () for word in value.split(",") if word.strip()]


CaseName = Annotated[
    str, Argument(metavar="CASE", help="A bundled case, or a .yaml, .raw, .pwf, .dss, .m or .mat file.")
]
ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A bundled scenario or a .yaml file; or a case, undisturbed.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object on standard output, and nothing else.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Write a page of plots.")]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Write the verdicts as JUnit XML.")]
Prefix = Annotated[str, Option(metavar="TEXT", help="The first level of every MQTT topic.")]
Map = Annotated[Path | None, Option("--map", metavar="FILE", help="Your own register map, as CSV or xlsx.")]


@dataclass(frozen=True)
class CaseFlags(Group):
    """Flags that say how a case is read. They are arguments of `load_case`, and keys of a scenario."""

    layout: Annotated[
        Literal["single-bus", "ring", "breaker-and-a-half"] | None,
        Option(
            metavar="NAME", case_sensitive=False, help="How buses get breakers: single-bus, ring or breaker-and-a-half."
        ),
    ] = None
    dyr: Annotated[Path | None, Option(metavar="FILE", help="The dynamic models of a PSS/E RAW case.")] = None
    substitute: Annotated[
        bool, Option("--substitute", help="Let typical dynamic models stand in for those that the plant lacks.")
    ] = False


@dataclass(frozen=True)
class ScenarioFlags(Group):
    """Flags that override a scenario's length, seed and kind of simulation."""

    duration_s: Annotated[
        float | None, Option("--duration", metavar="S", help="Seconds of the plant's time, in place of the scenario's.")
    ] = None
    seed: Annotated[int | None, Option(metavar="N", min=0, help="The seed of noise and load drift.")] = None
    quasi_static: Annotated[
        bool, Option("--quasi-static", help="Go from one equilibrium to the next, for long runs.")
    ] = False


@dataclass(frozen=True)
class EstimatorFlags(Group):
    """Flags that become arguments of `Estimator`."""

    method: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The estimator: joint (the default), ia, is or decoupled. On a feeder: wls (the default), sweep, "
            "branch-current or admittance.",
        ),
    ] = None
    detection: Annotated[
        str | None, Option(metavar="NAME", help="The test for bad data: residual (the default), j or b-hat.")
    ] = None
    recover: Annotated[
        bool, Option("--recover", help="Put a bad reading back at the value that the others give it.")
    ] = False
    taps: Annotated[
        str | None, Option(metavar="A,B,..", help="Estimate the taps of these transformers, or of `all`.")
    ] = None
    pseudo: Annotated[bool, Option("--pseudo", help="Fill what is unobservable with pseudo-measurements.")] = False

    def given(self) -> dict[str, Any]:
        settings = super().given() | {"taps": tuple(split_commas([self.taps or ""]))}
        return {key: value for key, value in settings.items() if value}


@dataclass(frozen=True)
class ConnectionFlags(Group):
    """Flags for the pace, addresses and ports, which become fields of `Options`."""

    speed: Annotated[float, Option(metavar="X", help="Times real time, in a paced run.")] = 1.0
    host: Annotated[str, Option(metavar="ADDRESS", help="Where the servers listen.")] = "127.0.0.1"
    allow_write: Annotated[
        list[str] | None,
        Option(metavar="ADDRESS", help="An address or network that may write over Modbus; repeatable."),
    ] = None
    modbus_port: Annotated[int | None, port_option("The RTUs' Modbus TCP port: 5020 if free; 0 for any.")] = None
    serial: Annotated[str | None, Option(metavar="DEVICE[,19200,8E1]", help="Modbus RTU on this serial port.")] = None
    mqtt_port: Annotated[int | None, port_option("The embedded broker's port: 1883 if free; 0 for any.")] = None
    broker: Annotated[
        str | None, Option(metavar="URL", help="Use this broker, mqtt[s]://HOST:PORT, and embed none.")
    ] = None
    broker_ca: Annotated[
        Path | None, Option(metavar="FILE", help="The authority of the broker's certificate, as PEM.")
    ] = None
    broker_certificate: Annotated[
        Path | None, Option(metavar="FILE", help="A client certificate and its key, for the broker, as PEM.")
    ] = None
    topic_prefix: Prefix = "gridloop"


@dataclass(frozen=True)
class UnderTestFlags(Group):
    """Flags that name the controllers and programs under test."""

    controllers: Annotated[
        list[str] | None,
        Option("--controller", metavar="FILE.py:NAME", help="A Python callable to call at each scan; repeatable."),
    ] = None
    devices: Annotated[
        list[str] | None, Option("--device", metavar="COMMAND", help="A program to start, and to test; repeatable.")
    ] = None
