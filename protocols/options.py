"""The options of a run that concern the wire."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from .mqtt.messages import DEFAULT_PREFIX
from .transport.access import Access
from .transport.listeners import HOST


@dataclass(frozen=True, kw_only=True)
class WireOptions:
    """Where the protocols listen and connect, and at what pace. The public `Options` adds the rest of a run's.

    A port of 0 is any free one, and None is the usual one if that is free. `ports` has those of the protocols that
    have no field of their own here, and asks for them to be served. Without `broker`, one is embedded.

    The RTUs serve on `host` and on the `serial` port. A control centre that runs alone polls `rtu_host`, or that port.
    """

    lockstep: bool = False
    sockets: bool = False
    speed: float = 1.0
    host: str = HOST
    allow_write: Sequence[str] = ()
    rtu_host: str | None = None
    modbus_port: int | None = None
    mqtt_port: int | None = None
    ports: Mapping[str, int] = field(default_factory=dict)
    serial: str | None = None
    broker: str | None = field(default=None, repr=False)
    broker_ca: Path | None = None
    broker_certificate: Path | None = None
    topic_prefix: str = DEFAULT_PREFIX

    @property
    def access(self) -> Access:
        return Access(self.host, self.allow_write)

    @property
    def in_memory(self) -> bool:
        """Whether the run's own control centre may exchange its frames with the RTUs without sockets."""
        return self.lockstep and not self.sockets and not self.broker
