"""The server against pymodbus's client, mbpoll and raw frames; and our master against it."""

import asyncio
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus.client import AsyncModbusTcpClient

from gridloop.grid import Quality, RigError
from gridloop.protocols.master.point_table import PointTable
from gridloop.protocols.master.scan_assembler import ScanAssembler
from gridloop.protocols.modbus.maps.builtin import Decoder
from gridloop.protocols.modbus.master.builtin_poller import BuiltinPoller
from gridloop.protocols.modbus.master.commands import send_command
from gridloop.protocols.modbus.master.links import TcpLink
from gridloop.protocols.modbus.tables import UnitAddress
from gridloop.protocols.outstation.commands import Client, ControlRequest
from support.grids import case
from support.programs import mbpoll
from support.wire import Bench, ask


@pytest.fixture
async def bench(request):
    bench = await Bench(case(getattr(request, "param", "itaipu40"))).open()
    yield bench
    await bench.close()


async def test_every_point_is_where_the_point_list_says(bench):
    async with AsyncModbusTcpClient("127.0.0.1", port=bench.port) as client:
        for name, row in bench.rows.items():
            place = {"address": row["modbus_address"], "device_id": row["modbus_unit"]}
            if row["modbus_table"] == "discrete":
                value = (await client.read_discrete_inputs(**place)).bits[0]
            else:
                registers = (await client.read_input_registers(**place, count=2)).registers
                value = client.convert_from_registers(registers, client.DATATYPE.FLOAT32)
            assert value == pytest.approx(bench.on_wire(name), rel=1e-6), name


async def test_mbpoll_reads_and_writes(bench):
    def poll(point, table, column, *values):
        row = bench.rows[point]
        return asyncio.to_thread(mbpoll, bench.port, row["modbus_unit"], table, row[column], *values)

    assert await poll("v:69", "3:float", "modbus_address") == pytest.approx([0.946 * 345], abs=3)
    assert await poll("status:69-76:62", "1", "modbus_address") == [1]
    assert await poll("p_order:12", "4:float", "setpoint_address") == [335]
    await poll("status:69-76:62", "0", "command_address", 0)
    await poll("v_set:600", "4:float", "setpoint_address", 16.4)
    await poll("converter_tap:21", "4:float", "setpoint_address", 1.003)
    assert dict(bench.commands) == pytest.approx({"status:69-76:62": 0, "v_set:600": 1.025, "converter_tap:21": 1.0})


@pytest.mark.parametrize(
    ("request_hex", "code"),
    [
        ("04 0000 007e", 3),  # 126 registers
        ("04 0000 0000", 3),
        ("04 ffff 0002", 2),
        ("02 0000 07d0", 2),  # 2,000 bits are a legal count, but more than there are
        ("02 0000 07d1", 3),
        ("04 0000", 3),
        ("05 0000 1234", 3),
        ("05 0fff ff00", 2),
        ("06 0000 0001", 2),  # half of a float
        ("10 0001 0002 04 3f800000", 2),
        ("10 0000 0002 04 7fc00000", 3),  # NaN
        ("10 0000 0002 04 42c80000", 3),  # a tap of 100
        ("10 0000 0004 08 3f800000 42c80000", 3),  # a good value and a bad one
        ("10 0000 0002 03 3f8000", 3),
        ("14 00", 1),
    ],
)
async def test_refusals_carry_the_right_exception_and_execute_nothing(bench, request_hex, code):
    pdu = bytes.fromhex(request_hex)
    assert await ask(bench, bench.rows["v:69"]["modbus_unit"], pdu) == [bytes([pdu[0] | 0x80, code])]
    assert not bench.commands


