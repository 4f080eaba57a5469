"""Starting, driving and ending the whole loop: plant, instruments, RTUs, the wire, and the control centre."""

from __future__ import annotations

import asyncio
import math
from collections.abc import Callable
from contextlib import AsyncExitStack, nullcontext
from dataclasses import dataclass
from typing import Self

from ..emulator.instruments import Instruments
from ..grid.errors import InputError
from ..monitor.alarms import Alarm
from ..protocols.modbus.server import USUAL_PORT
from ..protocols.mqtt.broker import embedded_broker
from ..protocols.mqtt.connection import BrokerAddress
from ..protocols.mqtt.messages import DEFAULT_PREFIX, Topics
from ..protocols.ports import HOST, free_port
from .events import Event
from .journal import Entry, Journal
from .lockstep import LockstepClock
from .loop import Loop
from .observation import Observation
from .paced import PacedClock
from .plant_setup import PlantSetup
from .scenario import Scenario
from .summary import Summary

LOCKSTEP_DURATION_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Options:
    """A port of 0 is any free one; None is the usual one if that is free. Without `broker`, one is embedded.

    `monitor` says whether security is assessed. By default it is, unless a lockstep run's scenario does not ask for it.
    """

    lockstep: bool = False
    speed: float = 1.0
    modbus_port: int | None = None
    mqtt_port: int | None = None
    broker: str | None = None
    topic_prefix: str = DEFAULT_PREFIX
    monitor: bool | None = None

    def __post_init__(self) -> None:
        if not 1e-3 <= self.speed <= 1e6:
            raise InputError(f"the speed must be from 0.001 to 1000000, not {self.speed:g}")
        if self.modbus_port and self.modbus_port == self.mqtt_port and not self.broker:
            raise InputError("Modbus and MQTT need different ports")


class Rig:
    """`async with Rig(scenario) as rig:` starts everything at t = 0, and leaving the block ends all of it."""

    def __init__(
        self, scenario: Scenario, options: Options | None = None, on_entry: Callable[[Entry], None] | None = None
    ) -> None:
        self.scenario, self.options = scenario, options or Options()
        self.topics = Topics(self.options.topic_prefix)
        self.duration_s = scenario.plan.duration_s or (LOCKSTEP_DURATION_S if self.options.lockstep else None)
        usual = not self.options.lockstep or scenario.needs_monitor
        assessing = usual if self.options.monitor is None else self.options.monitor
        self._loop = Loop(
            scenario, self.topics, Journal(on_entry), lambda batch: self._clock.schedule(batch), assessing
        )
        self._clock: LockstepClock | PacedClock
        self.broker: BrokerAddress
        self._stack = AsyncExitStack()
        self._stopped = False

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
    def latest(self) -> Observation | None:
        return self._loop.latest

    @property
    def modbus_ports(self) -> range:
        field = self._loop.field
        return range(field.modbus.port, field.modbus.port + field.layout.ports)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed where the case is silent."""
        return self._clock.notes

    @property
    def assessments(self) -> tuple[str, ...]:
        """Those that the monitor runs."""
        return tuple(self._loop.periods)

    @property
    def alarms(self) -> list[Alarm]:
        """The operator's list: all that are active, shelved or not yet acknowledged, the most urgent first."""
        return self._loop.centre.alarms.listed

    def inject(self, event: Event) -> None:
        """Add an event, `at_s` seconds from now. In a paced run, one that is already past happens at once."""
        script = self._loop.script
        script.add(
            event.model_copy(update={"at_s": round(self.t + event.at_s, 9)}), self.scenario.grid, self.scenario.points
        )
        self._clock.schedule(script.take_actions())

    async def advance(self, seconds: float) -> list[Observation]:
        """Let this much of the plant's time pass, and return what was seen at each scan."""
        seen: list[Observation] = []
        self._loop.on_observation = seen.append
        try:
            await self._clock.until(self.t + seconds)
        finally:
            self._loop.on_observation = None
        return seen

    async def run(self) -> Summary:
        """Go on to the end, or until `stop`."""
        await self._clock.until(math.inf)
        return self.summary()

    def stop(self) -> None:
        self._stopped = True
        self._clock.stop()

    def summary(self) -> Summary:
        loop, score, tick, plan = self._loop, self._loop.score, self._clock.tick, self.scenario.plan
        cut_short = not tick.is_last or self.t < (self.scenario.stated_duration_s or 0) - 1e-6
        last_seq = tick.truth.seq if tick.is_last else loop.latest.truth.seq if loop.latest else 0
        return Summary(
            scenario=plan.name,
            seed=plan.seed,
            lockstep=self.options.lockstep,
            interrupted=self._stopped and not tick.is_last,
            stable=tick.truth.stable,
            collapsed=tick.truth.collapsed,
            sim_s=self.t,
            step_s=self.scenario.step_s,
            timing=tick.timing,
            digest=score.digest.hexdigest(),
            verdicts=tuple(judge.verdict(self.t, cut_short) for judge in score.judges),
            findings=tuple(score.findings),
            statuses=score.statuses.copy(),
            dropped=last_seq - score.statuses.total(),
            dropped_messages=loop.field.mqtt.dropped + loop.acquisition.mqtt.dropped,
            vm_error_pu=score.vm_error_pu,
            va_error_deg=score.va_error_deg,
            rms_vm_error_pu=score.rms_vm_error_pu,
            security=score.security(),
            detections=score.detection.until(self.t),
        )

    async def _start(self, stack: AsyncExitStack) -> None:
        """What can fail quickly comes first. The Modbus port opens last, once there is a scan to serve."""
        scenario, options, loop, field = self.scenario, self.options, self._loop, self._loop.field
        outside = BrokerAddress.parse(options.broker) if options.broker else None
        free_port("Modbus", options.modbus_port or 0, USUAL_PORT, field.layout.ports)
        setup = PlantSetup.of(scenario, loop.script.take_actions(), self.duration_s)
        self._clock = LockstepClock(loop, setup) if options.lockstep else PacedClock(loop, setup, options.speed)
        async with AsyncExitStack() as until_ready:
            until_ready.push_async_callback(self._clock.close)
            self.broker = await stack.enter_async_context(
                nullcontext(outside) if outside else embedded_broker(options.mqtt_port)
            )
            for end in (field, loop.acquisition):
                stack.push_async_callback(end.close)
                await end.mqtt.open(self.broker)
            stack.push_async_exit(until_ready.pop_all())

        await self._clock.prepare()
        truth = self._clock.tick.truth
        await asyncio.to_thread(loop.centre.estimator.prepare, Instruments(scenario.points).read(0, 0.0, truth.values))
        loop.publish(truth, [])
        await field.modbus.open(options.modbus_port)
        loop.acquisition.use_modbus(field.layout, HOST, field.modbus.port)
        self._clock.release()
