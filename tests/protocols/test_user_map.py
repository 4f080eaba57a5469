"""RTUs with a user's map, against mbpoll and pymodbus, over TCP and over a serial line; and our master against them."""

import asyncio
import struct

import numpy as np
import pytest
import serial
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from gridloop.grid import InputError, Quality, RigError
from gridloop.protocols.master.point_table import PointTable
from gridloop.protocols.modbus.master import mapped_poller
from gridloop.protocols.modbus.master.commands import send_command
from gridloop.protocols.modbus.master.links import TcpLink
from gridloop.protocols.modbus.master.serial_link import SerialLink
from gridloop.protocols.modbus.serial_framing import SerialSettings
from gridloop.protocols.outstation.commands import ControlRequest
from support.grids import case
from support.programs import mbpoll, serial_pair
from support.wire import Bench, ask, map_of

GRID = case("nine-bus")
MAP = """point,unit_id,table,wire_address,type,order,scale,offset,bit
v:4,3,input,0,uint16,,0.01,,
p_flow:4-1:1,3,input,1,int16,,0.1,,
p_flow:4-5:1,3,input,2,float32,ABCD,,,
p_flow:4-6:1,3,input,4,float32,CDAB,,,
q_flow:4-1:1,3,input,6,int32,ABCD,0.001,,
frequency:4,3,input,8,int16,,0.001,60,
status:4-5:1,3,input,9,double_bit,,,,2
status:4-6:1,3,input,9,bit,,,,15
quality:frequency:4,3,input,10,,,,,
scan_counter,3,input,124,uint16,,,,
status:4-1:1,3,discrete,0,,,,,
status:1-4:1,3,discrete,1998,double_bit,,,,
status:4-5:1,3,coil,0,,,,,
status:4-6:1,3,coil,1,,,,,
status:4-1:1,3,coil,65534,double_bit,,,,
p_set:1,3,holding,0,uint16,,0.1,,
v_set:1,3,holding,1,float32,CDAB,,,
status:generator:1,3,holding,3,double_bit,,,,
p_set:2,4,holding,65535,uint16,,,,
"""
SHOWN = {"v:4": 1.0, "p_flow:4-1:1": -346, "p_flow:4-5:1": 51, "p_flow:4-6:1": -7, "q_flow:4-1:1": -71}
SHOWN |= {"frequency:4": 59.95, "status:4-5:1": 0, "status:4-6:1": 1}
NO_ADDRESS, NO_VALUE = "Illegal data address", "Illegal data value"


class Poller(mapped_poller.MappedPoller):
    """A poller with a point table and a log of its own."""

    def __init__(self, layout, links, period_s):
        self.table = PointTable(layout.points)
        self.log = []
        super().__init__(layout, links, self.table, period_s, self.log.append)

    async def scan(self):
        await self.poll()
        return self.table.cut_scan(0.0)


@pytest.fixture
async def bench(tmp_path):
    bench = await Bench(GRID, map=map_of(tmp_path, MAP, GRID)).open()
    bench.show(8, SHOWN)
    yield bench
    await bench.close()


@pytest.fixture(params=["tcp", "serial"])
async def where(request, bench, tmp_path):
    if request.param == "tcp":
        yield bench.port
    else:
        with serial_pair(tmp_path) as (rtu, master):
            bench.modbus.open_serial(SerialSettings.parse(f"{rtu},19200,8E1"))
            yield master


