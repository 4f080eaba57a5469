"""A relay's trip is a point, for scenarios that ask for the relays' points."""

import struct

import pytest
from pymodbus.client import ModbusTcpClient

from gridloop.grid import InputError
from gridloop.protocols.point_list import point_rows
from gridloop.scenarios import Recording, Testbed, events, load_scenario

AUTOMATION = {"relays": [{"id": "d", "type": "distance", "branch": "8-9", "reclose_s": [0.3]}]}
EVENT_COUNT = 61446


def test_a_trip_between_two_scans_reaches_the_sequence_of_events_and_stays_until_it_is_reset(tmp_path):
    keys = {"ieds": True, "automation": AUTOMATION, "scans_per_s": 1, "record": tmp_path / "run.db"}
    with Testbed("nine-bus", **keys) as bed, ModbusTcpClient("127.0.0.1", port=bed.modbus_port) as client:
        row = next(row for row in point_rows(bed.scenario.points) if row["point"] == "trip:d")
        bed.inject(events.Fault(branch="8-9", position=0.2, at_s=1.2, for_s=0.06))
        bed.advance(3)
        words = client.read_input_registers(EVENT_COUNT, count=8, device_id=row["modbus_unit"]).registers
        count, _, time_ms, address, state = struct.unpack(">IIIHH", struct.pack(">8H", *words))
        assert (count, address, state) == (3, row["modbus_address"], 1)  # the breaker then opens and recloses
        assert 1200 < time_ms <= 1260
        assert (bed.reading("trip:d"), bed.reading("status:8-9:1")) == (1, 1)
        assert client.write_coil(row["command_address"], True, device_id=row["modbus_unit"]).isError()
        bed.command("trip:d", 0)
        bed.advance(1)
        assert bed.reading("trip:d") == 0
    with Recording(tmp_path / "run.db") as recording:
        logged = list(recording.rows("events", "t, value", "point = 'trip:d'"))
    assert logged == [(pytest.approx(time_ms / 1e3), 1), (3.0, 0)]


def test_without_the_key_no_point_is_added():
    plain, with_ieds = (load_scenario("nine-bus", automation=AUTOMATION, ieds=ieds).points for ieds in (False, True))
    assert [point for point in with_ieds if point.name != "trip:d"] == list(plain)
    assert len(with_ieds) == len(plain) + 1


def test_naming_a_trip_without_the_key_says_which_key_is_needed():
    with pytest.raises(InputError, match="`ieds: true`"):
        load_scenario("nine-bus", automation=AUTOMATION).points.find("trip:d")


def test_a_feeder_says_that_it_has_no_such_points():
    with pytest.raises(InputError, match="`ieds` is for balanced grids"):
        load_scenario("feeder", ieds=True)
