"""A scenario over seeds and grids of parameters, in lockstep."""

from __future__ import annotations

import contextlib
import hashlib
import io
import itertools
import math
import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.special import betaincinv

from ...grid.errors import GridloopError, InputError
from ...grid.formats.yaml_writer import write_case
from ..definition.options import Options
from ..definition.scenario import Scenario, load_scenario
from ..definition.writer import plan_text
from ..run.rig import Rig
from ..under_test.controller_loader import LoadedController
from ..under_test.programs import Program, words_of
from .pools import run_locally, run_on_dask, usual_workers
from .results_file import ResultsFile
from .trial import Job, Trial

MAX_RUNS, MAX_VARIANTS = 1_000_000, 10_000


def rate(passed: int, runs: int) -> dict[str, Any]:
    """With the exact 95 % interval of Clopper and Pearson."""
    low = float(betaincinv(passed, runs - passed + 1, 0.025)) if passed else 0.0
    high = float(betaincinv(passed + 1, runs - passed, 0.975)) if passed < runs else 1.0
    return {"runs": runs, "passed": passed, "rate": passed / runs if runs else None, "interval": [low, high]}


@dataclass(frozen=True)
class Outcome:
    """`runs` are by parameters and then by seed. `resumed` of them were made earlier, and `planned` are wanted."""

    scenario: str
    runs: tuple[Trial, ...]
    planned: int
    resumed: int

    @property
    def passed(self) -> bool:
        """Every run that was planned has been made, and has passed."""
        return len(self.runs) == self.planned and all(run.passed for run in self.runs)

    def rates(self) -> dict[str, Any]:
        by_name: dict[str, list[bool]] = {}
        for verdict in (each for run in self.runs for each in run.expectations if each.passed is not None):
            by_name.setdefault(verdict.name, []).append(bool(verdict.passed))
        groups = itertools.groupby(self.runs, lambda run: run.parameters)
        counts = Counter[str]()
        for run in self.runs:
            counts.update(run.counts)
        return {
            **_rate_of(run.passed for run in self.runs),
            "errors": sum(run.error is not None for run in self.runs),
            "stable": sum(bool(run.stable) for run in self.runs),
            "not_reached": dict(Counter(v.name for run in self.runs for v in run.expectations if v.passed is None)),
            "estimator": dict(counts),
            "expectations": [{"name": name, **_rate_of(found)} for name, found in by_name.items()],
            "parameters": [{"parameters": key, **_rate_of(r.passed for r in runs)} for key, runs in groups if key],
        }

    def to_json(self) -> dict[str, Any]:
        head = {"scenario": self.scenario, "passed": self.passed, "interrupted": len(self.runs) < self.planned}
        return head | {"resumed": self.resumed, "rates": self.rates(), "runs": [run.to_json() for run in self.runs]}


def _rate_of(verdicts: Iterable[bool]) -> dict[str, Any]:
    found = list(verdicts)
    return rate(sum(found), len(found))


