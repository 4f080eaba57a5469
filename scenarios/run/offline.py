"""Parts of the loop on their own, with no wire and no pacing."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...ems.models import centre_model_of
from ...ems.models.interface import AnyEstimate, AnyEstimator
from ...ems.monitor_input import operating_point_of
from ...emulator.actions import Clearing
from ...emulator.instruments import Instruments
from ...estimator.estimator import Estimator
from ...grid.cases import Model, load_case
from ...grid.errors import NoSolutionError
from ...grid.model import Grid
from ...grid.telemetry.metering import make_points, true_values
from ...grid.telemetry.scans import Scan
from ...monitor.live.operating_point import OperatingPoint
from .. import events
from ..definition.scenario import Scenario
from ..plants import plant_model_of
from ..plants.interface import AnyPlant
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
        fault = scenario.plant_model.fault(events.Fault(bus=fault_bus))
        actions += zip(FAULT_S, (fault, Clearing(fault)), strict=True)
    plant = scenario.plant_model.new_plant(
        step_s=plan.step_s, load_drift_pct=plan.load_drift_pct, seed=plan.seed, quasi_static=plan.quasi_static
    )
    for t, action in actions:
        plant.schedule(t, action)
    started = time.perf_counter()
    plant.run_for(plan.duration_s or SIMULATED_S)
    return Simulation(plant, time.perf_counter() - started)


def measure(grid: Model, scans: int, seed: int) -> Iterator[Scan]:
    """Noisy scans of the solved case."""
    points = make_points(grid)
    true, instruments = true_values(points, plant_model_of(grid).solved_state()), Instruments(points, seed)
    return (instruments.read(k, k / SCANS_PER_S, true) for k in range(scans))


def snapshot(grid: Grid, seed: int = 0) -> OperatingPoint:
    """What the monitor would take from the estimate of one such scan."""
    (scan,) = measure(grid, 1, seed)
    if (taken := operating_point_of(scan, Estimator(grid).estimate(scan))) is None:
        raise NoSolutionError("the scan gives no good estimate of every bus")
    return taken


def compile_estimator(small_case: str) -> None:
    """Compile the kernels of the estimator for the kind of this bundled case."""
    grid = load_case(small_case)
    centre_model_of(grid).new_estimator().prepare(next(measure(grid, 1, 0)))


def estimate_file(estimator: AnyEstimator, path: Path) -> tuple[int, Iterator[tuple[AnyEstimate, float]]]:
    """How many scans the file has, and each one's estimate with the seconds that it took."""
    scans = centre_model_of(estimator.grid).read_scan_file(path)

    def estimates() -> Iterator[tuple[AnyEstimate, float]]:
        estimator.prepare(scans[0])
        for scan in scans:
            started = time.perf_counter()
            yield estimator.estimate(scan), time.perf_counter() - started

    return len(scans), estimates()
