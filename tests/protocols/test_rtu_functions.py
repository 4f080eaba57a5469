"""What an RTU has beside its points: identity, heartbeat, events, selection, and its limits."""

import asyncio
import socket
import struct

import pytest
from pymodbus.client import AsyncModbusTcpClient

from gridloop.grid import InputError
from gridloop.grid.telemetry.points import PointChange
from gridloop.protocols.modbus.outstation.tcp_server import MAX_CONNECTIONS
from gridloop.protocols.transport.access import Access
from support.grids import case
from support.programs import PATIENCE_S
from support.wire import Bench, ask, frame

BREAKER, SYSTEM = "status:4-5:1", 61440
OPEN, COUNTER = bytes.fromhex("05 0000 0000"), bytes.fromhex("04 0000 0002")


@pytest.fixture
async def bench(request):
    bench = await Bench(case("nine-bus"), **getattr(request, "param", {})).open()
    yield bench
    await bench.close()


@pytest.fixture
async def client(bench):
    async with AsyncModbusTcpClient("127.0.0.1", port=bench.port) as client:
        yield client


async def test_function_23_writes_and_then_reads(bench, client):
    float32 = client.DATATYPE.FLOAT32
    written = client.convert_to_registers(300.0, float32)
    reply = await client.readwrite_registers(read_address=0, read_count=4, write_address=2, values=written)
    assert client.convert_from_registers(reply.registers, float32) == pytest.approx([1.048, 300])
    assert bench.commands == [("p_set:1", 300)]


@pytest.mark.parametrize(
    ("request_hex", "code"),
    [
        ("17 0000 007e 0002 0002 04 43960000", 3),  # a read of 126
        ("17 0fff 0002 0002 0002 04 43960000", 2),  # a good write beside a bad read
        ("17 0000 0002 0002 007a f4" + "0000" * 121, 3),  # a write of 122
        ("17 0000 0002 0002 0002 04 7fc00000", 3),
        ("10 0002 0002 04 7f800000", 3),  # infinity
        ("0f 0000 07b0 f6" + "00" * 246, 2),  # 1,968 coils are a legal count
        ("0f 0000 07b1 f7" + "00" * 247, 3),
        ("2b 0e 05 00", 3),
        ("2b 0e 04 07", 2),
        ("2b 0d 01 00", 1),
        ("04 f25f 0002", 2),  # past the last event
        ("06 f001 0001", 2),  # the handshake's own scan number
    ],
)
async def test_refusals(bench, request_hex, code):
    pdu = bytes.fromhex(request_hex)
    assert await ask(bench, 1, pdu) == [bytes([pdu[0] | 0x80, code])]
    assert not bench.commands


async def test_each_unit_has_its_own_identity(client):
    async def objects(unit, level, first=0):
        return (await client.read_device_information(read_code=level, object_id=first, device_id=unit)).information

    assert list(await objects(1, 1)) == [0, 1, 2]
    assert list(await objects(1, 1, first=9)) == [0, 1, 2]  # the standard starts again at an unknown object
    assert [(await objects(unit, 2))[6] for unit in (1, 2)] == [b"4", b"7"]
    assert await objects(2, 4) == {0: b"gridloop"}


async def test_the_heartbeat_counts_the_plants_seconds_and_stale_values_say_so(bench, client):
    async def head():
        return (await client.read_input_registers(SYSTEM, count=6)).registers

    bench.show(25)
    assert await head() == [0, 25, 0, 2500, 2, 0]
    bench.rtus.publish(25, bench.scan, stale=True)
    assert await head() == [0, 25, 0, 2500, 2, 1]