class Campaign:
    """Each combination of the values in `vary` is run `runs` times, with seeds from the scenario's own upwards.

    The keys of `vary` are paths in the scenario file, such as `events.0.for_s`. `controllers` are given as
    `FILE.py:NAME`, and loaded anew for each run. `settings` replace keys of the file. All is checked here, at once.
    """

    def __init__(
        self,
        scenario: str | Path,
        *,
        runs: int = 10,
        vary: Mapping[str, Sequence[object]] | None = None,
        controllers: Sequence[str] = (),
        devices: Sequence[Program] = (),
        **settings: Any,
    ) -> None:
        vary = vary or {}
        count = math.prod(map(len, vary.values()))
        if not (1 <= count <= MAX_VARIANTS and 1 <= runs * count <= MAX_RUNS):
            raise InputError(f"a campaign has 1 to {MAX_RUNS:,} runs, of up to {MAX_VARIANTS:,} combinations")
        for key in (path for path in vary if path == "seed" or settings.get(path) is not None):
            raise InputError(f"{key} cannot be varied, since it is set for the whole campaign")
        loaded_controllers = [LoadedController(name) for name in controllers]
        options = Options(lockstep=True, controllers=loaded_controllers, devices=devices)
        self._jobs: list[tuple[str, Job]] = []
        under_test = _fingerprint_of_programs(controllers, loaded_controllers, options.devices)
        for values in itertools.product(*(dict.fromkeys(map(str, each)) for each in vary.values())):
            parameters = dict(zip(vary, values, strict=True))
            loaded = load_scenario(scenario, parameters, **settings)
            Rig(loaded, options)
            loaded.changed(seed=loaded.plan.seed + runs - 1)
            self.name, self.grid = loaded.plan.name, loaded.grid
            blob, key = pickle.dumps(loaded), _fingerprint(loaded, under_test)
            seeds = range(loaded.plan.seed, loaded.plan.seed + runs)
            self._jobs += [(key, Job(blob, s, parameters, tuple(controllers), tuple(options.devices))) for s in seeds]
        self._done: dict[int, Trial] = {}
        self._resumed = 0

    @property
    def outcome(self) -> Outcome:
        """So far, which is of use after Ctrl-C."""
        return Outcome(self.name, tuple(self._done[k] for k in sorted(self._done)), len(self._jobs), self._resumed)

    def run(
        self,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        results: str | Path | None = None,
        on_progress: Callable[[int, int, int], None] | None = None,
    ) -> Outcome:
        """Each run is added to `results` as it ends, and one that is there already is not made again.

        `on_progress` takes the number of runs that are done, of those that have failed, and of all.
        """
        with ResultsFile(Path(results)) if results else contextlib.nullcontext() as file:
            for k, (key, job) in enumerate(self._jobs):
                if file and (earlier := file.find(key, job)):
                    self._done[k] = earlier
            todo, self._resumed = [k for k in range(len(self._jobs)) if k not in self._done], len(self._done)
            jobs, failed = [self._jobs[k][1] for k in todo], sum(not run.passed for run in self._done.values())
            report = on_progress or (lambda *_: None)
            report(len(self._done), failed, len(self._jobs))
            made = run_on_dask(jobs, scheduler) if scheduler and jobs else run_locally(jobs, workers or usual_workers())
            with contextlib.closing(made):
                for k, trial in made:
                    if isinstance(trial, GridloopError):
                        raise trial
                    self._done[todo[k]], failed = trial, failed + (not trial.passed)
                    if file:
                        file.add(self._jobs[todo[k]][0], trial)
                    report(len(self._done), failed, len(self._jobs))
        return self.outcome


def _fingerprint(scenario: Scenario, under_test: bytes) -> str:
    """Of all that a run depends on, but for its seed."""
    stream = io.StringIO()
    write_case(stream, scenario.grid.network)
    plan = scenario.plan.model_copy(update={"seed": 0, "case": "-", "dyr": None, "map": None})
    stream.write(plan_text(plan) + repr((scenario.stated_duration_s, scenario.map and scenario.map.entries)))
    return hashlib.sha256(stream.getvalue().encode() + under_test).hexdigest()[:32]


def _fingerprint_of_programs(
    names: Sequence[str], controllers: Sequence[LoadedController], devices: Sequence[Program]
) -> bytes:
    """With the contents of their files, so that the results of an earlier version are not used.

    What a script imports cannot be known, so the Python files beside it stand for that.
    """
    digest = hashlib.sha256(repr((list(names), list(devices))).encode())
    files = [file for controller in controllers for file in controller.files]
    for word in (word for device in devices for word in words_of(device)):
        files += sorted(map(str, Path(word).parent.glob("*.py"))) if word.endswith(".py") else [word]
    for name in filter(os.path.isfile, files):
        with contextlib.suppress(OSError), open(name, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.digest()
