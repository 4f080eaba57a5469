"""Faulty links as a plain client sees them."""

import asyncio
import json
import struct

import pytest

from gridloop.protocols.modbus.master.links import TcpLink, exchange
from gridloop.protocols.modbus.tables import UnitAddress
from gridloop.protocols.outstation.commands import Client
from gridloop.protocols.transport.link_faults import LinkImpairment
from support.grids import case
from support.wire import Bench, frame

GRID = case("nine-bus")
HEADER, OPEN = bytes.fromhex("04 0000 0004"), bytes.fromhex("05 0000 0000")


def faulty(lockstep=True, **fault):
    """RTU 4 is unit 1. The messages that it and RTU 7 send are in `heard`, each with the scan at which it came."""
    bench = Bench(GRID, lockstep=lockstep)
    bench.heard = []
    publisher = bench.mqtt
    publisher.local_rtus = ("4", "7")
    publisher.local_subscriber = lambda topic, payload: bench.heard.append(
        (topic, round(10 * bench.scan.t), json.loads(payload))
    )
    bench.rtus.link_faults.faults.append(LinkImpairment("4", **fault))
    return bench


def scans(count=1000, **fault):
    bench = faulty(**fault)
    for seq in range(count):
        bench.show(seq)
    sound = [(at, message["seq"]) for topic, at, message in bench.heard if topic == "gridloop/rtu/7/scan"]
    assert sound == [(seq, seq) for seq in range(count)]
    return [(at, message["seq"], message["t"]) for topic, at, message in bench.heard if topic == "gridloop/rtu/4/scan"]


def binomial(count, share):
    return pytest.approx(count * share, abs=4 * (count * share * (1 - share)) ** 0.5)


def test_loss_and_duplication_have_their_rates_and_repeat():
    assert len(lost := scans(loss=0.3)) == binomial(1000, 0.7)
    assert scans(loss=0.3) == lost
    assert len(scans(duplication=0.2)) - 1000 == binomial(1000, 0.2)


def test_delay_jitter_and_reordering_in_whole_scans():
    assert {at - seq for at, seq, _ in scans(50, delay_s=0.3)} == {3}
    lags = [at - seq for at, seq, _ in scans(delay_s=0.1, jitter_s=0.2)]
    assert (set(lags), lags.count(1)) == ({1, 2}, binomial(1000, 0.5))
    order = [seq for _, seq, _ in scans(reordering=0.2)]
    assert sum(a > b for a, b in zip(order, order[1:], strict=False)) == binomial(1000, 0.2 * 0.8)  # noqa: RUF007
    assert sorted(order)[:999] == list(range(999))


def test_an_outage_has_its_time_and_a_skewed_clock_moves_only_the_stamp():
    assert [seq for _, seq, _ in scans(6, outage=True, start_s=0.2, end_s=0.5)] == [0, 1, 5]
    assert scans(2, skew_s=-3.0) == [(0, 0, -3.0), (1, 1, -2.9)]
    assert len(scans(6, outage=True, protocol="modbus")) == 6


@pytest.mark.parametrize(
    ("fault", "reply"),
    [
        ({"delay_s": 0.35}, struct.pack(">BBII", 4, 8, 17, 1700)),
        ({"skew_s": 1.5}, struct.pack(">BBII", 4, 8, 20, 3500)),
        ({"outage": True}, b"\x84\x0b"),
        ({"loss": 1.0}, b"\x84\x0b"),
        ({"exception": 4}, b"\x84\x04"),
    ],
)
def test_in_lockstep_modbus_answers_at_once(fault, reply):
    bench = faulty(**fault)
    for seq in range(10, 21):
        bench.show(seq)
    answer = bench.modbus.responder.answer
    assert answer(UnitAddress(0, 1), HEADER, Client("Modbus"))[0] == reply
    assert answer(UnitAddress(0, 2), HEADER, Client("Modbus"))[0] == struct.pack(">BBII", 4, 8, 20, 2000)
    assert answer(UnitAddress(0, 1), bytes.fromhex("03 f000 0001"), Client("Modbus"))[0] == b"\3\2\0\0"


async def test_a_late_reply_keeps_its_transaction_and_holds_up_no_other_unit():
    bench = await faulty(lockstep=False, delay_s=0.2, duplication=1.0).open()
    bench.show(8)
    reader, writer = await asyncio.open_connection("127.0.0.1", bench.port)
    started = asyncio.get_running_loop().time()
    writer.write(frame(1, 1, HEADER) + frame(2, 2, HEADER))
    assert [(await reader.readexactly(17))[1] for _ in range(3)] == [2, 1, 1]
    assert asyncio.get_running_loop().time() - started >= 0.199
    writer.close()
    await bench.close()


async def test_of_lost_commands_about_half_were_carried_out_and_none_twice():
    bench = await faulty(lockstep=False, loss=1.0).open()
    bench.show(8)
    link = TcpLink("127.0.0.1", bench.port, timeout_s=1.0)
    replies = await exchange(link, [(1, OPEN)] * 200 + [(2, HEADER)])
    assert (set(replies[:200]), len(replies[200])) == ({b""}, 10)
    assert len(bench.commands) == binomial(200, 0.5)
    link.close()
    await bench.close()
