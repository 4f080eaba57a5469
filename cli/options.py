"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

Layout = Literal["single-bus", "ring", "breaker-and-a-half"]
Protocol = Literal["modbus", "mqtt", "mixed"]

CaseName = Annotated[
    str, Argument(metavar="CASE", help="A bundled case, or a .yaml, .raw, .pwf, .dss, .m or .mat file.")
]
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
Method = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="The estimator: joint (the default), ia, is or decoupled. On a feeder: wls (the default), sweep, "
        "branch-current or admittance.",
    ),
]
Detection = Annotated[
    str | None, Option(metavar="NAME", help="The test for bad data: residual (the default), j or b-hat.")
]
Recover = Annotated[bool, Option("--recover", help="Put a bad reading back at the value that the others give it.")]
Taps = Annotated[str | None, Option(metavar="A,B,..", help="Estimate the taps of these transformers, or of `all`.")]
Pseudo = Annotated[bool, Option("--pseudo", help="Fill what is unobservable with pseudo-measurements.")]
Prefix = Annotated[str, Option(metavar="TEXT", help="The first level of every MQTT topic.")]
NoQLimits = Annotated[bool, Option("--no-q-limits", help="Ignore the generators' reactive limits.")]
FixedControls = Annotated[bool, Option("--fixed-controls", help="Keep taps and shunts as stored.")]
FlatStart = Annotated[bool, Option("--flat-start", help="Do not start from the stored voltages.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Write a page of plots.")]
SecurityFile = Annotated[Path | None, Option(metavar="FILE", help="Contingencies and criteria, in YAML.")]
MinDamping = Annotated[float | None, Option(metavar="PCT", help="The least damping; by default 3.")]
MinMargin = Annotated[float | None, Option(metavar="PCT", help="The least load margin; by default 5.")]
Clearing = Annotated[float | None, Option(metavar="S", help="The length of faults that state none; by default 0.1.")]
Speed = Annotated[float, Option(metavar="X", help="Times real time, in a paced run.")]
Host = Annotated[str, Option(metavar="ADDRESS", help="Where the servers listen.")]
AllowWrite = Annotated[
    list[str] | None, Option(metavar="ADDRESS", help="An address or network that may write over Modbus.")
]
ModbusPort = Annotated[int | None, Option(metavar="P", min=0, max=65535, help="5020 if free; 0 for any.")]
MqttPort = Annotated[int | None, Option(metavar="P", min=0, max=65535, help="1883 if free; 0 for any.")]
Serial = Annotated[str | None, Option(metavar="DEVICE[,19200,8E1]", help="Modbus RTU on this serial port.")]
Map = Annotated[Path | None, Option("--map", metavar="FILE", help="Your own register map, as CSV or xlsx.")]
Broker = Annotated[str | None, Option(metavar="URL", help="Use this broker, mqtt[s]://HOST:PORT, and embed none.")]
BrokerCa = Annotated[Path | None, Option(metavar="FILE", help="The authority of the broker's certificate, as PEM.")]
BrokerCertificate = Annotated[Path | None, Option(metavar="FILE", help="Our own certificate and key, as PEM.")]
Controllers = Annotated[
    list[str] | None, Option("--controller", metavar="FILE.py:NAME", help="A Python callable to call at each scan.")
]
Devices = Annotated[list[str] | None, Option("--device", metavar="COMMAND", help="A program to start, and to test.")]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Write the verdicts as JUnit XML.")]


def estimator_settings(
    method: str | None, detection: str | None, recover: bool, taps: str | None, pseudo: bool
) -> dict[str, Any]:
    """Those that were given."""
    names = taps and tuple(name.strip() for name in taps.split(","))
    given = {"method": method, "detection": detection, "recover": recover, "taps": names, "pseudo": pseudo}
    return {key: value for key, value in given.items() if value}
