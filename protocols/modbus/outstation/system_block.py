"""What every unit has beside its points, from `FIRST`: its clock and health, its events, and the lockstep handshake."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

from ...outstation.handshake import MAX_DEVICES, Handshake
from ...outstation.process_image import ProcessImage
from ...outstation.sequence_of_events import SoeRecord
from ..tables import Layout, RefusedError, Unit, UnitAddress

FIRST = 0xF000
EVENTS_KEPT = 100
# The scan's number, its time in ms, the heartbeat, 1 if the values are stale, and the number of events so far.
_HEAD = struct.Struct(">IIHHI")
# An event's number, its time in ms, the address of its point, and the new state. Event n is in slot (n - 1) % kept.
_EVENT = struct.Struct(">IIHH")
DONE = FIRST + 2


class SystemBlock:
    def __init__(self, layout: Layout, handshake: Handshake) -> None:
        self._layout, self._handshake = layout, handshake
        self._counts: dict[UnitAddress, int] = defaultdict(int)
        self._events: dict[UnitAddress, bytearray] = defaultdict(lambda: bytearray(EVENTS_KEPT * _EVENT.size))
        self._done = [0] * MAX_DEVICES

    @cached_property
    def _places(self) -> dict[int, list[UnitAddress]]:
        places = defaultdict(list)
        for place, unit in self._layout.served.items():
            for row in unit.logged:
                places[row].append(place)
        return places

    def log(self, changes: Iterable[SoeRecord], skew_s: Callable[[Unit], float]) -> None:
        for t, row, state in changes:
            for place in self._places.get(row, ()):
                slot, unit = self._counts[place] % EVENTS_KEPT, self._layout.served[place]
                self._counts[place] += 1
                event = self._counts[place] % 2**32, round((t + skew_s(unit)) * 1e3) % 2**32, unit.logged[row], state
                _EVENT.pack_into(self._events[place], slot * _EVENT.size, *event)

    def read_inputs(self, place: UnitAddress, image: ProcessImage, address: int, count: int) -> bytes:
        head = image.seq % 2**32, image.time_ms, image.heartbeat, image.stale, self._counts[place] % 2**32
        return _part(_HEAD.pack(*head) + self._events[place], address, count)

    def read_handshake(self, address: int, count: int) -> bytes:
        words = self._handshake.phase, self._handshake.seq % 2**16, *self._done
        return _part(struct.pack(f">{len(words)}H", *words), address, count)

    def write_handshake(self, address: int, data: bytes) -> None:
        if address < DONE or address + len(data) // 2 > DONE + MAX_DEVICES:
            raise RefusedError
        for k, (seq,) in enumerate(struct.iter_unpack(">H", data), address - DONE):
            self._done[k] = seq
            self._handshake.finish(k + 1, seq)


def _part(data: bytes, address: int, count: int) -> bytes:
    start = 2 * (address - FIRST)
    if start + 2 * count > len(data):
        raise RefusedError
    return data[start : start + 2 * count]
