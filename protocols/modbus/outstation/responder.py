"""How the RTUs answer Modbus requests. There is no I/O here."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable
from dataclasses import replace

from pymodbus.constants import ExcCodes

from ....grid.errors import InputError, RigError
from ...outstation.commands import Client, CommandProcessor, ForbiddenError
from ...outstation.handshake import Handshake
from ...outstation.process_image import ProcessImage
from ...outstation.sequence_of_events import SoeRecord
from ...transport.link_faults import NO_FAULT, LinkFaults, LinkOutcome
from ..maps.builtin import RegisterMap
from ..pdu import IDENTIFY, READ_WRITE, REPORT_ID, Request, identity, parse
from ..tables import Layout, RefusedError, Table, Unit, UnitAddress, pack_bits
from .system_block import FIRST, SystemBlock

_HANDSHAKE_FUNCTIONS = (3, 6, 16, READ_WRITE)


class Responder:
    """Acts as a gateway: an RTU that is silent, like one that does not exist, gets exception 11.

    In `lockstep` no time passes while a client waits. A slow link then answers at once, from the scan that would have
    arrived by now, and what would have been lost gets exception 11.
    """

    def __init__(
        self, layout: Layout, gate: CommandProcessor, links: LinkFaults, handshake: Handshake, lockstep: bool
    ) -> None:
        self.layout, self._gate, self._links, self._lockstep = layout, gate, links, lockstep
        self.system, self._units = SystemBlock(layout, handshake), layout.served
        self._images: deque[ProcessImage] = deque()
        self._skewed: dict[tuple[int, float], ProcessImage] = {}
        self._silent: frozenset[str] = frozenset()
        self._asked = 0
        self._polls, self._registers = layout.polls if isinstance(layout, RegisterMap) else {}, b""

    def update(self, image: ProcessImage, silent: Collection[str], changes: Iterable[SoeRecord]) -> None:
        self._images.append(image)
        while len(self._images) > (1 + self._links.most_scans_late if self._lockstep else 1):
            self._images.popleft()
        self._silent, self._skewed, self._asked = frozenset(silent), {}, 0
        self._registers = self.layout.encode(image) if isinstance(self.layout, RegisterMap) else b""
        self.system.log(changes, lambda unit: self._links.fate(unit.rtus, "modbus").skew_s)

    def answer(self, place: UnitAddress, pdu: bytes, client: Client) -> tuple[bytes, LinkOutcome]:
        """The reply, and what the link is still to do to it."""
        if (poll := self._polls.get((place, pdu))) and self._registers and not self._links.active:
            rtu, head, first, last = poll
            if rtu not in self._silent:
                return head + self._registers[first:last], NO_FAULT
        fate, unit = NO_FAULT, self._units.get(place)
        try:
            if unit is None or not self._images:
                raise RefusedError(ExcCodes.GATEWAY_NO_RESPONSE)
            if pdu[0] in _HANDSHAKE_FUNCTIONS and _is_system(unit, Table.HOLDING, int.from_bytes(pdu[1:3])):
                return self._shake_hands(pdu, client), NO_FAULT  # it belongs to the rig, and no fault touches it
            if self._silent and not self._silent.isdisjoint(unit.rtus):
                raise RefusedError(ExcCodes.GATEWAY_NO_RESPONSE)
            fate = self._fate(unit, pdu) if self._links.active else NO_FAULT
            if not fate.heard or fate.exception:
                raise RefusedError(fate.exception or ExcCodes.GATEWAY_NO_RESPONSE)
            reply = self._carry_out(place, unit, pdu, client, fate)
        except RefusedError as refusal:
            reply = bytes([pdu[0] | 0x80, refusal.code])
        if self._lockstep:
            return reply if fate.copies else bytes([pdu[0] | 0x80, ExcCodes.GATEWAY_NO_RESPONSE]), NO_FAULT
        return reply, fate

    def _fate(self, unit: Unit, pdu: bytes) -> LinkOutcome:
        """In lockstep all the reads of a scan fare alike, so that no client changes what another gets."""
        self._asked += 1
        key = self._asked if not self._lockstep else pdu if pdu[0] > Table.INPUT else None
        return self._links.fate(unit.rtus, "modbus", self._images[-1].seq, key)

    def _image(self, fate: LinkOutcome) -> ProcessImage:
        if fate is NO_FAULT:
            return self._images[-1]
        behind = min(int(fate.delay_s / self._links.period_s + 1e-9), len(self._images) - 1)
        image, key = self._images[-1 - behind], (behind, fate.skew_s)
        if fate.skew_s and key not in self._skewed:
            self._skewed[key] = replace(image, t=image.t + fate.skew_s)
        return self._skewed.get(key, image)

    def _carry_out(self, place: UnitAddress, unit: Unit, pdu: bytes, client: Client, fate: LinkOutcome) -> bytes:
        if pdu[0] in (REPORT_ID, IDENTIFY):
            return identity(pdu, ", ".join(unit.rtus))
        table, read, written = request = parse(pdu)
        data = b""
        if read and table is Table.INPUT and _is_system(unit, table, read[0]):
            data = self.system.read_inputs(place, self._image(fate), *read)
        elif read:
            data = unit.read(self._image(fate), table, *read, self._gate.is_selected)
        if written:
            try:
                self._gate.take(unit.orders(table, *written), client, fate.delay_s)
            except ForbiddenError:
                raise RefusedError(ExcCodes.ILLEGAL_FUNCTION) from None
            except InputError:
                raise RefusedError(ExcCodes.ILLEGAL_VALUE) from None
            except RigError:
                raise RefusedError(ExcCodes.DEVICE_BUSY) from None
        return _reply(pdu, request, data)

    def _shake_hands(self, pdu: bytes, client: Client) -> bytes:
        _, read, written = request = parse(pdu)
        data = self.system.read_handshake(*read) if read else b""
        if written and not client.may_write:
            raise RefusedError(ExcCodes.ILLEGAL_FUNCTION)
        if written:
            self.system.write_handshake(*written)
        return _reply(pdu, request, data)


def _is_system(unit: Unit, table: Table, address: int) -> bool:
    return address >= FIRST and not unit.holds(table, address)


def _reply(pdu: bytes, request: Request, data: bytes) -> bytes:
    """Function 23 writes before it reads, so it reads back what it wrote, though the plant has yet to act."""
    if request.read is None:
        return pdu[:5]
    if request.written:
        start, new = 2 * (request.written[0] - request.read[0]), request.written[1]
        data = bytes(new[k - start] if 0 <= k - start < len(new) else old for k, old in enumerate(data))
    packed = pack_bits(data) if request.table <= Table.DISCRETE else data
    return bytes([pdu[0], len(packed)]) + packed
