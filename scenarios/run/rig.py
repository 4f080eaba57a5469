"""Starting, driving and ending the whole loop, or one half of it."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

from ...emulator.instruments import Instruments
from ...grid.errors import InputError
from ...grid.runtime.compiled import is_compiled
from ...grid.telemetry.scans import Scan
from ...monitor.alarms import Alarm
from ...protocols.mqtt.broker.address import BrokerAddress
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..events import Event, LinkFault, Send
from ..expectations.moment import Moment
from ..expectations.observation import Observation
from ..plants.time_tolerances import ON_SCAN_S
from ..plants.truth import Truth
from ..recording.writer import Recorder, check_free
from ..scoring.run_log import Entry
from ..scoring.summary import Summary
from ..under_test.programs import Device, command_words
from .clocks.centre_only import CentreOnlyClock
from .clocks.clock import Clock, PlantClock, never_done
from .clocks.lockstep import LockstepClock
from .clocks.paced import PacedClock
from .clocks.plant_setup import PlantSetup
from .offline import compile_estimator, measure
from .parts import RunParts
from .steering import Steering

LOCKSTEP_DURATION_S = 60.0


class Rig:
    """Runs a scenario through the whole parts, or through one half of it.

    `async with Rig(scenario) as rig:` starts everything at t = 0, and leaving the block ends all of it.

    A scenario's events and expectations are timed by the plant, so the control centre alone leaves them out.
    """

    def __init__(
        self, scenario: Scenario, options: Options | None = None, on_entry: Callable[[Entry], None] | None = None
    ) -> None:
        options = options or Options()
        self.options = options
        if options.part == "ems" and (scenario.plan.events_by_place or scenario.plan.expectations_by_place):
            emptied = {"events": (), "expectations": (), "objectives": (), "response": ()}
            scenario = replace(scenario, plan=scenario.plan.model_copy(update=emptied))
        self.scenario = scenario
        self.duration_s = scenario.plan.duration_s or (LOCKSTEP_DURATION_S if options.lockstep else None)
        self._programs = [command_words(program) for program in options.devices]
        if options.record:
            check_free(Path(options.record), options.overwrite)
        self.parts = RunParts(scenario, options, on_entry, lambda batch: self._clock.schedule(batch))
        self._clock: Clock
        self._stack = AsyncExitStack()
        self.stopped = False

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            await self._start(stack)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    @property
    def t(self) -> float:
        """The run's time at its last scan, in seconds."""
        return self._clock.tick.truth.t

    @property
    def truth(self) -> Truth:
        """The plant at its last scan."""
        return self._clock.tick.truth

    @property
    def ended(self) -> bool:
        return self._clock.tick.is_last or self.stopped

    @cached_property
    def steering(self) -> Steering:
        """The instructor's controls: pause, speed and snapshots."""
        if not isinstance(self._clock, PlantClock):
            raise InputError("the control centre alone has no plant to steer")
        return Steering(self.parts, self._clock, self.options.speed)

    @property
    def latest(self) -> Observation | None:
        """The last scan's truth beside its estimate. It is None before the first, and for a half that runs alone."""
        return self.parts.observer.latest

    @property
    def broker(self) -> BrokerAddress:
        return self.parts.wire.broker.address

    @property
    def ports(self) -> dict[str, range]:
        """The ports that the RTUs serve, by protocol."""
        outstations = self.parts.field_side.rtus.outstations if self.parts.field_side else {}
        return {name: outstation.ports for name, outstation in outstations.items()}

    @property
    def modbus_ports(self) -> range:
        """The Modbus ports that the RTUs serve."""
        return self.ports.get("modbus", range(0))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed where the case is silent, and what the options have led to."""
        map_notes = self.scenario.map.notes if self.scenario.map else ()
        return (*self._clock.notes, *map_notes, *self.parts.connections.notes)

    @property
    def assessments(self) -> tuple[str, ...]:
        """The names of the assessments that the monitor runs."""
        return tuple(self.parts.control_side.periods) if self.parts.control_side else ()

    @property
    def alarms(self) -> list[Alarm]:
        """The operator's list: all that are active, shelved or not yet acknowledged, the most urgent first."""
        return self.parts.control_side.centre.alarms.listed if self.parts.control_side else []

    def inject(self, event: Event) -> Event:
        """Add an event, `at_s` seconds from now, and return it with the run's own time.

        The scan of now has been taken, so the soonest is the next step. One that a paced run has passed comes at once.
        """
        soonest_s = 0.0 if isinstance(event, Send) else self.scenario.step_s
        at_s = round(self.t + max(event.at_s, soonest_s), 9)
        timed = event.model_copy(update={"at_s": at_s})
        self.parts.event_queue.add(timed, self.scenario)
        self._clock.schedule(self.parts.event_queue.take_actions())
        if isinstance(event, LinkFault) and self.parts.control_side:
            self.parts.control_side.expect_late_reports(slow_links=True)
        return timed

    def end_fault(self, number: int) -> None:
        """End, at the next step, the fault that has this number among the scenario's events and the injected ones."""
        next_step_t = round(self.t + self.scenario.step_s, 9)
        self.parts.event_queue.end(number, next_step_t, self.scenario)
        self._clock.schedule(self.parts.event_queue.take_actions())

    async def advance(self, seconds: float) -> list[Observation]:
        """Let this much of the plant's time pass, and return what was seen at each scan."""
        observations: list[Observation] = []

        def collect(now: Moment) -> None:
            if now.observation:
                observations.append(now.observation)

        self.parts.observer.listeners.append(collect)
        try:
            await self.until(self.t + seconds)
        finally:
            self.parts.observer.listeners.remove(collect)
        return observations

    async def until(self, t: float, done: Callable[[], object] = never_done) -> None:
        """Go on to this time of the plant's, unless `done` is true at a scan before."""
        if math.isnan(t):
            raise InputError("the time to advance by is not a number")
        await self._clock.until(t, done)

    async def run(self) -> Summary:
        """Go on to the end, or until `stop`."""
        await self.until(math.inf)
        return self.summary()

    def check(self) -> None:
        """Raise what has failed since time was last advanced."""
        self._clock.check()
        self.parts.check_devices()

    def stop(self) -> None:
        """End the run early: `run`, `advance` and `until` return, now and from now on."""
        self.stopped = True
        self._clock.stop()

    def summary(self) -> Summary:
        """Return the summary of the run so far."""
        tick = self._clock.tick
        plan = self.scenario.plan
        score = self.parts.observer.score
        cut_short = not tick.is_last or self.t < (self.scenario.stated_duration_s or 0) - ON_SCAN_S
        if plan.objectives and self.duration_s is None:  # a drill with no end is over when it is stopped
            cut_short = False
        # Findings are scored against the injected faults only where both are in this process.
        scored_until_t = self.t if self.options.part == "whole" else -1.0
        return Summary(
            scenario=plan.name,
            part=self.options.part,
            seed=plan.seed,
            lockstep=self.options.lockstep,
            interrupted=self.stopped and not tick.is_last,
            stable=tick.truth.stable,
            collapsed=tick.truth.collapsed,
            sim_s=self.t,
            step_s=self.scenario.step_s,
            timing=tick.timing,
            digest=score.digest.hash.hexdigest(),
            verdicts=tuple(checker.verdict(self.t, cut_short) for checker in score.checkers),
            findings=tuple(score.findings),
            statuses=score.statuses.copy(),
            dropped=self._dropped_scans(),
            cut_short=score.cut_short,
            dropped_messages=self.parts.wire.broker.dropped_messages,
            vm_error_pu=score.vm_error_pu,
            va_error_deg=score.va_error_deg,
            rms_vm_error_pu=score.rms_vm_error_pu,
            security=score.security(),
            detections=score.detection.until(scored_until_t),
            commands=score.commands.copy(),
            performance=score.drill_measures.result(),
            points=tuple(objective.points for objective in plan.objectives),
        )

    def _dropped_scans(self) -> int:
        """Return how many of the plant's scans got no estimate. Those that may still be in transit do not count."""
        if self.parts.control_side is None:
            return 0
        tick = self._clock.tick
        now = self.parts.observer.now
        last_seq = now.true.seq if now and now.true and not tick.is_last else tick.truth.seq
        return max(last_seq - tick.truth.undone - self.parts.observer.score.statuses.total(), 0)

    async def _start(self, stack: AsyncExitStack) -> None:
        """Start every part, and put what ends it on `stack`.

        What can fail quickly comes first. The RTUs' ports open last, once there is a scan to serve.
        """
        options = self.options
        field_side = self.parts.field_side
        control_side = self.parts.control_side
        clock = self._new_clock()
        self._clock = clock
        # The clock must close before the broker and the recorder do, and also if they fail to open.
        async with AsyncExitStack() as clock_stack:
            clock_stack.push_async_callback(clock.close)
            if options.record:
                recorder = Recorder(
                    Path(options.record),
                    overwrite=options.overwrite,
                    scenario=self.scenario,
                    lockstep=options.lockstep,
                    summary=self.summary,
                )
                self.parts.observer.recorder = stack.enter_context(recorder)
            await self.parts.connections.open_broker(stack)
            stack.push_async_callback(self._end_devices)
            stack.push_async_exit(clock_stack.pop_all())
        if control_side and isinstance(clock, PacedClock) and not is_compiled(control_side.centre.model.kernel_folder):
            # The plant's process compiles its own kernels meanwhile.
            await asyncio.to_thread(compile_estimator, control_side.centre.model.small_case)
        await clock.prepare()
        if control_side:
            await asyncio.to_thread(lambda: control_side.prepare(self._initial_scan()))
        if field_side:
            field_side.publish(clock.tick.truth, ())
        await self.parts.connections.open_ends()
        if self.parts.observer.recorder:
            self.parts.observer.recorder.start()
        self._start_devices()
        clock.release()

    def _initial_scan(self) -> Scan:
        """Return the scan for the estimator's first model: of the plant at t = 0, or else of the solved case."""
        if self.parts.field_side:
            return Instruments(self.scenario.points).read(0, 0.0, self.truth.values)
        return next(measure(self.scenario.grid, scans=1, seed=0))

    def _new_clock(self) -> Clock:
        parts = self.parts
        options = self.options
        if parts.field_side is None:
            assert parts.control_side is not None
            return CentreOnlyClock(parts, parts.control_side, options.speed, self.duration_s)
        setup = PlantSetup.of(self.scenario, parts.event_queue.take_actions(), self.duration_s)
        if options.lockstep:
            return LockstepClock(parts, parts.field_side, setup, options.device_timeout_s)
        return PacedClock(parts, parts.field_side, setup, options.speed)

    def _start_devices(self) -> None:
        if self.parts.field_side is None:
            return
        connection = self.parts.field_side.rtus.device_settings()
        for number, words in enumerate(self._programs, 1):
            settings = {"device": number, "lockstep": int(self.options.lockstep), **connection}
            login = self.parts.wire.broker.login_variables
            self.parts.devices.append(Device(words, settings, login, on_line=self._log_device_output))

    def _log_device_output(self, line: str) -> None:
        self.parts.observer.log.write(self.t, "device", line)

    async def _end_devices(self) -> None:
        await asyncio.gather(*(device.end() for device in self.parts.devices))
