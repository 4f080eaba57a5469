"""Runs the four security assessments on one operating point."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

from ...emulator.devices.selection import rating_mva
from ...emulator.plant import Plant
from ...grid.cases import Model, require_balanced
from ...grid.errors import InputError, unknown_name_message
from ...grid.model import Grid
from ...grid.powerflow import PowerFlow, solve_power_flow
from ...grid.topology import Topology
from ...grid.variants import with_changed_records
from .contingencies import Outage, case_contingencies
from .modal import ModalResult, assess_modes
from .n1 import StaticResult, assess_static
from .results import Progress, Result, json_number, no_progress
from .transient import TransientResult, assess_transient
from .voltage import VoltageResult, assess_voltage

Check = Literal["n-1", "transient", "voltage", "modes"]
CHECKS: tuple[Check, ...] = get_args(Check)


@dataclass(frozen=True)
class Study:
    """An operating point to be assessed, with the options that its power flow was solved with.

    `switched_off` has the `auto` points of the controllers that are off.
    """

    flow: PowerFlow
    q_limits: bool = True
    fixed_controls: bool = False
    switched_off: tuple[str, ...] = ()
    progress: Progress = no_progress

    def at(self, flow: PowerFlow) -> Study:
        """Return the same study at another operating point."""
        return replace(self, flow=flow)

    @property
    def grid(self) -> Grid:
        return self.flow.state.topology.grid

    @cached_property
    def plant(self) -> Plant:
        """The plant, at rest at this operating point. Its loads do not follow their curves."""
        plant = Plant(self.grid, start=self.flow, load_curves=False)
        for point in self.switched_off:
            if point in plant.points.position:
                plant.command(point, 0)
        return plant

    def check(self, name: str, cct_count: int = 3, outages: Sequence[Outage] | None = None) -> Result:
        """Run one assessment.

        The worst `cct_count` faults get their critical clearing time. `outages` replace the case's contingencies.
        """
        progress = self.progress
        if name == "n-1":
            return assess_static(
                self.flow,
                q_limits=self.q_limits,
                fixed_controls=self.fixed_controls,
                outages=outages,
                progress=progress,
            )
        if name == "transient":
            return assess_transient(self.plant, outages=outages, cct_count=cct_count, progress=progress)
        if name == "voltage":
            progress("Voltage stability", 0, 1)
            return assess_voltage(self.plant)
        progress("Modes", 0, 1)
        return assess_modes(self.plant)


@dataclass(frozen=True)
class Assessment:
    """The results of `assess`. An assessment that was not asked for is None.

    It is `secure` if all the others are, and no limit is violated before any outage.
    """

    flow: PowerFlow
    notes: tuple[str, ...]
    n1: StaticResult | None = None
    transient: TransientResult | None = None
    voltage: VoltageResult | None = None
    modes: ModalResult | None = None

    @property
    def results(self) -> list[Result]:
        return [result for result in (self.n1, self.transient, self.voltage, self.modes) if result]

    @property
    def secure(self) -> bool:
        return all(result.secure for result in self.results) and not (self.n1 and self.n1.present)

    def to_json(self) -> dict[str, Any]:
        verdicts = [
            {
                "name": result.name,
                "secure": result.secure,
                "margin": json_number(result.margin),
                "unit": result.unit,
                "text": result.text,
            }
            for result in self.results
        ]
        document: dict[str, Any] = {"secure": self.secure, "assessments": verdicts}
        for result in self.results:
            document |= result.to_json()
        return document


def assess(
    grid: Model,
    only: Iterable[str] = CHECKS,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    flat_start: bool = False,
    progress: Progress = no_progress,
) -> Assessment:
    """Solve the power flow and judge it by the case's `security`.

    `only` chooses among n-1, transient, voltage and modes.
    """
    grid = require_balanced(grid, "assess")
    names = checks_named(only)
    case_contingencies(grid)  # refuses a wrong contingency before any long work
    flow = solve_power_flow(grid, q_limits=q_limits, fixed_controls=fixed_controls, flat_start=flat_start)
    study = Study(flow, q_limits, fixed_controls, progress=progress)
    notes = (*study.grid.network.caveats, *flow.notes) if names == ["n-1"] else study.plant.notes
    results: dict[str, Any] = {name.replace("-", ""): study.check(name, cct_count=5) for name in names}
    return Assessment(flow, notes, **results)


def checks_named(names: Iterable[str]) -> list[Check]:
    """Return the assessments with these names in their usual order, or all of them if none is named."""
    if isinstance(names, str):
        names = [names]
    wanted = [name.strip().lower().replace("n1", "n-1") for name in names]
    for name in wanted:
        if name not in CHECKS:
            raise InputError(unknown_name_message("assessment", name, CHECKS))
    return [name for name in CHECKS if name in wanted or not wanted]


def with_ratings(flow: PowerFlow) -> PowerFlow:
    """Return the flow on a grid that states each machine's rating, as the plant takes it at this operating point.

    Otherwise a redispatch would resize a machine whose rating the case leaves out.
    """
    state = flow.state
    grid = state.topology.grid
    pairs = zip(grid.network.generators, (state.generation * grid.base_mva).tolist(), strict=True)
    ratings = {k: {"rating_mva": rating_mva(unit, power, grid.base_mva)} for k, (unit, power) in enumerate(pairs)}
    topology = Topology(with_changed_records(grid, generators=ratings), state.topology.closed)
    return replace(flow, solution=replace(state, topology=topology))
