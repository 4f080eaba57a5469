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
from ..pdu import SHORT_PDU_BYTES, Request, identification_response, parse_request
from ..tables import (
    ENCAPSULATED_INTERFACE,
    READ_WRITE_REGISTERS,
    REPORT_SERVER_ID,
    WRITE_REGISTER,
    WRITE_REGISTERS,
    Layout,
    ModbusError,
    Table,
    Unit,
    UnitAddress,
    exception_response,
    pack_bits,
)
from .system_block import FIRST_ADDRESS, SystemBlock

_HOLDING_REGISTER_FUNCTIONS = (Table.HOLDING.value, WRITE_REGISTER, WRITE_REGISTERS, READ_WRITE_REGISTERS)


class Responder:
    """Answers requests for all the units, as a gateway does.

    An RTU that is silent, like one that does not exist, gets exception 11 (gateway target failed to respond).

    In `lockstep` no time passes while a client waits. A slow link then answers at once, from the scan that would have
    arrived by now, and what would have been lost gets exception 11.
    """

    def __init__(
        self, layout: Layout, commands: CommandProcessor, link_faults: LinkFaults, handshake: Handshake, lockstep: bool
    ) -> None:
        self.layout = layout
        self._commands = commands
        self._link_faults = link_faults
        self._is_lockstep = lockstep
        self._system_block = SystemBlock(layout, handshake)
        self._units = layout.units_by_address
        self._images: deque[ProcessImage] = deque()  # the newest is last; a slow link in lockstep reads an older one
        self._skewed_images: dict[tuple[int, float], ProcessImage] = {}
        self._silent_rtus: frozenset[str] = frozenset()
        self._requests_this_scan = 0
        self._block_reads = layout.block_reads if isinstance(layout, RegisterMap) else {}
        self._input_registers = b""

    def update(self, image: ProcessImage, silent: Collection[str], events: Iterable[SoeRecord]) -> None:
        """Serve a new scan, and add the events to the units' sequences of events."""
        self._images.append(image)
        images_needed = 1 + self._link_faults.max_delay_scans if self._is_lockstep else 1
        while len(self._images) > images_needed:
            self._images.popleft()
        self._silent_rtus = frozenset(silent)
        self._skewed_images = {}
        self._requests_this_scan = 0
        if isinstance(self.layout, RegisterMap):
            self._input_registers = self.layout.encode(image)
        self._system_block.log_events(events, lambda unit: self._link_faults.outcome(unit.rtus, "modbus").skew_s)

    def answer(self, unit_address: UnitAddress, pdu: bytes, client: Client) -> tuple[bytes, LinkOutcome]:
        """Return the response, and the delay, loss or duplication that the server is still to apply to it."""
        # Most requests read a whole block of the built-in map over a sound link, and need no parsing.
        block_read = self._block_reads.get((unit_address, pdu))
        if block_read and self._input_registers and not self._link_faults.active:
            rtu, header, start, end = block_read
            if rtu not in self._silent_rtus:
                return header + self._input_registers[start:end], NO_FAULT
        outcome = NO_FAULT
        unit = self._units.get(unit_address)
        try:
            if unit is None or not self._images:
                raise ModbusError(ExcCodes.GATEWAY_NO_RESPONSE)
            if _is_handshake(unit, pdu):  # it belongs to the test rig, so no fault touches it
                return self._answer_handshake(pdu, client), NO_FAULT
            if self._silent_rtus and not self._silent_rtus.isdisjoint(unit.rtus):
                raise ModbusError(ExcCodes.GATEWAY_NO_RESPONSE)
            if self._link_faults.active:
                outcome = self._link_outcome(unit, pdu)
            if not outcome.reaches_rtu or outcome.exception:
                raise ModbusError(outcome.exception or ExcCodes.GATEWAY_NO_RESPONSE)
            response = self._execute(unit_address, unit, pdu, client, outcome)
        except ModbusError as error:
            response = exception_response(pdu[0], error.code)
        if not self._is_lockstep:
            return response, outcome
        if not outcome.copies:
            response = exception_response(pdu[0], ExcCodes.GATEWAY_NO_RESPONSE)
        return response, NO_FAULT

    def _link_outcome(self, unit: Unit, pdu: bytes) -> LinkOutcome:
        """Return what the link does to this request.

        In lockstep all the reads of a scan have the same outcome, so that no client changes what another gets.
        """
        self._requests_this_scan += 1
        key: int | bytes | None
        if not self._is_lockstep:
            key = self._requests_this_scan
        elif pdu[0] <= Table.INPUT:
            key = None
        else:
            key = pdu
        return self._link_faults.outcome(unit.rtus, "modbus", self._images[-1].seq, key)

    def _image_seen_through(self, outcome: LinkOutcome) -> ProcessImage:
        """Return the scan that a link with this delay has delivered by now, stamped by the RTU's own clock."""
        if outcome is NO_FAULT:
            return self._images[-1]
        scans_late = min(int(outcome.delay_s / self._link_faults.period_s + 1e-9), len(self._images) - 1)
        image = self._images[-1 - scans_late]
        if not outcome.skew_s:
            return image
        key = (scans_late, outcome.skew_s)
        if key not in self._skewed_images:
            self._skewed_images[key] = replace(image, t=image.t + outcome.skew_s)
        return self._skewed_images[key]

    def _execute(
        self, unit_address: UnitAddress, unit: Unit, pdu: bytes, client: Client, outcome: LinkOutcome
    ) -> bytes:
        """Carry out a request that has reached its unit, and return the normal response."""
        if pdu[0] in (REPORT_SERVER_ID, ENCAPSULATED_INTERFACE):
            return identification_response(pdu, ", ".join(unit.rtus))
        request = parse_request(pdu)
        table = request.table
        data = b""
        if request.read:
            address, count = request.read
            image = self._image_seen_through(outcome)
            if table is Table.INPUT and _is_in_system_block(unit, table, address):
                data = self._system_block.read_inputs(unit_address, image, address, count)
            else:
                data = unit.read(image, table, address, count, self._commands.is_selected)
        if request.write:
            try:
                self._commands.process(unit.decode_write(table, *request.write), client, outcome.delay_s)
            except ForbiddenError:
                raise ModbusError(ExcCodes.ILLEGAL_FUNCTION) from None
            except InputError:
                raise ModbusError(ExcCodes.ILLEGAL_VALUE) from None
            except RigError:
                raise ModbusError(ExcCodes.DEVICE_BUSY) from None
        return _normal_response(pdu, request, data)

    def _answer_handshake(self, pdu: bytes, client: Client) -> bytes:
        request = parse_request(pdu)
        data = self._system_block.read_handshake(*request.read) if request.read else b""
        if request.write:
            if not client.may_write:
                raise ModbusError(ExcCodes.ILLEGAL_FUNCTION)
            self._system_block.write_handshake(*request.write)
        return _normal_response(pdu, request, data)


def _is_handshake(unit: Unit, pdu: bytes) -> bool:
    return pdu[0] in _HOLDING_REGISTER_FUNCTIONS and _is_in_system_block(unit, Table.HOLDING, int.from_bytes(pdu[1:3]))


def _is_in_system_block(unit: Unit, table: Table, address: int) -> bool:
    """Return whether the system block has this address. A user's map takes precedence over it."""
    return address >= FIRST_ADDRESS and not unit.has_address(table, address)


def _normal_response(pdu: bytes, request: Request, data: bytes) -> bytes:
    """Return the response to a request that has succeeded, with the `data` that it has read.

    Function 23 writes before it reads, so it reads back what it wrote, though the plant has yet to act.
    """
    if request.read is None:
        return pdu[:SHORT_PDU_BYTES]
    if request.write:
        write_address, written = request.write
        start = 2 * (write_address - request.read[0])
        data = bytes(written[k - start] if 0 <= k - start < len(written) else old for k, old in enumerate(data))
    packed = pack_bits(data) if request.table.has_bits else data
    return bytes([pdu[0], len(packed)]) + packed