async def test_mbpoll_agrees_on_each_function_and_at_each_boundary(bench, where):
    def poll(*arguments, unit=3, **options):
        return asyncio.to_thread(mbpoll, where, unit, *arguments, **options)

    assert await poll("3", 0, "-c", 2) == [23000, -3460]
    assert await poll("3:float", 2) == [51]
    assert await poll("3:float", 4, order="") == [-7]
    assert await poll("3:int", 6) == [-71000]
    assert await poll("3", 8, "-c", 3) == [-50, 0x8004 - 2**16, 0]
    assert (await poll("3", 0, "-c", 125))[11:] == [0] * 113 + [8]
    assert [await poll("3", 124), await poll("3", 124, "-c", 2), await poll("3", 125)] == [[8], NO_ADDRESS, NO_ADDRESS]
    assert [await poll("1", 0), await poll("1", 1998, "-c", 2), await poll("1", 2000)] == [[1], [0, 1], NO_ADDRESS]
    assert [await poll("0", 0, "-c", 2), await poll("0", 65534, "-c", 2)] == [[0, 1], [0, 1]]
    assert [await poll("4", 0), await poll("4", 65535, unit=4), await poll("4", 65534, unit=4)] == [
        [3459],
        [225],
        NO_ADDRESS,
    ]
    refused = [await poll("4", 0, 9001), await poll("4", 1, 5), await poll("0", 2, 1), await poll("0", 65534, 1, 1)]
    assert (refused, bench.commands) == ([NO_VALUE, NO_ADDRESS, NO_ADDRESS, NO_VALUE], [])
    for write in (("0", 0, 1), ("0", 0, 0, 0), ("0", 65534, 1), ("0", 65534, 0), ("4", 0, 9000), ("4", 3, 1)):
        assert await poll(*write) == []
    assert await poll("4:float", 1, 16.5, order="") == await poll("4", 65535, 200, unit=4) == []
    breakers = [("status:4-5:1", 1), ("status:4-5:1", 0), ("status:4-6:1", 0), ("status:4-1:1", 0)]
    assert bench.commands == [*breakers, ("p_set:1", 900), ("status:generator:1", 0), ("v_set:1", 1), ("p_set:2", 200)]


async def test_two_thousand_bits_in_one_read(bench):
    async with AsyncModbusTcpClient("127.0.0.1", port=bench.port) as client:
        bits = (await client.read_discrete_inputs(0, count=2000, device_id=3)).bits
    assert np.flatnonzero(bits).tolist() == [0, 1999]


