"""How the front end cuts scans from masters that number none, alone and beside one that does."""

import asyncio

import numpy as np
import pytest

from gridloop.grid import Quality, make_points
from gridloop.protocols.entry import ProtocolEntry
from gridloop.protocols.interfaces import Master
from gridloop.protocols.master.front_end import FrontEnd
from gridloop.protocols.master.scan_assembler import RtuReport
from gridloop.protocols.options import WireOptions
from gridloop.protocols.registry import PROTOCOLS
from gridloop.protocols.wire import Wire
from support.grids import build

POINTS = make_points(build(buses=[{"id": "a"}, {"id": "b"}], lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1}]))


def readings(rtu, value):
    count = len(POINTS.rtus[rtu])
    return np.full(count, float(value)), np.zeros(count, np.uint8)


class Polling(Master):
    """Its RTUs read `value` everywhere. With None they have nothing new to say, and say so only if they `are_alive`."""

    def __init__(self, context):
        self._context, self.value, self.are_alive = context, 1, True

    async def poll(self):
        await asyncio.sleep(0)
        if self.value is not None:
            for rtu in self._context.rtus:
                self._context.table.update(POINTS.rtus[rtu], *readings(rtu, self.value))
        elif self.are_alive:
            self._context.table.confirm(self._context.rtus)

    start = send = close = None


@pytest.fixture
def front_end(monkeypatch):
    entry = ProtocolEntry(name="polling", title="Polling", usual_port=1, addresses=None, master=Polling)
    monkeypatch.setitem(PROTOCOLS, "polling", entry)
    wire = Wire(POINTS, WireOptions(), print, wanted=["polling"])
    return lambda **protocols: FrontEnd(wire, protocols, {}, period_s=0.1)


async def test_a_quiet_rtu_stays_good_and_a_hung_one_turns_stale_within_half_a_second(front_end):
    centre = front_end(a="polling", b="polling")
    master = centre.masters["polling"]
    assert (await centre.fetch(0, 0.0)).usable.all()
    master.value = None
    assert all([(await centre.fetch(seq, seq / 10)).usable.all() for seq in range(1, 20)])
    master.are_alive = False
    hung = [await centre.fetch(seq, seq / 10) for seq in range(20, 30)]
    assert all((scan.quality == Quality.STALE).all() and scan.silent_rtus == ["a", "b"] for scan in hung[5:])
    master.are_alive = True
    assert (await centre.fetch(30, 3.0)).value("p_flow:a-b:1") == 1


async def test_a_numbered_scan_waits_for_the_poll_of_the_other_rtus(front_end):
    centre, scans = front_end(a="mqtt", b="polling"), asyncio.Queue()
    following = asyncio.create_task(centre.follow(lambda: 0, lambda seq, scan: scans.put_nowait((seq, scan))))
    while centre.assembler.on_scan is None:  # noqa: ASYNC110
        await asyncio.sleep(0)
    for seq in (1, 2, 3):
        centre.masters["polling"].value = seq
        centre.assembler.receive(RtuReport("a", seq, seq / 10, *readings("a", seq)))
        number, scan = await scans.get()
        assert (number, scan.t, scan.value("p_flow:a-b:1"), scan.value("p_flow:b-a:1")) == (seq, seq / 10, seq, seq)
    following.cancel()


def test_a_name_that_cannot_be_an_option_is_refused():
    with pytest.raises(ValueError, match="such as iec104"):
        ProtocolEntry(name="iec-104", title="IEC 104", usual_port=2404, addresses=None)
