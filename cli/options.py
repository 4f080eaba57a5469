"""The arguments and options that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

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
NoQLimits = Annotated[bool, Option("--no-q-limits", help="Ignore the generators' reactive limits.")]
FixedControls = Annotated[bool, Option("--fixed-controls", help="Keep taps and shunts as stored.")]
FlatStart = Annotated[bool, Option("--flat-start", help="Do not start from the stored voltages.")]
Html = Annotated[Path | None, Option(metavar="FILE", help="Write a page of plots.")]
SecurityFile = Annotated[Path | None, Option(metavar="FILE", help="Contingencies and criteria, in YAML.")]
MinDamping = Annotated[float | None, Option(metavar="PCT", help="The least damping; by default 3.")]
MinMargin = Annotated[float | None, Option(metavar="PCT", help="The least load margin; by default 5.")]
Clearing = Annotated[float | None, Option(metavar="S", help="The length of faults that state none; by default 0.1.")]