@pytest.mark.parametrize("order", ["ABCD", "CDAB", "BADC", "DCBA"])
@pytest.mark.parametrize("type_", ["int16", "uint16", "int32", "uint32", "float32"])
async def test_each_type_in_each_order_both_ways(tmp_path, type_, order):
    code, scale = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}[type_], 0.1
    scale, offset = scale if "16" in type_ else 1e-5, 900 if type_.startswith("int") else -10

    def sent(value):
        raw = (value - offset) / scale
        letters = dict(zip("ABCD", struct.pack(f">{code}", raw if code == "f" else round(raw)), strict=False))
        return bytes(letters[letter] for letter in order if letter in letters)

    text = f"point,address,type,order,scale,offset\np_set:1,40001,{type_},{order},{scale},{offset}"
    bench = await Bench(GRID, map=map_of(tmp_path, text, GRID)).open()
    bench.show(8, {"p_set:1": 123.4})
    size = len(sent(0))
    write = struct.pack(">BHHB", 16, 0, size // 2, size) + sent(567.8)
    read, _ = await ask(bench, 1, struct.pack(">BHH", 3, 0, size // 2), write)
    await bench.close()
    assert read[2:] == sent(123.4)
    assert bench.commands == [("p_set:1", pytest.approx(567.8))]


async def test_a_value_that_does_not_fit_stays_at_the_limit_and_a_master_calls_it_invalid(bench):
    bench.show(9, {"p_flow:4-1:1": -4000, "frequency:4": 100})
    replies = await ask(bench, 3, bytes.fromhex("04 0001 0001"), bytes.fromhex("04 0008 0001"))
    assert [reply[2:].hex() for reply in replies] == ["8000", "7fff"]
    scan = await Poller(bench.modbus.layout, [link := TcpLink("127.0.0.1", bench.port)], 30).scan()
    link.close()
    assert scan.quality[bench.points.find("p_flow:4-1:1")] == Quality.INVALID


async def test_our_master_reads_and_commands_by_the_same_map(bench, where, monkeypatch):
    layout, points = bench.modbus.layout, bench.points
    link = TcpLink("127.0.0.1", where) if isinstance(where, int) else SerialLink(SerialSettings.parse(where))
    master = Poller(layout, [link], 30)
    scan = await master.scan()
    assert {name: scan.value(name) for name in SHOWN} == pytest.approx(SHOWN)
    assert scan.quality[points.find("v:5")] == Quality.MISSING
    assert scan.sigma[(k := points.find("p_flow:4-1:1"))] == pytest.approx(np.hypot(points.sigma[k], 0.1 / 12**0.5))
    bench.scan.quality[points.find("frequency:4")] = Quality.INVALID
    bench.show(9)
    assert np.isnan((await master.scan()).value("frequency:4"))
    monkeypatch.setattr(master, "_clock", lambda: asyncio.get_running_loop().time() + 1000)
    assert (await master.scan()).quality[points.find("v:4")] == Quality.STALE  # its counter stands still
    for name, value in (("status:4-1:1", 0), ("status:generator:1", 1), ("p_set:1", 250.5)):
        await send_command(layout, [link], ControlRequest(points[points.find(name)], value))
        assert bench.commands.pop() == (name, value)
    with pytest.raises(RigError, match="no place to operate p_set:3"):
        await send_command(layout, [link], ControlRequest(points[points.find("p_set:3")], 1))
    link.close()


async def test_our_master_reads_the_stock_server_which_takes_no_pipelining_and_no_gaps(tmp_path):
    text = "point,address,type\nv:4,30001,float32\nv:5,30011,float32\nstatus:4-5:1,10001,\nv:6,40021,float32"
    floats = [SimData(at, values=kv, datatype=DataType.FLOAT32) for at, kv in ((0, 230.0), (10, 207.0))]
    bits = [SimData(0, values=False, datatype=DataType.BITS)]
    holding = [SimData(20, values=253.0, datatype=DataType.FLOAT32)]
    server = ModbusTcpServer([SimDevice(1, simdata=(bits, bits, holding, floats))], address=("127.0.0.1", 0))
    await server.serve_forever(background=True)
    link = TcpLink(*server.transport.sockets[0].getsockname())
    scan = await Poller(map_of(tmp_path, text, GRID), [link], 30).scan()
    assert [scan.value(name) for name in ("v:4", "v:5", "v:6", "status:4-5:1")] == pytest.approx([1, 0.9, 1.1, 0])
    master = Poller(map_of(tmp_path, text.replace("40021", "40501"), GRID), [link], 30)
    assert not (await master.scan()).usable.any()
    assert master.log == ["Modbus unit 1 answers the read of holding 500 to 501 with exception 2"]
    link.close()
    await server.shutdown()


async def test_a_serial_line_with_noise_other_units_and_split_frames(bench, tmp_path):
    def talk(master):
        read = bytes.fromhex("03 04 0000 0001 3028")
        with serial.Serial(master, timeout=0.3) as line:
            for unheard in (
                read[:-1] + b"\0",
                bytes.fromhex("01 04 0000 0001 31ca"),
                bytes.fromhex("00 05 0000 ff00 8deb"),
            ):
                line.write(unheard)  # a bad CRC, an absent unit, a broadcast
                assert line.read(1) == b""
            line.timeout = 10
            line.write(b"\xff\x00noise" + read[:3])
            line.write(read[3:])
            assert line.read(7)[:5] == bytes.fromhex("03 04 02") + (23000).to_bytes(2)
            line.write(bytes.fromhex("03 07 4082"))
            assert line.read(5)[:3] == bytes.fromhex("03 87 01")
        return mbpoll(master, 3, "4", 0, "-u")

    with serial_pair(tmp_path) as (rtu, master):
        bench.modbus.open_serial(SerialSettings(rtu))
        assert await asyncio.to_thread(talk, master) == []  # function 17 is answered
    assert not bench.commands


async def test_a_serial_port_that_is_not_there(bench, tmp_path):
    with pytest.raises(RigError, match=r"cannot open the serial port .*absent: No such file"):
        bench.modbus.open_serial(SerialSettings(str(tmp_path / "absent")))
    with pytest.raises(InputError, match="DEVICE,19200,8E1"):
        SerialSettings.parse("/dev/ttyS0,fast")
