"""One soak: the rig, the client, the broker's killer and the sampler side by side, and then the judges."""

import asyncio
import json
import random
import shutil
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import aiomqtt
import psutil

from gridloop.grid.cases import require_balanced
from gridloop.grid.errors import GridloopError, RigError
from gridloop.monitor.live.scheduler import MonitorSettings
from gridloop.scenarios import events
from gridloop.scenarios.definition.options import Options
from gridloop.scenarios.definition.scenario import load_scenario
from gridloop.scenarios.recording.reader import Recording
from gridloop.scenarios.run.rig import Rig

from . import commands, gaps, resources
from .client import Client
from .disturbances import QUIET_END_S, Disturbances
from .estimates import Estimates
from .verdict import Verdict
from .windows import Windows

SAMPLES = 240
BROKER_BACK_S = 5.0  # of the plant's time, from a kill until both ends have subscribed again
IN_FLIGHT_S = 0.2
BYTES_PER_POINT = 16  # in the recording of one scan, with room to spare


@dataclass(frozen=True)
class Settings:
    """What a soak runs, and how hard.

    Times are the plant's. A kill, a fault in each of four lanes and a command come on average so often.

    With `assess_every_s` 0, a lockstep run has alarms and no assessments.
    """

    lockstep: bool
    duration_s: float
    scans_per_s: float
    kill_every_s: float
    fault_every_s: float
    command_every_s: float
    assess_every_s: float
    most_growth_mb: float = 5.0
    case: str = "itaipu40"
    seed: int = 1


PACED = Settings(
    lockstep=False,
    duration_s=1800,
    scans_per_s=10,
    kill_every_s=120,
    fault_every_s=30,
    command_every_s=1,
    assess_every_s=5,
)
# The lists of the last 10,000 findings and commands are still filling after a day, by some 6 MB in its last half.
LOCKSTEP = Settings(
    lockstep=True,
    duration_s=86400,
    scans_per_s=1,
    kill_every_s=1800,
    fault_every_s=120,
    command_every_s=10,
    assess_every_s=1800,
    most_growth_mb=10,
)


def scenario_of(settings):
    """Return the scenario of a soak, and the status point that is the client's to switch."""
    every_s = settings.assess_every_s
    quiet = load_scenario(
        settings.case,
        name="soak",
        seed=settings.seed,
        duration_s=settings.duration_s,
        scans_per_s=settings.scans_per_s,
        quasi_static=settings.lockstep,
        load_drift_pct=0.3,
    )
    require_balanced(quiet.grid, "a soak")
    periods = {"every_s": every_s, "redispatch_every_s": 2 * every_s, "transfer_every_s": 12 * every_s}
    monitor = MonitorSettings(**periods) if every_s else None
    disturbances = Disturbances(quiet, settings.fault_every_s, settings.duration_s)
    return quiet.changed(events=tuple(disturbances.events()), monitor=monitor), disturbances.spare


