"""What has been released stays as it is, and nothing is public by accident."""

import functools
import importlib
import struct

import pytest
from pymodbus.client import ModbusTcpClient

from gridloop.emulator import Plant
from gridloop.estimator import Estimator
from gridloop.grid import FeederFlow, InputError, PowerFlow, load_case, solve_power_flow, with_security
from gridloop.monitor import assess, transfer_capability
from gridloop.scenarios import Testbed, events
from gridloop.tuning import tune_converter
from release import python_face
from release.face import RECORD, SURFACES, promised
from support.effort import LONG
from support.programs import wait_for

PARTS = ("grid", "emulator", "estimator", "protocols", "monitor", "tuning", "scenarios", "console")


def lines(facts):
    return "".join(f"\n  {subject}: {fact}" for subject, fact in sorted(facts))


@pytest.mark.parametrize("surface", SURFACES)
def test_the_public_face_is_as_promised(surface):
    if surface == "long_outputs" and not LONG:
        pytest.skip("it is in the long tier")
    recorded = set(promised(surface))
    current = set(SURFACES[surface]())
    gone = recorded - current
    if gone:
        message = f"Users rely on these, which are gone or have changed. Bring them back:{lines(gone)}"
        pytest.fail(message, pytrace=False)
    new = current - recorded
    if new:
        pytest.fail(f"These are new. If they are to be kept for good, run `{RECORD}`:{lines(new)}", pytrace=False)


def test_the_reference_lists_every_exported_name_and_no_other():
    listed = {}
    for module, name, *_ in python_face.listed():
        listed.setdefault(module, set()).add(name)
    assert listed.keys() == {f"gridloop.{part}" for part in (*PARTS, "scenarios.events", "scenarios.strategies")}
    assert listed == {module: set(importlib.import_module(module).__all__) for module in listed}


def test_the_modbus_system_block_is_where_the_manual_has_it():
    with Testbed("nine-bus") as bed, ModbusTcpClient("127.0.0.1", port=bed.modbus_port) as client:
        bed.inject(events.Switch(do="open", load="6", at_s=1.25))
        bed.advance(2.1)
        words = client.read_input_registers(61440, count=14, device_id=5).registers
        handshake = client.read_holding_registers(61440, count=18, device_id=5).registers
    # The scan, its time, the heartbeat, stale, the count of events; then the event's number, time, address and state.
    assert struct.unpack(">IIHHIIIHH", struct.pack(">14H", *words)) == (21, 2100, 2, 0, 1, 1, 1250, 2, 0)
    assert (handshake[0], handshake[2:]) == (0, [0] * 16)


def test_one_power_flow_takes_either_kind_of_case():
    flows = [solve_power_flow(load_case(name)) for name in ("nine-bus", "feeder")]
    assert [(type(flow), flow.converged) for flow in flows] == [(PowerFlow, True), (FeederFlow, True)]


def test_what_is_for_balanced_grids_says_so():
    feeder = load_case("feeder")
    tune = functools.partial(tune_converter, converter="a")
    for function in (Plant, Estimator, with_security, assess, transfer_capability, tune):
        with pytest.raises(InputError, match="is for balanced grids"):
            function(feeder)


def test_the_control_centre_alone_says_when_it_loses_the_broker(mosquitto):
    with Testbed("nine-bus", part="ems", lockstep=False, monitor=False, broker=mosquitto.url) as bed:
        mosquitto.kill()
        wait_for(lambda: any("broker is lost" in entry.text for entry in list(bed.log)))
