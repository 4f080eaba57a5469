"""How a scenario is to be run. Nothing here is kept in a scenario file, so such a file can start no program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...grid.errors import InputError, unknown
from ...protocols.options import WireOptions
from ...protocols.outstation.handshake import MAX_DEVICES
from ...protocols.registry import PROTOCOLS
from ..under_test.controllers import as_controller
from ..under_test.programs import Program

if TYPE_CHECKING:
    from ..under_test.controllers import Controller

Part = Literal["whole", "plant", "ems"]


def check_speed(speed: float) -> None:
    if not 1e-3 <= speed <= 1e6:
        raise InputError(f"the speed must be from 0.001 to 1000000, not {speed:g}")


@dataclass(frozen=True, kw_only=True)
class Options(WireOptions):
    """How a scenario is run. `WireOptions` has the fields for the pace, the addresses and the ports.

    `monitor` says whether security is assessed. By default it is, unless a lockstep run's scenario does not ask for it.
    `respond` says whether the scenario's scripted response is played.
    A lockstep run with an embedded broker hands frames to its own control centre in memory, unless `sockets` is set.

    Under test are `controllers`, which are called at each scan; `devices`, which are programs to start; and in lockstep
    so many more that `join` from outside. Each of those has `device_timeout_s` for its turn.
    """

    part: Part = "whole"
    monitor: bool | None = None
    respond: bool = True
    controllers: Sequence[Controller] = ()
    devices: Sequence[Program] = field(default=(), repr=False)
    join: int = 0
    device_timeout_s: float = 30.0
    record: str | Path | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        for key in ("allow_write", "devices"):
            if isinstance(getattr(self, key), str):
                object.__setattr__(self, key, [getattr(self, key)])
        given = [self.controllers] if callable(self.controllers) else self.controllers
        object.__setattr__(self, "controllers", [as_controller(each) for each in given])
        for name in self.ports:
            if name not in PROTOCOLS:
                raise InputError(unknown("protocol", name, PROTOCOLS))
            if PROTOCOLS[name].always_on:
                raise InputError(f"the port of {PROTOCOLS[name].title} is given as `{name}_port`")
        _ = self.access
        check_speed(self.speed)
        ems = self.part == "ems"
        faults = {
            "Modbus and MQTT need different ports": (
                self.modbus_port and self.modbus_port == self.mqtt_port and not self.broker and not ems
            ),
            "certificates go with an outside broker": (self.broker_ca or self.broker_certificate) and not self.broker,
            "devices join a run in lockstep; in a paced one they only need to connect": self.join and not self.lockstep,
            f"up to {MAX_DEVICES} devices can take part": not 0 <= self.join <= MAX_DEVICES - len(self.devices),
            "the time that a device has must be above 0": not self.device_timeout_s > 0,
            "the control centre alone follows the wall clock, and cannot run in lockstep": ems and self.lockstep,
            "devices are started with the plant, not with the control centre alone": ems and self.devices,
            "only the control centre alone polls another host": self.rtu_host and not ems,
            "a controller is called by the control centre, which the plant alone lacks": (
                self.controllers and self.part == "plant"
            ),
        }
        for cause, found in faults.items():
            if found:
                raise InputError(cause)

    @property
    def turn_takers(self) -> int:
        return (len(self.devices) + self.join) * self.lockstep
