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
from ...monitor.alarms import Alarm
from ...protocols.mqtt.broker.address import BrokerAddress
from ..definition.options import Options
from ..definition.scenario import Scenario
from ..events import Event, LinkFault, Send
from ..expectations.moment import Moment
from ..expectations.observation import Observation
from ..plants.truth import Truth
from ..recording.writer import Recorder, check_free
from ..scoring.run_log import Entry
from ..scoring.summary import Summary
from ..under_test.programs import Device, words_of
from .clocks.centre_only import CentreOnlyClock
from .clocks.clock import Clock, PlantClock
from .clocks.lockstep import LockstepClock
from .clocks.paced import PacedClock
from .clocks.plant_setup import PlantSetup
from .offline import compile_estimator, measure
from .parts import RunParts
from .steering import Steering

LOCKSTEP_DURATION_S = 60.0


class Rig:
    """`async with Rig(scenario) as rig:` starts everything at t = 0, and leaving the block ends all of it.

    A scenario's events and expectations are timed by the plant, so the control centre alone leaves them out.
    """

    def __init__(
        self, scenario: Scenario, options: Options | None = None, on_entry: Callable[[Entry], None] | None = None
    ) -> None:
        self.options = options = options or Options()
        if options.part == "ems" and (scenario.plan.timed or scenario.plan.judged):
            nothing = dict.fromkeys(("events", "expectations", "objectives", "response"), ())
            scenario = replace(scenario, plan=scenario.plan.model_copy(update=nothing))
        self.scenario = scenario
        self.duration_s = scenario.plan.duration_s or (LOCKSTEP_DURATION_S if options.lockstep else None)
        self._programs = [words_of(program) for program in options.devices]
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
        """Pause, speed and snapshots."""
        if not isinstance(self._clock, PlantClock):
            raise InputError("the control centre alone has no plant to steer")
        return Steering(self.parts, self._clock, self.options.speed)

    @property
    def latest(self) -> Observation | None:
        """None also for a half that runs alone."""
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
        """Those that the monitor runs."""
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
        script, timed = self.parts.event_queue, event.model_copy(update={"at_s": at_s})
        script.add(timed, self.scenario)
        self._clock.schedule(script.take_actions())
        if isinstance(event, LinkFault) and self.parts.control_side:
            self.parts.control_side.expect_late_reports(True)
        return timed

    def end(self, k: int) -> None:
        """End the fault that is number `k` among the scenario's events and the injected ones."""
        script, scenario = self.parts.event_queue, self.scenario
        script.end(k, round(self.t + scenario.step_s, 9), scenario)
        self._clock.schedule(script.take_actions())

    async def advance(self, seconds: float) -> list[Observation]:
        """Let this much of the plant's time pass, and return what was seen at each scan."""
        seen: list[Observation] = []

        def keep(now: Moment) -> None:
            seen.extend(filter(None, [now.observation]))

        self.parts.observer.listeners.append(keep)
        try:
            await self.until(self.t + seconds)
        finally:
            self.parts.observer.listeners.remove(keep)
        return seen

    async def until(self, t: float, done: Callable[[], object] = bool) -> None:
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
        self.stopped = True
        self._clock.stop()

    def summary(self) -> Summary:
        loop, tick, plan = self.parts, self._clock.tick, self.scenario.plan
        score, now = loop.observer.score, loop.observer.now
        cut_short = not tick.is_last or self.t < (self.scenario.stated_duration_s or 0) - 1e-6
        if plan.objectives and self.duration_s is None:  # a drill with no end is over when it is stopped
            cut_short = False
        last_seq = now.true.seq if now and now.true and not tick.is_last else tick.truth.seq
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
            verdicts=tuple(judge.verdict(self.t, cut_short) for judge in score.judges),
            findings=tuple(score.findings),
            statuses=score.statuses.copy(),
            dropped=max(last_seq - tick.truth.undone - score.statuses.total(), 0) if loop.control_side else 0,
            cut_short=score.cut_short,
            dropped_messages=loop.wire.broker.dropped_messages,
            vm_error_pu=score.vm_error_pu,
            va_error_deg=score.va_error_deg,
            rms_vm_error_pu=score.rms_vm_error_pu,
            security=score.security(),
            detections=score.detection.until(self.t if self.options.part == "whole" else -1.0),
            commands=score.commands.copy(),
            performance=score.tally.result(),
            points=tuple(objective.points for objective in plan.objectives),
        )

    async def _start(self, stack: AsyncExitStack) -> None:
        """What can fail quickly comes first. The RTUs' ports open last, once there is a scan to serve."""
        scenario, options, side, control = self.scenario, self.options, self.parts.field_side, self.parts.control_side
        self._clock = clock = self._new_clock()
        async with AsyncExitStack() as until_ready:
            until_ready.push_async_callback(clock.close)
            if options.record:
                recorder = Recorder(Path(options.record), options.overwrite, scenario, options.lockstep, self.summary)
                self.parts.observer.recorder = stack.enter_context(recorder)
            await self.parts.connections.open_broker(stack)
            stack.push_async_callback(self._end_devices)
            stack.push_async_exit(until_ready.pop_all())
        if control and isinstance(clock, PacedClock) and not is_compiled(control.centre.model.kernel_folder):
            # The plant's process compiles its own kernels meanwhile.
            await asyncio.to_thread(compile_estimator, control.centre.model.small_case)
        await clock.prepare()
        if control:
            first = Instruments(scenario.points).read(0, 0.0, clock.tick.truth.values) if side else None
            await asyncio.to_thread(lambda: control.prepare(first or next(measure(scenario.grid, 1, 0))))
        if side:
            side.publish(clock.tick.truth, ())
        await self.parts.connections.open_ends()
        if self.parts.observer.recorder:
            self.parts.observer.recorder.start()
        self._start_devices()
        clock.release()

    def _new_clock(self) -> Clock:
        loop, options = self.parts, self.options
        if loop.field_side is None:
            assert loop.control_side is not None
            return CentreOnlyClock(loop, loop.control_side, options.speed, self.duration_s)
        setup = PlantSetup.of(self.scenario, loop.event_queue.take_actions(), self.duration_s)
        if options.lockstep:
            return LockstepClock(loop, loop.field_side, setup, options.device_timeout_s)
        return PacedClock(loop, loop.field_side, setup, options.speed)

    def _start_devices(self) -> None:
        if self.parts.field_side is None:
            return
        connection = self.parts.field_side.rtus.device_settings()
        for number, words in enumerate(self._programs, 1):
            settings = {"device": number, "lockstep": int(self.options.lockstep), **connection}
            self.parts.devices.append(
                Device(words, settings, self.parts.wire.broker.login_variables, self._tell_of_device)
            )

    def _tell_of_device(self, line: str) -> None:
        self.parts.observer.log.write(self.t, "device", line)

    async def _end_devices(self) -> None:
        await asyncio.gather(*(device.end() for device in self.parts.devices))
