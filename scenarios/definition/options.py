"""How a scenario is to be run. Nothing here is kept in a scenario file, so such a file can start no program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ...grid.errors import InputError, unknown_name_message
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
        # One item may stand for a list of one.
        for key in ("allow_write", "devices"):
            if isinstance(getattr(self, key), str):
                object.__setattr__(self, key, [getattr(self, key)])
        controllers = [self.controllers] if callable(self.controllers) else self.controllers
        object.__setattr__(self, "controllers", [as_controller(controller) for controller in controllers])
        for name in self.ports:
            if name not in PROTOCOLS:
                raise InputError(unknown_name_message("protocol", name, PROTOCOLS))
            if PROTOCOLS[name].always_on:
                raise InputError(f"the port of {PROTOCOLS[name].title} is given as `{name}_port`")
        _ = self.access  # working it out checks the addresses
        check_speed(self.speed)
        self._check_connections()
        self._check_devices()
        self._check_part()

    @property
    def turn_takers(self) -> int:
        """The number of devices for which a lockstep run waits at each scan."""
        return len(self.devices) + self.join if self.lockstep else 0

    def _check_connections(self) -> None:
        serves_both = not self.broker and self.part != "ems"
        if serves_both and self.modbus_port and self.modbus_port == self.mqtt_port:
            raise InputError("Modbus and MQTT need different ports")
        if (self.broker_ca or self.broker_certificate) and not self.broker:
            raise InputError("certificates go with an outside broker")

    def _check_devices(self) -> None:
        if self.join and not self.lockstep:
            raise InputError("devices join a run in lockstep; in a paced one they only need to connect")
        if not 0 <= self.join <= MAX_DEVICES - len(self.devices):
            raise InputError(f"up to {MAX_DEVICES} devices can take part")
        if not self.device_timeout_s > 0:
            raise InputError("the time that a device has must be above 0")

    def _check_part(self) -> None:
        if self.part == "ems" and self.lockstep:
            raise InputError("the control centre alone follows the wall clock, and cannot run in lockstep")
        if self.part == "ems" and self.devices:
            raise InputError("devices are started with the plant, not with the control centre alone")
        if self.part != "ems" and self.rtu_host:
            raise InputError("only the control centre alone polls another host")
        if self.part == "plant" and self.controllers:
            raise InputError("a controller is called by the control centre, which the plant alone lacks")
