"""The arguments of the commands that work on a case, with no wire."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from .groups import Group
from .protocols import ListedProtocol
from .shared import (
    CaseFlags,
    CaseName,
    EstimatorFlags,
    Html,
    Json,
    Map,
    Prefix,
    ScenarioFlags,
    ScenarioName,
    output_option,
    split_commas,
)


@dataclass(frozen=True)
class PowerFlowFlags(Group):
    """Flags that become arguments of `solve_power_flow`."""

    no_q_limits: Annotated[bool, Option("--no-q-limits", help="Ignore the generators' reactive limits.")] = False
    fixed_controls: Annotated[bool, Option("--fixed-controls", help="Keep taps and shunts as stored.")] = False
    flat_start: Annotated[bool, Option("--flat-start", help="Do not start from the stored voltages.")] = False

    def given(self) -> dict[str, Any]:
        settings = super().given()
        return {"q_limits": not settings.pop("no_q_limits", False), **settings}


@dataclass(frozen=True)
class CriteriaFlags(Group):
    """Flags for the security criteria, which become arguments of `with_security`."""

    file: Annotated[Path | None, Option("--security", metavar="FILE", help="Contingencies and criteria, in YAML.")] = (
        None
    )
    min_damping_pct: Annotated[
        float | None, Option("--min-damping", metavar="PCT", help="The least damping of a mode; by default 3.")
    ] = None
    min_margin_pct: Annotated[
        float | None, Option("--min-margin", metavar="PCT", help="The least load margin; by default 5.")
    ] = None
    clearing_s: Annotated[
        float | None, Option("--clearing", metavar="S", help="The length of faults that state none; by default 0.1.")
    ] = None

    def given(self) -> dict[str, Any]:
        """Return the criteria that were given, each under the name of its assessment."""
        criteria = super().given()
        for key, assessment in (
            ("min_damping_pct", "modes"),
            ("min_margin_pct", "voltage"),
            ("clearing_s", "transient"),
        ):
            if key in criteria:
                criteria[assessment] = {key: criteria.pop(key)}
        return criteria


def list_bundled(as_json: Json = False) -> None:
    """List the bundled cases, scenarios and drills."""
    from .. import files

    files.list_bundled(as_json)


def schema(
    kind: Annotated[
        Literal["case", "scenario", "security"],
        Argument(metavar="KIND", case_sensitive=False, help="case (a grid or a feeder), scenario or security."),
    ],
    as_json: Annotated[bool, Option("--json", help="It is JSON in any case.")] = False,
) -> None:
    """Print the JSON Schema of a kind of file, for your editor.

    Save it, as in `gridloop schema case > case.schema.json`, and start the YAML file with this line:

    \b
    # yaml-language-server: $schema=case.schema.json
    """
    from ...scenarios.definition.schemas import schema_text

    print(schema_text(kind), end="")


def simulate(
    scenario: ScenarioName,
    scenario_flags: ScenarioFlags,
    case_flags: CaseFlags,
    step: Annotated[
        float | None, Option(metavar="S", help="The time step; 0.005 unless the scenario says otherwise.")
    ] = None,
    fault_bus: Annotated[str | None, Option(metavar="BUS", help="A bolted fault there, from 1.0 s to 1.1 s.")] = None,
    as_json: Json = False,
) -> None:
    """Run the plant alone, as fast as it goes.

    It runs for 10 s, unless the scenario or --duration says otherwise, and prints its last state.
    """
    from ...scenarios import load_scenario
    from .. import studies

    studies.simulate(
        load_scenario(scenario, step_s=step, **scenario_flags.given(), **case_flags.given()), fault_bus, as_json
    )


def powerflow(case: CaseName, flow: PowerFlowFlags, case_flags: CaseFlags, as_json: Json = False) -> None:
    """Solve the power flow: AC/DC, or three-phase on a feeder."""
    from ...grid import load_case
    from .. import studies

    studies.power_flow(load_case(case, **case_flags.given()), as_json, **flow.given())


def check(case: CaseName, case_flags: CaseFlags, as_json: Json = False) -> None:
    """Say what was read of a case, and what looks wrong.

    It also lists what was approximated or ignored, and tries the power flow.
    """
    from ...grid import load_case
    from .. import files

    files.check(load_case(case, **case_flags.given()), as_json)


def convert(
    case: CaseName,
    case_flags: CaseFlags,
    positional_target: Annotated[
        Path | None, Argument(metavar="[OUT.yaml]", help="Standard output if left out.")
    ] = None,
    target: Annotated[Path | None, output_option("The same as OUT.yaml.")] = None,
    as_json: Json = False,
) -> None:
    """Write a case in gridloop's own YAML format."""
    from ...grid import load_case
    from .. import files

    files.convert(load_case(case, **case_flags.given()), case, target or positional_target, as_json)


def points(
    case: CaseName,
    case_flags: CaseFlags,
    register_map: Map = None,
    topic_prefix: Prefix = "gridloop",
    protocol: ListedProtocol = None,
    as_json: Json = False,
) -> None:
    """Print each point's Modbus address and MQTT topic, as CSV.

    With --map, it checks your own map and prints it as it was read.
    """
    from ...scenarios import load_scenario
    from .. import studies

    studies.points(load_scenario(case, map=register_map, **case_flags.given()), topic_prefix, protocol, as_json)


