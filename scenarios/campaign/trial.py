"""One run of a campaign, wherever it is made."""

from __future__ import annotations

import asyncio
import functools
import pickle
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from ...grid.errors import GridloopError, InputError, NoSolutionError
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..expectations.verdicts import Verdict
from ..run.rig import Rig
from ..under_test.controller_loader import LoadedController
from ..under_test.programs import DeviceError, Program


class Job(NamedTuple):
    """What a worker needs for one run.

    The scenario travels whole, as a pickle, so that a worker needs none of its files. Controllers and devices go by
    name.
    """

    scenario: bytes
    seed: int
    parameters: dict[str, str]
    controllers: tuple[str, ...]
    devices: tuple[Program, ...]


@dataclass(frozen=True)
class Trial:
    """The result of one run of a campaign.

    `error` is why a run could not be finished. It then has no digest, and has not passed.
    """

    seed: int
    parameters: dict[str, str]
    passed: bool = False
    digest: str | None = None
    error: str | None = None
    stable: bool | None = None
    wall_s: float = 0.0
    expectations: tuple[Verdict, ...] = ()
    counts: dict[str, int] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> Trial:
        return cls(**document | {"expectations": tuple(map(Verdict.from_json, document["expectations"]))})


@functools.cache
def _limit_to_one_thread() -> None:
    """Limit the linear algebra to one thread, since a sum in several may round in another way.

    The limit is never lifted, because runs share a worker's process.
    """
    threadpool_limits(1)


def run_trial(job: Job) -> Trial | GridloopError:
    """Make one run.

    A fault of the run itself gives a trial that has failed. A fault of the input or the machine is returned as its
    error.
    """
    _limit_to_one_thread()
    try:
        scenario: Scenario = pickle.loads(job.scenario).changed(seed=job.seed)
        controllers = [LoadedController(name) for name in job.controllers]
        options = Options(lockstep=True, modbus_port=0, mqtt_port=0, controllers=controllers, devices=job.devices)
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            return runner.run(_run(Rig(scenario, options), Trial(job.seed, job.parameters)))
    except GridloopError as error:
        return error


async def _run(rig: Rig, trial: Trial) -> Trial:
    try:
        async with rig:
            summary = await rig.run()
    except (DeviceError, InputError, NoSolutionError) as error:
        return replace(trial, error=str(error))
    detections = summary.detections
    estimator = summary.to_json()["estimator"]
    counts = {key: estimator[key] for key in ("scans", "good", "injected", "detected")}
    return replace(
        trial,
        passed=summary.passed,
        digest=summary.digest,
        stable=summary.stable,
        wall_s=round(summary.timing.wall_s, 3),
        expectations=tuple(replace(verdict, trace=verdict.abridged) for verdict in summary.verdicts),
        counts=counts | {"false_alarms": len(detections.false_alarms)},
    )