async def test_the_log_keeps_what_happened_between_scans_and_wraps_round(bench, client):
    async def log(count):
        data = struct.pack(f">{count}H", *(await client.read_input_registers(SYSTEM + 6, count=count)).registers)
        return int.from_bytes(data[:4]), list(struct.iter_unpack(">IIHH", data[4:]))

    bench.show(8, {BREAKER: 0}, [PointChange(0.725, "status:4-6:1", 0), PointChange(0.77, "status:4-6:1", 1)])
    assert await log(20) == (3, [(1, 725, 1, 0), (2, 770, 1, 1), (3, 800, 0, 0)])
    for seq in range(9, 107):
        bench.show(seq, {BREAKER: seq % 2})
    assert await log(14) == (101, [(101, 10600, 0, 0), (2, 770, 1, 1)])
    assert await ask(bench, 2, struct.pack(">BHH", 4, SYSTEM + 6, 2)) == [bytes.fromhex("04 04 00000000")]


@pytest.mark.parametrize("bench", [{"guarded": {BREAKER}}], indirect=True)
async def test_select_before_operate(bench):
    coil = bench.rows[BREAKER]["select_coil"]
    select, cancel, selected = (struct.pack(">BHH", *pdu) for pdu in ((5, coil, 0xFF00), (5, coil, 0), (1, coil, 1)))
    refused, busy = b"\x85\x01", b"\x85\x06"
    assert await ask(bench, 1, OPEN, select, selected, cancel, OPEN) == [refused, select, b"\1\1\1", cancel, refused]
    await ask(bench, 1, select)
    assert await ask(bench, 1, OPEN, select, cancel, source="127.0.0.2") == [busy] * 3
    bench.show(101)  # ten seconds are over
    assert await ask(bench, 1, selected, OPEN) == [b"\1\1\0", refused]
    assert not bench.commands
    assert await ask(bench, 1, select, OPEN, OPEN) == [select, OPEN, refused]
    assert bench.commands == [(BREAKER, 0)]


@pytest.mark.parametrize("bench", [{"allow_write": ["127.0.0.4/31"]}], indirect=True)
async def test_only_those_on_the_list_may_write(bench):
    done = bytes.fromhex("06 f002 0001")
    assert await ask(bench, 1, OPEN, done, COUNTER) == [b"\x85\x01", b"\x86\x01", bytes.fromhex("04 04 00000007")]
    assert not bench.commands
    assert await ask(bench, 1, OPEN, source="127.0.0.5") == [OPEN]


def test_off_the_loopback_address_nobody_writes_unless_listed():
    assert not Access("0.0.0.0").may_write("127.0.0.1")
    listed = Access("::", ["10.1.0.0/16, 192.0.2.7"])
    assert [listed.may_write(peer) for peer in ("::ffff:10.1.2.3", "192.0.2.7", "192.0.2.8")] == [True, True, False]
    with pytest.raises(InputError, match="an IP address, or a network"):
        Access("0.0.0.0", ["my-plc"])


async def test_idle_connections_past_the_cap_give_way_and_a_working_client_stays(bench, client):
    await client.read_coils(0)
    idle = [await asyncio.open_connection("127.0.0.1", bench.port) for _ in range(MAX_CONNECTIONS + 20)]
    assert await ask(bench, 1, COUNTER) == [bytes.fromhex("04 04 00000007")]
    assert len(bench.modbus.server.connections[0]) <= MAX_CONNECTIONS
    assert await idle[0][0].read() == b""
    assert client.connected
    for _, writer in idle:
        writer.close()


async def test_a_client_that_does_not_read_is_held_and_others_are_served(bench):
    with socket.socket() as stalled:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect(("127.0.0.1", bench.port))
        stalled.setblocking(False)
        requests = frame(1, 1, struct.pack(">BHH", 4, SYSTEM, 125)) * 100_000
        sending = asyncio.create_task(asyncio.get_running_loop().sock_sendall(stalled, requests))
        async with asyncio.timeout(PATIENCE_S):
            while all(each.transport.is_reading() for each in bench.modbus.server.connections[0]):  # noqa: ASYNC110
                await asyncio.sleep(0.01)
        assert await ask(bench, 1, COUNTER) == [bytes.fromhex("04 04 00000007")]
        assert max(each.transport.get_write_buffer_size() for each in bench.modbus.server.connections[0]) < 500_000
        sending.cancel()
