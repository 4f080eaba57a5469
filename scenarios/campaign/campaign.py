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
from ..under_test.programs import Program, command_words
from .pools import default_worker_count, run_locally, run_on_dask
from .results_file import ResultsFile
from .trial import Job, Trial

MAX_RUNS = 1_000_000
MAX_VARIANTS = 10_000


def rate(passed: int, runs: int) -> dict[str, Any]:
    """Return the rate of passes, with the exact 95 % interval of Clopper and Pearson."""
    low = float(betaincinv(passed, runs - passed + 1, 0.025)) if passed else 0.0
    high = float(betaincinv(passed + 1, runs - passed, 0.975)) if passed < runs else 1.0
    return {"runs": runs, "passed": passed, "rate": passed / runs if runs else None, "interval": [low, high]}


@dataclass(frozen=True)
class Outcome:
    """The runs of a campaign, in the order of their parameters and then of their seeds.

    `resumed` of them were made earlier, and `planned` is how many are wanted.
    """

    scenario: str
    runs: tuple[Trial, ...]
    planned: int
    resumed: int

    @property
    def passed(self) -> bool:
        """Whether every run that was planned has been made, and has passed."""
        return len(self.runs) == self.planned and all(run.passed for run in self.runs)

    def rates(self) -> dict[str, Any]:
        """Return the rate of passes: of all runs, of each expectation, and of each combination of parameters."""
        passes_by_name: dict[str, list[bool]] = {}
        not_reached = Counter[str]()
        estimator_counts = Counter[str]()
        for run in self.runs:
            estimator_counts.update(run.counts)
            for verdict in run.expectations:
                if verdict.passed is None:
                    not_reached[verdict.name] += 1
                else:
                    passes_by_name.setdefault(verdict.name, []).append(bool(verdict.passed))
        by_parameters = [
            {"parameters": parameters, **_rate_of(run.passed for run in runs)}
            for parameters, runs in itertools.groupby(self.runs, lambda run: run.parameters)
            if parameters
        ]
        return {
            **_rate_of(run.passed for run in self.runs),
            "errors": sum(run.error is not None for run in self.runs),
            "stable": sum(bool(run.stable) for run in self.runs),
            "not_reached": dict(not_reached),
            "estimator": dict(estimator_counts),
            "expectations": [{"name": name, **_rate_of(passes)} for name, passes in passes_by_name.items()],
            "parameters": by_parameters,
        }

    def to_json(self) -> dict[str, Any]:
        head = {"scenario": self.scenario, "passed": self.passed, "interrupted": len(self.runs) < self.planned}
        return head | {"resumed": self.resumed, "rates": self.rates(), "runs": [run.to_json() for run in self.runs]}


def _rate_of(verdicts: Iterable[bool]) -> dict[str, Any]:
    passes = list(verdicts)
    return rate(sum(passes), len(passes))


class Campaign:
    """Runs a scenario many times in lockstep, over seeds and parameters.

    Each combination of the values in `vary` is run `runs` times, with seeds from the scenario's own upwards.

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
        for path in vary:
            if path == "seed" or settings.get(path) is not None:
                raise InputError(f"{path} cannot be varied, since it is set for the whole campaign")
        loaded_controllers = [LoadedController(name) for name in controllers]
        options = Options(lockstep=True, controllers=loaded_controllers, devices=devices)
        self._jobs: list[tuple[str, Job]] = []  # each with its fingerprint
        under_test = _fingerprint_of_programs(controllers, loaded_controllers, options.devices)
        distinct_values = [dict.fromkeys(map(str, values)) for values in vary.values()]
        for values in itertools.product(*distinct_values):
            parameters = dict(zip(vary, values, strict=True))
            loaded = load_scenario(scenario, parameters, **settings)
            # These two are made only for the checks that they make.
            Rig(loaded, options)
            loaded.changed(seed=loaded.plan.seed + runs - 1)
            self.name = loaded.plan.name
            self.grid = loaded.grid
            pickled = pickle.dumps(loaded)
            fingerprint = _fingerprint(loaded, under_test)
            for seed in range(loaded.plan.seed, loaded.plan.seed + runs):
                job = Job(pickled, seed, parameters, controllers=tuple(controllers), devices=tuple(options.devices))
                self._jobs.append((fingerprint, job))
        self._done: dict[int, Trial] = {}
        self._resumed = 0

    @property
    def outcome(self) -> Outcome:
        """The outcome so far, which is of use after Ctrl-C."""
        runs = tuple(self._done[number] for number in sorted(self._done))
        return Outcome(self.name, runs, planned=len(self._jobs), resumed=self._resumed)

    def run(
        self,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
        results: str | Path | None = None,
        on_progress: Callable[[int, int, int], None] | None = None,
    ) -> Outcome:
        """Make the runs, in local processes or on the cluster of a Dask `scheduler`.

        Each run is added to `results` as it ends, and one that is there already is not made again. `on_progress` takes
        the number of runs that are done, of those that have failed, and of all.
        """
        with ResultsFile(Path(results)) if results else contextlib.nullcontext() as file:
            if file:
                self._resume_from(file)
            self._resumed = len(self._done)
            remaining = [number for number in range(len(self._jobs)) if number not in self._done]
            jobs = [self._jobs[number][1] for number in remaining]
            failed = sum(not run.passed for run in self._done.values())
            if on_progress:
                on_progress(len(self._done), failed, len(self._jobs))
            if scheduler and jobs:
                trials = run_on_dask(jobs, scheduler)
            else:
                trials = run_locally(jobs, workers or default_worker_count())
            with contextlib.closing(trials):
                for index, trial in trials:
                    if isinstance(trial, GridloopError):
                        raise trial
                    number = remaining[index]
                    self._done[number] = trial
                    if not trial.passed:
                        failed += 1
                    if file:
                        fingerprint, _ = self._jobs[number]
                        file.add(fingerprint, trial)
                    if on_progress:
                        on_progress(len(self._done), failed, len(self._jobs))
        return self.outcome

    def _resume_from(self, file: ResultsFile) -> None:
        for number, (fingerprint, job) in enumerate(self._jobs):
            if earlier := file.find(fingerprint, job):
                self._done[number] = earlier


def _fingerprint(scenario: Scenario, under_test: bytes) -> str:
    """Return a hash of all that a run depends on, but for its seed."""
    stream = io.StringIO()
    write_case(stream, scenario.grid.network)
    plan = scenario.plan.model_copy(update={"seed": 0, "case": "-", "dyr": None, "map": None})
    stream.write(plan_text(plan) + repr((scenario.stated_duration_s, scenario.map and scenario.map.entries)))
    return hashlib.sha256(stream.getvalue().encode() + under_test).hexdigest()[:32]


def _fingerprint_of_programs(
    names: Sequence[str], controllers: Sequence[LoadedController], devices: Sequence[Program]
) -> bytes:
    """Return a hash of what is under test, with the contents of its files.

    So the results of an earlier version are not used. What a script imports cannot be known, so the Python files beside
    it stand for that.
    """
    digest = hashlib.sha256(repr((list(names), list(devices))).encode())
    files = [file for controller in controllers for file in controller.files]
    for device in devices:
        for word in command_words(device):
            if word.endswith(".py"):
                files += sorted(map(str, Path(word).parent.glob("*.py")))
            else:
                files.append(word)
    for name in filter(os.path.isfile, files):
        with contextlib.suppress(OSError), open(name, "rb") as file:
            digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.digest()
