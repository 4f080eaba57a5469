"""What the loop tells its plant at the start, and what the plant says at each scan."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ....emulator.actions import Action
from ....emulator.realtime.pacer import Timing
from ....grid.telemetry.points import Points
from ...definition.scenario import Scenario
from ...plants.interface import AnyPlant, PlantModel
from ...plants.truth import Truth

Batch = list[tuple[float, Action]]


@dataclass(frozen=True)
class Tick:
    """There is one at each scan, and one at the end of a run that does not end on a scan."""

    truth: Truth
    is_scan: bool
    is_last: bool
    timing: Timing


@dataclass(frozen=True)
class PlantSetup:
    """`last_step` is None for a run without end."""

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
        plan, step_s = scenario.plan, scenario.step_s
        last = max(round(duration_s / step_s), 1) if duration_s else None
        return cls(
            model=scenario.plant_model,
            points=scenario.points,
            step_s=step_s,
            steps_per_scan=scenario.steps_per_scan,
            last_step=last,
            load_drift_pct=plan.load_drift_pct,
            seed=plan.seed,
            quasi_static=plan.quasi_static or scenario.plant_model.is_always_quasi_static,
            actions=list(actions),
        )

    def build(self) -> AnyPlant:
        plant = self.model.new_plant(
            step_s=self.step_s, load_drift_pct=self.load_drift_pct, seed=self.seed, quasi_static=self.quasi_static
        )
        for t, action in self.actions:
            plant.schedule(t, action)
        plant.advance(0)
        return plant

    def tick(self, plant: AnyPlant, timing: Timing, undone: int = 0) -> Tick:
        seq, between = divmod(plant.steps, self.steps_per_scan)
        return Tick(
            self.model.truth(plant, self.points, seq, undone), not between, plant.steps == self.last_step, timing
        )