class Soak:
    """Runs one soak.

    The recording, the ledger and the samples are written to `folder`, so that the soak itself holds little.
    """

    def __init__(self, settings, folder, on_progress=None):
        self._settings = settings
        self._folder = Path(folder)
        self._on_progress = on_progress
        self._scenario, self._spare = scenario_of(settings)
        self._estimates = Estimates(self._scenario.plan.events, self._is_broker_away)
        self._strangers = psutil.Process().children(True)
        self._kills = []
        self._broker_returns = 0
        self._died_t = None
        self._failures = set()
        self._scanned = asyncio.Event()

    async def run(self, on_start=lambda: None):
        """Return the verdicts. `on_start` is for what `gridloop run` does to its own process, once the rig is up."""
        settings = self._settings
        path = self._folder / "recording.db"
        needed = BYTES_PER_POINT * len(self._scenario.points) * settings.duration_s * settings.scans_per_s
        if shutil.disk_usage(self._folder).free < needed:
            raise RigError(f"{self._folder}: the recording needs {needed / 1e9:.1f} GB, which are not free")
        options = Options(lockstep=settings.lockstep, sockets=True, modbus_port=0, mqtt_port=0, record=path)
        async with Rig(self._scenario, options, self._read_log) as self._rig:
            self._rig.parts.observer.listeners.append(self._observe)
            client = Client(self._rig, self._wait_until, self._spare)
            on_start()
            try:
                summary = await self._drive(client)
            except* GridloopError as failures:
                raise failures.exceptions[0] from None
        with Recording(path) as recording:
            taken, shown = commands.recorded(recording, [point.name for point in client.starts])
            last_seq = int(summary.sim_s * settings.scans_per_s + 1e-6)
            return [
                self._judge_run(summary),
                resources.judge(self._read("samples", resources.Sample), summary.sim_s, settings.most_growth_mb),
                commands.judge(self._read("ledger", commands.Entry), taken, shown, self._has_cause),
                gaps.judge(recording, last_seq, 1 / settings.scans_per_s, may_drop=not settings.lockstep),
                self._estimates.verdict(last_seq),
            ]

    async def _drive(self, client):
        """Run to the end, where lockstep goes slowly until the client's last command is settled."""
        rig = self._rig
        settings = self._settings
        end_s = settings.duration_s - QUIET_END_S
        asyncio.get_running_loop().set_exception_handler(self._note_failure)
        async with asyncio.TaskGroup() as group:
            sending = group.create_task(client.run(settings.command_every_s, end_s, self._writer("ledger")))
            tasks = sending, group.create_task(self._kill(client)), group.create_task(self._sample())
            await rig.until(end_s)
            while not (rig.ended or (await asyncio.wait([sending], timeout=1))[0]):
                await rig.until(rig.t + 1 / settings.scans_per_s)
            summary = await rig.run()
            for task in tasks:
                task.cancel()
        return summary

    def _note_failure(self, loop, context):
        """Note the failure of a task that nobody awaits. aiomqtt leaves its own when a broker dies as it connects."""
        if not isinstance(error := context.get("exception"), aiomqtt.MqttError):
            self._failures.add(f"{context['message']}: {error!r}")
            loop.default_exception_handler(context)

    def _observe(self, now):
        self._scanned.set()
        self._scanned.clear()
        if self._died_t is None and (now.true.collapsed or not now.true.stable):
            self._died_t = now.t
            self._rig.stop()
        self._estimates.observe(now)

    def _read_log(self, entry):
        if entry.text == "the MQTT broker is back":
            self._broker_returns += 1

    async def _wait_until(self, t):
        while self._rig.t < t - 1e-6:
            await self._scanned.wait()

    async def _kill(self, client):
        """Kill the broker at intervals, and every other time while a command is on its way."""
        settings = self._settings
        draw = random.Random(f"broker {settings.seed}")
        every_s = min(settings.kill_every_s, settings.duration_s / 2)
        for k in range(int((settings.duration_s - 2 * QUIET_END_S) / every_s + 0.25)):
            await self._wait_until((k + draw.uniform(0.25, 0.75)) * every_s)
            brokers = [process for role, process in resources.processes(self._strangers) if role == "broker"]
            if k % 2 == 0:
                client.published.clear()
                await client.published.wait()
                await asyncio.sleep(draw.choice((0, 0.001)))
            for broker in brokers:
                broker.kill()
                self._kills.append(self._rig.t)

    async def _sample(self):
        write = self._writer("samples")
        while True:
            await self._wait_until(self._rig.t + self._settings.duration_s / SAMPLES)
            for each in await asyncio.to_thread(resources.sample, self._rig.t, self._strangers):
                write(each)
            if self._on_progress:
                self._on_progress(self._rig.t)

    def _writer(self, name):
        def write(row):
            with path.open("a") as file:
                print(json.dumps(row), file=file)

        path = self._folder / f"{name}.jsonl"
        path.write_text("")
        return write

    def _read(self, name, kind):
        return [kind(*json.loads(line)) for line in (self._folder / f"{name}.jsonl").read_text().splitlines()]

    def _is_broker_away(self, start, end=None):
        """Whether a kill touches this time. It also takes the scans that were on their way."""
        return any(start - BROKER_BACK_S <= t <= (end or start) + IN_FLIGHT_S for t in self._kills)

    def _has_cause(self, entry):
        """Whether the broker was away, or the entry's link could lose a message."""
        lossy = (
            event
            for event in self._scenario.plan.events
            if isinstance(event, events.Silence)
            or (
                isinstance(event, events.LinkFault)
                and event.protocol in (None, entry.via)
                and (event.outage or event.loss_pct)
            )
        )
        if entry.via == "mqtt" and self._is_broker_away(entry.t, entry.end_t):
            return True
        return Windows(event for event in lossy if event.rtu in (None, entry.rtu)).touch(entry.t, entry.end_t)

    def _judge_run(self, summary):
        """Return the verdict on the run itself: one that ended early, or in which nothing happened, shows nothing."""
        done = Counter(event.do for event in self._scenario.plan.events if event.at_s <= summary.sim_s)
        found = {
            f"the plant lost step or collapsed at {self._died_t} s": self._died_t is not None,
            f"it ended at {summary.sim_s:g} s": summary.sim_s < self._settings.duration_s - self._scenario.step_s,
            "there was no disturbance": not done,
            "the broker was never killed": not self._kills,
            f"the RTUs came back to the broker {self._broker_returns} times": self._broker_returns != len(self._kills),
        }
        figures = {"sim_s": summary.sim_s, "wall_s": round(summary.timing.wall_s, 1), "events": done}
        figures |= {"broker_kills": len(self._kills), "timing": summary.to_json()["timing"]}
        text = "{sim_s:,g} s in {wall_s:,g} s, with {0:,} events and {broker_kills} kills of the broker"
        misses = [*(miss for miss, is_so in found.items() if is_so), *sorted(self._failures)]
        return Verdict("run", text.format(done.total(), **figures), figures, misses)
