"""The registers that every unit has beside its points: its clock and health, its events, and the handshake."""

from __future__ import annotations

import struct
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

from ...outstation.handshake import MAX_DEVICES, Handshake
from ...outstation.process_image import ProcessImage
from ...outstation.sequence_of_events import SoeRecord
from ..tables import Layout, ModbusError, Unit, UnitAddress

FIRST_ADDRESS = 0xF000
EVENT_SLOTS = 100
# The scan's number, its time in ms, the heartbeat, 1 if the values are stale, and the number of events so far.
_STATUS = struct.Struct(">IIHHI")
# An event's number, its time in ms, the address of its point, and the new state. Event n is in slot (n - 1) % slots.
_EVENT = struct.Struct(">IIHH")
# The holding registers are the phase, the scan's number, and then for each device the last scan that it has finished.
FIRST_DONE_ADDRESS = FIRST_ADDRESS + 2


class SystemBlock:
    """Serves the addresses from `FIRST_ADDRESS` of every unit.

    The input registers have the unit's status and then its sequence of events, in a ring buffer. The holding registers
    have the lockstep handshake, which all the units share.
    """

    def __init__(self, layout: Layout, handshake: Handshake) -> None:
        self._layout = layout
        self._handshake = handshake
        self._event_counts: dict[UnitAddress, int] = defaultdict(int)
        self._event_buffers: dict[UnitAddress, bytearray] = defaultdict(lambda: bytearray(EVENT_SLOTS * _EVENT.size))
        self._done_registers = [0] * MAX_DEVICES

    @cached_property
    def _units_of_row(self) -> dict[int, list[UnitAddress]]:
        """The units that log the events of each point."""
        units = defaultdict(list)
        for unit_address, unit in self._layout.units_by_address.items():
            for row in unit.soe_addresses:
                units[row].append(unit_address)
        return units

    def log_events(self, events: Iterable[SoeRecord], clock_skew_s: Callable[[Unit], float]) -> None:
        """Add each event to the buffer of every unit that has its point, stamped by that unit's clock."""
        for t, row, state in events:
            for unit_address in self._units_of_row.get(row, ()):
                unit = self._layout.units_by_address[unit_address]
                slot = self._event_counts[unit_address] % EVENT_SLOTS
                self._event_counts[unit_address] += 1
                number = self._event_counts[unit_address] % 2**32
                time_ms = round((t + clock_skew_s(unit)) * 1e3) % 2**32
                buffer = self._event_buffers[unit_address]
                _EVENT.pack_into(buffer, slot * _EVENT.size, number, time_ms, unit.soe_addresses[row], state)

    def read_inputs(self, unit_address: UnitAddress, image: ProcessImage, address: int, count: int) -> bytes:
        event_count = self._event_counts[unit_address] % 2**32
        status = _STATUS.pack(image.seq % 2**32, image.time_ms, image.heartbeat, image.stale, event_count)
        return _read_registers(status + self._event_buffers[unit_address], address, count)

    def read_handshake(self, address: int, count: int) -> bytes:
        registers = (self._handshake.phase, self._handshake.seq % 2**16, *self._done_registers)
        return _read_registers(struct.pack(f">{len(registers)}H", *registers), address, count)

    def write_handshake(self, address: int, data: bytes) -> None:
        if address < FIRST_DONE_ADDRESS or address + len(data) // 2 > FIRST_DONE_ADDRESS + MAX_DEVICES:
            raise ModbusError
        for index, (seq,) in enumerate(struct.iter_unpack(">H", data), address - FIRST_DONE_ADDRESS):
            self._done_registers[index] = seq
            self._handshake.mark_done(device=index + 1, seq=seq)


def _read_registers(block: bytes, address: int, count: int) -> bytes:
    start = 2 * (address - FIRST_ADDRESS)
    end = start + 2 * count
    if end > len(block):
        raise ModbusError
    return block[start:end]