def measure(
    case: CaseName,
    case_flags: CaseFlags,
    scans: Annotated[int, Option(metavar="N", min=1, max=1_000_000, help="How many scans, 0.1 s apart.")] = 1,
    seed: Annotated[int, Option(metavar="N", min=0, help="The seed of the noise.")] = 0,
    as_json: Json = False,
) -> None:
    """Print noisy scans of the solved case, as CSV."""
    from ...grid import load_case
    from .. import studies

    studies.measure(load_case(case, **case_flags.given()), scans, seed, as_json)


def estimate(
    case: CaseName,
    scans: Annotated[Path, Argument(metavar="SCANS.csv", help="One reading a row, as `gridloop measure` prints them.")],
    estimator_flags: EstimatorFlags,
    case_flags: CaseFlags,
    every_point: Annotated[bool, Option("--points", help="Give each point's estimate and its deviation too.")] = False,
    no_tracking: Annotated[bool, Option("--no-tracking", help="Solve each scan alone, from a flat start.")] = False,
    as_json: Json = False,
) -> None:
    """Estimate the state from a file of scans; name the bad data."""
    from ...ems.models import centre_model_of
    from ...grid import load_case
    from .. import estimates

    model = centre_model_of(load_case(case, **case_flags.given()))
    estimator = model.new_estimator(tracking=not no_tracking, **estimator_flags.given())
    estimates.show_estimates(estimator, scans, every_point, as_json)


def assess(
    case: CaseName,
    criteria: CriteriaFlags,
    flow: PowerFlowFlags,
    case_flags: CaseFlags,
    only: Annotated[
        list[str] | None, Option(metavar="NAME", help="n-1, transient, voltage or modes; or several, with commas.")
    ] = None,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Judge the security of a case.

    The assessments are N-1, and transient, voltage and small-signal stability. The exit status is 0 either way.
    """
    from ...grid import load_case, with_security
    from ...grid.cases import require_balanced
    from ..security import show_assessment

    grid = with_security(require_balanced(load_case(case, **case_flags.given()), "assess", "check"), **criteria.given())
    show_assessment(grid, case, split_commas(only), html, as_json, **flow.given())


def transfer(
    case: CaseName,
    criteria: CriteriaFlags,
    case_flags: CaseFlags,
    method: Annotated[
        Literal["simple", "fuzzy"], Option(case_sensitive=False, help="Cap the transfer, or limit single generators.")
    ] = "simple",
    from_area: Annotated[str | None, Option(metavar="AREA", help="The area that sends.")] = None,
    to_area: Annotated[str | None, Option(metavar="AREA", help="The area that receives.")] = None,
    free_taps: Annotated[bool, Option("--free-taps", help="Let every tap that has a range move.")] = False,
    with_n1: Annotated[bool, Option("--with-n1", help="Ask for static N-1 security too.")] = False,
    html: Html = None,
    target: Annotated[Path | None, output_option("Write the case at the limit, as YAML.")] = None,
    as_json: Json = False,
) -> None:
    """Find how much can securely go from one area to another.

    It needs the `opf` extra.
    """
    from ...grid import load_case, with_security
    from ...grid.cases import require_balanced
    from ..security import show_transfer

    settings: dict[str, Any] = {}
    if free_taps:
        settings |= {"free_taps": True, "held_taps": ()}
    if from_area or to_area:
        settings |= {"from_area": from_area, "to_area": to_area}
    if with_n1:
        settings["with_n1"] = True
    grid = with_security(
        require_balanced(load_case(case, **case_flags.given()), "transfer"), transfer=settings, **criteria.given()
    )
    show_transfer(grid, case, method, html, target, as_json)


def tune(
    *,
    case: Annotated[
        str | None, Argument(metavar="[CASE]", help="With --converter; or else give --num and --den.")
    ] = None,
    converter: Annotated[str | None, Option(metavar="NAME", help="The converter whose current loop is tuned.")] = None,
    num: Annotated[
        str | None, Option(metavar="A,B,..", help="N of the loop C N / (D + C N), highest power first.")
    ] = None,
    den: Annotated[str | None, Option(metavar="A,B,..", help="D of that loop.")] = None,
    kp: Annotated[float | None, Option(metavar="X", help="Fix the first stage at this proportional gain.")] = None,
    overshoot: Annotated[float, Option(metavar="PCT", help="The most overshoot that a design may have.")] = 30.0,
    damping: Annotated[
        float | None, Option(metavar="RATIO", help="List the gains that give this damping ratio; by default 0.5912.")
    ] = None,
    case_flags: CaseFlags,
    html: Html = None,
    as_json: Json = False,
) -> None:
    """Design a PI controller for a converter or a given loop."""
    from ... import tuning
    from ...grid import InputError, load_case
    from ...grid.cases import require_balanced
    from ..output import announce_if_compiling
    from ..tuning import parse_coefficients, show_design

    if case is not None and num is None and den is None:
        grid = require_balanced(load_case(case, **case_flags.given()), "tune")
        if converter is None:
            raise InputError("give --converter; this case has " + (", ".join(grid.dc.converters) or "none"))
        announce_if_compiling("emulator")
        design = tuning.tune_converter(grid, converter, kp, overshoot_pct=overshoot, damping_ratio=damping)
        show_design(design, f"The current controller of {converter} in {Path(case).name}", html, as_json)
    elif case is None and converter is None and num is not None and den is not None:
        loop = tuning.Loop.of(parse_coefficients("--num", num), parse_coefficients("--den", den))
        design = tuning.tune(loop, kp, overshoot_pct=overshoot, damping_ratio=damping)
        show_design(design, "A PI controller for the given transfer function", html, as_json)
    else:
        raise InputError("give a CASE with --converter, or else --num and --den")
