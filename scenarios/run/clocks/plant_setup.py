"""What a clock gives its plant at the start, and what the plant reports at each scan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ....emulator.actions import Action
from ....emulator.realtime.pacer import Timing
from ....grid.telemetry.points import Points
from ...definition.scenario import Scenario
from ...plants.interface import AnyPlant, PlantModel
from ...plants.truth import Truth

# Actions for the plant, each with its time.
Batch = list[tuple[float, Action]]


@dataclass(frozen=True)
class Tick:
    """The plant's report to its clock.

    There is one at each scan, and one at the end of a run that does not end on a scan.
    """

    truth: Truth
    is_scan: bool
    is_last: bool
    timing: Timing


@dataclass(frozen=True)
class PlantSetup:
    """All that is needed to build the plant, here or in another process.

    `last_step` is None for a run without end.
    """

    model: PlantModel[Any]
    points: Points
    step_s: float
    steps_per_scan: int
    last_step: int | None
    load_drift_pct: float
    seed: int
    quasi_static: bool
    actions: Batch

    @classmethod
    def of(cls, scenario: Scenario, actions: Batch, duration_s: float | None) -> PlantSetup:
        plan = scenario.plan
        step_s = scenario.step_s
        last_step = max(round(duration_s / step_s), 1) if duration_s else None
        return cls(
            model=scenario.plant_model,
            points=scenario.points,
            step_s=step_s,
            steps_per_scan=scenario.steps_per_scan,
            last_step=last_step,
            load_drift_pct=plan.load_drift_pct,
            seed=plan.seed,
            quasi_static=plan.quasi_static or scenario.plant_model.is_always_quasi_static,
            actions=list(actions),
        )

    def build(self) -> AnyPlant:
        """Return the plant at t = 0, with its actions scheduled and its kernels ready."""
        plant = self.model.new_plant(
            step_s=self.step_s, load_drift_pct=self.load_drift_pct, seed=self.seed, quasi_static=self.quasi_static
        )
        for t, action in self.actions:
            plant.schedule(t, action)
        plant.advance(0)
        return plant

    def steps_left(self, plant: AnyPlant, at_most: int) -> int:
        """Return `at_most`, or the number of steps to the end of the run if that is fewer."""
        if self.last_step is None:
            return at_most
        return min(at_most, self.last_step - plant.steps)

    def tick(self, plant: AnyPlant, timing: Timing, undone: int = 0) -> Tick:
        """Return the plant's report at its present step. `undone` counts the scans that a rewind has discarded."""
        seq, steps_since_scan = divmod(plant.steps, self.steps_per_scan)
        return Tick(
            truth=self.model.truth(plant, self.points, seq, undone),
            is_scan=steps_since_scan == 0,
            is_last=plant.steps == self.last_step,
            timing=timing,
        )
