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
FAULT_START_S = 1.0
FAULT_END_S = 1.1
SCANS_PER_S = 10


@dataclass(frozen=True)
class Simulation:
    """A plant that has run alone, and the wall time that this took."""

    plant: AnyPlant
    compute_s: float


def simulate(scenario: Scenario, fault_bus: str | None = None) -> Simulation:
    """Run the plant alone, at the plan's own step, with a short fault at `fault_bus` if one is named.

    The scenario's commands act on the plant directly.
    """
    plan = scenario.plan
    event_queue = EventQueue.of(scenario)
    actions = event_queue.take_actions()
    actions += [(scheduled.t, scheduled.command) for scheduled in event_queue.commands]
    if fault_bus is not None:
        fault = scenario.plant_model.fault(events.Fault(bus=fault_bus))
        actions += [(FAULT_START_S, fault), (FAULT_END_S, Clearing(fault))]
    plant = scenario.plant_model.new_plant(
        step_s=plan.step_s, load_drift_pct=plan.load_drift_pct, seed=plan.seed, quasi_static=plan.quasi_static
    )
    for t, action in actions:
        plant.schedule(t, action)
    started = time.perf_counter()
    plant.run_for(plan.duration_s or SIMULATED_S)
    return Simulation(plant, time.perf_counter() - started)


def measure(grid: Model, scans: int, seed: int) -> Iterator[Scan]:
    """Return this many noisy scans of the solved case."""
    points = make_points(grid)
    exact = true_values(points, plant_model_of(grid).solved_state())
    instruments = Instruments(points, seed)
    return (instruments.read(seq, seq / SCANS_PER_S, exact) for seq in range(scans))


def estimated_operating_point(grid: Grid, seed: int = 0) -> OperatingPoint:
    """Return the operating point that the monitor would take from the estimate of one noisy scan of the case."""
    (scan,) = measure(grid, scans=1, seed=seed)
    operating_point = operating_point_of(scan, Estimator(grid).estimate(scan))
    if operating_point is None:
        raise NoSolutionError("the scan gives no good estimate of every bus")
    return operating_point


def compile_estimator(small_case: str) -> None:
    """Compile the kernels of the estimator for the kind of this bundled case."""
    grid = load_case(small_case)
    centre_model_of(grid).new_estimator().prepare(next(measure(grid, scans=1, seed=0)))


def estimate_file(estimator: AnyEstimator, path: Path) -> tuple[int, Iterator[tuple[AnyEstimate, float]]]:
    """Return how many scans the file has, and each one's estimate with the seconds that it took."""
    scans = centre_model_of(estimator.grid).read_scan_file(path)

    def estimates() -> Iterator[tuple[AnyEstimate, float]]:
        estimator.prepare(scans[0])
        for scan in scans:
            started = time.perf_counter()
            yield estimator.estimate(scan), time.perf_counter() - started

    return len(scans), estimates()