async def test_the_edges_of_the_input_table(bench):
    unit = bench.modbus.layout.units["sao-roque"]
    reads = [(0, 125), (124, 2), (unit.registers - 1, 1), (unit.registers - 1, 2)]
    first, second, last, past = await ask(bench, unit.unit, *(struct.pack(">BHH", 4, *read) for read in reads))
    assert (len(first), int.from_bytes(first[2:6]), int.from_bytes(second[2:])) == (252, 7, 7)
    assert (len(last), past) == (4, b"\x84\x02")


async def test_a_write_reaches_its_own_unit_alone(bench):
    assert await ask(bench, 1, bytes.fromhex("0f 0001 0002 01 02")) == [bytes.fromhex("0f 0001 0002")]
    coils = {row["command_address"]: name for name, row in bench.rows.items() if row["modbus_unit"] == 1}
    assert bench.commands == [(coils[1], 0), (coils[2], 1)]


async def test_unknown_and_silent_units_get_the_gateway_exception(bench):
    bench.rtus.publish(8, bench.scan, {"itaipu"})
    for unit in (0, 1, 200, 255):
        assert await ask(bench, unit, bytes.fromhex("05 0000 0000")) == [b"\x85\x0b"]


async def test_garbage_closes_that_connection_only(bench):
    reader, writer = await asyncio.open_connection("127.0.0.1", bench.port)
    writer.write(b"GET / HTTP/1.1\r\n\r\n")
    assert await reader.read() == b""
    writer.close()
    assert await ask(bench, 1, bytes.fromhex("04 0000 0002")) == [bytes.fromhex("04 04 00000007")]


SOME_RTUS = Bench(case("case14"))


@given(function=st.sampled_from([1, 2, 3, 4, 5, 6, 15, 16, 17, 23, 43, 0x84]), body=st.binary(max_size=12))
def test_any_request_gets_a_reply_to_its_function(function, body):
    reply, _ = SOME_RTUS.modbus.responder.answer(UnitAddress(0, 1), bytes([function]) + body, Client("Modbus"))
    assert reply[0] in (function, function | 0x80)


@pytest.mark.parametrize("bench", ["itaipu40", "case1354pegase"], indirect=True)
async def test_the_master_gets_the_whole_scan_back_also_past_247_units(bench):
    bench.scan.quality[5] = Quality.INVALID
    bench.rtus.publish(9, bench.scan)
    links = [TcpLink("127.0.0.1", bench.port + k) for k in range(bench.modbus.layout.ports)]
    master, assembler = (
        BuiltinPoller(bench.modbus.layout, links, bench.points.rtus),
        ScanAssembler(PointTable(bench.points)),
    )
    complete = [assembler.add(report) for report in (await master.poll()).values()]
    for link in links:
        link.close()
    scan = assembler.close(9)
    assert complete.index(True) == len(bench.points.rtus) - 1
    assert scan.values == pytest.approx(bench.scan.values, rel=1e-6)
    assert np.array_equal(scan.quality, bench.scan.quality)


async def test_blocks_of_two_scans_are_not_taken_for_one(bench):
    unit = bench.modbus.layout.units["sao-roque"]
    blocks = []
    for seq, block in enumerate(unit.blocks):
        bench.rtus.publish(seq, bench.scan)
        blocks += [reply[2:] for reply in await ask(bench, unit.unit, struct.pack(">BHH", 4, *block))]
    assert len(blocks) > 1
    assert Decoder([unit]).reports([(unit, blocks)]) == {"sao-roque": None}


async def test_a_command_whose_reply_is_lost_is_not_sent_again(bench):
    received = []

    async def swallow(reader, writer):
        received.append(await reader.read(100))
        writer.close()

    async with await asyncio.start_server(swallow, "127.0.0.1", 0) as server:
        link = TcpLink("127.0.0.1", server.sockets[0].getsockname()[1])
        with pytest.raises(RigError, match="did not reply"):
            await send_command(
                bench.modbus.layout, [link], ControlRequest(bench.points[bench.points.find("status:69-76:62")], 0)
            )
        await asyncio.sleep(0.2)
    assert [len(data) for data in received] == [12]
