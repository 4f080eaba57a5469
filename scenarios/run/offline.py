"""Parts of the loop on their own, with no wire and no pacing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...ems.models.kinds import AnyEstimate, AnyEstimator, estimator_for
from ...ems.monitor_input import operating_point_of
from ...emulator.actions import Clearing
from ...emulator.instruments import Instruments
from ...estimator.estimator import Estimator
from ...grid.cases import Model, load_case
from ...grid.errors import NoSolutionError
from ...grid.feeder.flow import solve_feeder
from ...grid.feeder.model import Feeder
from ...grid.formats.scan_csv import read_scans
from ...grid.model import Grid
from ...grid.powerflow import operating_point
from ...grid.telemetry.metering import make_points, true_values
from ...grid.telemetry.scans import Scan
from ...monitor.live.operating_point import OperatingPoint
from .. import events
from ..definition.scenario import Scenario
from ..plants.kinds import AnyPlant, plant_for
from ..plants.targets import fault_of
from ..schedule.event_queue import EventQueue

SIMULATED_S = 10.0
FAULT_S = (1.0, 1.1)
SCANS_PER_S = 10


@dataclass(frozen=True)
class Simulation:
    plant: AnyPlant
    compute_s: float


def simulate(scenario: Scenario, fault_bus: str | None = None) -> Simulation:
    """The plant alone, at the plan's own step. Commands act on it directly."""
    plan, script = scenario.plan, EventQueue.of(scenario)
    actions = [*script.actions, *((t, command) for t, command, *_ in script.commands)]
    if fault_bus is not None:
        fault = fault_of(scenario.grid, events.Fault(bus=fault_bus))
        actions += zip(FAULT_S, (fault, Clearing(fault)), strict=True)
    plant = plant_for(scenario.grid, plan.step_s, plan.load_drift_pct, plan.seed, plan.quasi_static)
    for t, action in actions:
        plant.schedule(t, action)
    started = time.perf_counter()
    plant.run_for(plan.duration_s or SIMULATED_S)
    return Simulation(plant, time.perf_counter() - started)


def measure(grid: Model, scans: int, seed: int) -> Iterator[Scan]:
    """Noisy scans of the solved case."""
    points = make_points(grid)
    flow = solve_feeder(grid) if isinstance(grid, Feeder) else operating_point(grid)
    true, instruments = true_values(points, flow.state), Instruments(points, seed)
    return (instruments.read(k, k / SCANS_PER_S, true) for k in range(scans))


def snapshot(grid: Grid, seed: int = 0) -> OperatingPoint:
    """What the monitor would take from the estimate of one such scan."""
    (scan,) = measure(grid, 1, seed)
    if (taken := operating_point_of(scan, Estimator(grid).estimate(scan))) is None:
        raise NoSolutionError("the scan gives no good estimate of every bus")
    return taken


def compile_estimator(for_feeders: bool = False) -> None:
    grid = load_case("feeder" if for_feeders else "nine-bus")
    estimator_for(grid).prepare(next(measure(grid, 1, 0)))


def estimate_file(estimator: AnyEstimator, path: Path) -> tuple[int, Iterator[tuple[AnyEstimate, float]]]:
    """How many scans the file has, and each one's estimate with the seconds that it took.

    A file may have phasors anywhere, or any reading on a feeder. The DC points that it lacks are estimated too.
    """
    known = make_points(estimator.grid, pmus_everywhere=True)
    always = [point for point in known if point.kind.startswith(("dc_", "converter_"))]
    scans = read_scans(path, known, always, estimator.grid if isinstance(estimator.grid, Feeder) else None)

    def estimates() -> Iterator[tuple[AnyEstimate, float]]:
        estimator.prepare(scans[0])
        for scan in scans:
            started = time.perf_counter()
            yield estimator.estimate(scan), time.perf_counter() - started

    return len(scans), estimates()
