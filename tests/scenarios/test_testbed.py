"""The testbed, its fixture, its strategies, and the three kinds of device under test."""

import json
import socket
import subprocess
import sys
import threading
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from pymodbus.client import ModbusTcpClient

from gridloop.grid import InputError, RigError
from gridloop.scenarios import (
    ExpectationError,
    Testbed,
    command,
    estimate,
    events,
    finding,
    load_scenario,
    reading,
    strategies,
    truth,
)
from support.effort import examples
from support.programs import FREE_PORTS, gone, gridloop, need, own_children, wait_for

EXAMPLE = Path(__file__).parents[2] / "examples" / "load_shedding"
NINE_BUS, FEEDER = load_scenario("nine-bus"), "status:load:6"
TRIP = events.Switch(do="open", generator="2")


def shed(view):
    if view.reading("frequency:6") < 59.85 and view.reading(FEEDER) == 1:
        view.command(FEEDER, 0)


def test_truth_reading_estimate_and_alarms(testbed):
    bed = testbed("itaipu40")
    assert bed.truth("v:69") == pytest.approx(0.946, abs=0.001)  # the thesis's, before any time has passed
    bed.inject({"do": "meter_error", "point": "p_inj:571", "reversed": True, "at_s": 0.5})
    assert bed.eventually(finding("bad_data", "p_inj:571"), within_s=1) == 0.7
    load = bed.truth("p_inj:571")
    assert (bed.reading("p_inj:571"), bed.estimate("p_inj:571")) == pytest.approx((-load, load), abs=15)
    assert [alarm.finding.element for alarm in bed.alarms] == ["p_inj:571"]
    bed.always(estimate("p_inj:571").near(load, 15), from_s=0, for_s=0.5)
    assert bed.t == 0.7  # that was judged on the past
    with pytest.raises(ExpectationError, match=r"at 0\.5 s, the reading of p_inj:571 was"):
        bed.always(reading("p_inj:571").at_most(0), from_s=0, for_s=5)


def test_a_callable_sheds_load_and_its_command_acts_after_the_breakers_time(testbed):
    bed = testbed(NINE_BUS, controllers=[shed])
    bed.inject(TRIP)
    opened = bed.eventually(lambda now: now.truth(FEEDER) == 0, after=command(FEEDER, 0), within_s=0.1)
    (taken,) = bed.commands
    assert (taken.source, opened) == ("Modbus from controller shed", pytest.approx(taken.t + 0.1))
    bed.never(command(FEEDER), for_s=0.1)  # the one that has just shown is in the past
    bed.overshoot(truth("frequency:6"), target=60, max_pct=60, for_s=8)


def test_a_slow_link_delays_the_readings_and_then_the_command(testbed):
    def opens_at(*faults):
        bed = testbed(NINE_BUS, controllers=[shed], noise=0, protocol=protocol)
        bed.inject(*faults, TRIP.model_copy(update={"at_s": 1}))
        return bed.eventually(truth(FEEDER).equals(0), within_s=5)

    for protocol in ("modbus", "mqtt"):  # noqa: B007
        assert opens_at(events.LinkFault(rtu="6", delay_s=0.3)) - opens_at() == pytest.approx(0.6)


def test_link_faults_repeat_in_memory_and_on_sockets_and_a_skewed_clock_moves_nothing(testbed):
    def digest(*faults, **options):
        with Testbed(NINE_BUS, **options) as bed:
            bed.inject(*faults)
            bed.advance(3)
            return bed.summary().digest

    storm = events.LinkFault(jitter_s=0.3, loss_pct=20, duplicate_pct=20, reorder_pct=20, exception=4, exception_pct=9)
    assert digest(storm) == digest(storm, sockets=True) != digest() == digest(events.LinkFault(clock_skew_s=-7))


def test_the_sequence_of_events_has_a_trip_to_the_step(testbed):
    bed = testbed(NINE_BUS)
    bed.inject(events.Switch(at_s=0.215, do="open", load="6"), events.Switch(at_s=0.26, do="close", load="6"))
    bed.always(reading(FEEDER).equals(1), for_s=0.4)
    with ModbusTcpClient("127.0.0.1", port=bed.modbus_port) as client:
        log = client.read_input_registers(61446, count=14, device_id=5).registers
    assert log == [0, 2, 0, 1, 0, 215, 2, 0, 0, 2, 0, 260, 2, 1]


@pytest.mark.parametrize("via", ["modbus", "mqtt"])
def test_our_own_centre_selects_first_and_a_plain_write_is_refused(testbed, via):
    bed = testbed(NINE_BUS, select_before_operate=True, sockets=True, allow_write=["127.0.0.1"])
    with ModbusTcpClient("127.0.0.1", port=bed.modbus_port) as client:
        assert client.write_coil(2, False, device_id=5).exception_code == 1
    bed.command(FEEDER, 0, via)
    assert [(taken.source.split()[-1], bool(taken.refused)) for taken in bed.commands] == [
        ("127.0.0.1", True),
        ("centre", False),
    ]
    bed.inject(events.Silence(rtu="6"))
    bed.advance(0.1)
    with pytest.raises(RigError, match="failed"):
        bed.command(FEEDER, 1, "modbus")


def test_a_program_in_lockstep_repeats_and_the_flawed_one_is_caught(testbed):
    def run(program):
        return testbed(EXAMPLE / "generator_trip.yaml", devices=[[EXAMPLE / program]]).run()

    assert run("shedder.py").digest == run("shedder.py").digest
    with pytest.raises(ExpectationError, match="A single bad reading sheds nothing"):
        run("flawed_shedder.py")


def test_equipment_from_outside_joins_by_the_handshake(testbed):
    bed, seen = testbed(NINE_BUS, join=2, duration_s=1), {1: [], 2: []}

    def plc(number):
        with ModbusTcpClient("127.0.0.1", port=bed.modbus_port, timeout=60) as rtu:
            while seen[number][-1:] != [10]:
                scan = rtu.read_holding_registers(61441).registers[0]
                if scan not in seen[number]:
                    assert rtu.read_input_registers(0, count=2).registers == [0, scan]
                    seen[number].append(scan)
                    rtu.write_register(61441 + number, scan)

    threads = [threading.Thread(target=plc, args=(number,), daemon=True) for number in seen]
    for thread in threads:
        thread.start()
    bed.run()
    for thread in threads:
        thread.join()
    assert seen == {1: list(range(11)), 2: list(range(11))}


def test_the_broker_starts_for_the_first_client_and_changes_nothing(testbed):
    alone, watched = testbed(NINE_BUS), testbed(NINE_BUS)
    socket.create_connection(("127.0.0.1", watched.mqtt_port)).close()
    assert not [child for child in psutil.Process().children() if "broker/process.py" in " ".join(child.cmdline())]
    words = [
        need("mosquitto_sub"),
        "-h",
        "127.0.0.1",
        "-p",
        str(watched.mqtt_port),
        "-t",
        "gridloop/estimate",
        "-C",
        "1",
    ]
    with subprocess.Popen(words, stdout=subprocess.PIPE) as client:
        wait_for(lambda: watched.advance(0.1) or client.poll() is not None)
        assert json.load(client.stdout)["status"] == "good"
    alone.advance(watched.t)
    assert alone.summary().digest == watched.summary().digest


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("print('no config'); raise SystemExit(4)", "has ended with status 4:\n  no config"),
        ("pass", "has ended before the run did"),
        ("import time; time.sleep(99)", "device 1 has not joined by the lockstep handshake in 2 s"),
    ],
)
def test_a_device_that_fails_says_how_and_is_ended(code, cause):
    with Testbed(
        NINE_BUS, devices=[[sys.executable, "-c", code]], device_timeout_s=2 if "sleep" in code else 60
    ) as bed:
        with pytest.raises(RigError, match=cause):
            bed.advance(1)
        children = own_children()
    assert gone(children)


@pytest.mark.parametrize("error", [ZeroDivisionError, SystemExit])
def test_an_error_in_a_callable_reaches_the_test(testbed, error):
    def broken(view):
        raise error

    with pytest.raises(error):
        testbed(NINE_BUS, controllers=[broken]).advance(1)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda bed: bed.always(truth("v:44").at_least(0), for_s=1), "did you mean 'v:4'"),
        (lambda bed: bed.always(bed.truth("v:4") > 0, for_s=1), "not a value of now"),
        (lambda bed: bed.always(truth("v:4"), for_s=1), "needs a range"),
        (lambda bed: bed.never(command("v:4"), for_s=1), "takes no commands"),
        (lambda bed: bed.command("p_set:1", float("nan")), "finite number"),
        (lambda bed: bed.command("p_set:1", 901), "takes 0 to 900 MW"),
        (lambda bed: bed.inject({"do": "link_fault", "rtu": "99", "outage": True}), "unknown RTU"),
        (lambda bed: bed.advance(6), "the scenario ends at 5 s"),
        (lambda bed: Testbed(NINE_BUS, sede=1), "did you mean 'seed'"),
    ],
)
def test_a_mistake_in_a_test_is_no_verdict(testbed, call, cause):
    with pytest.raises(InputError, match=cause):
        call(testbed(NINE_BUS, duration_s=5))


def test_a_window_past_the_end_does_not_pass(testbed):
    with pytest.raises(ExpectationError, match="the run ended at 1 s"):
        testbed(NINE_BUS, duration_s=1).always({"stable": True}, for_s=2)


EVERYTHING = (strategies.meter_errors, strategies.status_faults, strategies.link_faults, strategies.disturbances)


@settings(max_examples=examples(25))
@given(st.lists(st.one_of([make(NINE_BUS) for make in EVERYTHING]), max_size=3))
def test_whatever_the_strategies_give_is_saved_as_a_scenario_that_repeats_it(tmp_path_factory, injected):
    path = tmp_path_factory.mktemp("saved") / "s.yaml"
    with Testbed(NINE_BUS, seed=3) as bed:
        bed.advance(0.2)
        bed.inject(*injected)
        bed.advance(1.3)
        bed.save(path)
        digest = bed.summary().digest
    with Testbed(path) as again:
        assert again.run().digest == digest


def test_a_shrunk_failure_is_saved_and_fails_from_the_command_line(tmp_path):
    (tmp_path / "relay.py").write_text(
        f"def shed(view):\n    if view.reading('frequency:6') < 59.85:\n        print('trip')\n"
        f"        view.command({FEEDER!r}, 0)\n"
    )

    @settings(phases=[Phase.generate, Phase.shrink])
    @given(strategies.meter_errors(NINE_BUS, points=["frequency:6"], kinds=["bias"]))
    def search(error):
        with Testbed(NINE_BUS, controllers=[shed], noise=0, save_failure=tmp_path / "found.yaml") as bed:
            bed.inject(error)
            bed.never(command(FEEDER), for_s=1.5)

    with pytest.raises(ExpectationError):
        search()
    (event,) = load_scenario(tmp_path / "found.yaml").plan.events
    assert (event.at_s, event.bias) == (0.005, pytest.approx(-0.151, abs=0.0011))  # at once, and just to the pickup
    options = ["--controller", "relay.py:shed", "--junit", "out.xml", "--lockstep", "--json", *FREE_PORTS]
    done = gridloop("run", "found.yaml", *options, cwd=tmp_path)
    assert (done.returncode, json.loads(done.stdout)["passed"]) == (1, False)
    assert "got 0 over Modbus from controller shed" in ElementTree.parse(tmp_path / "out.xml").find("*/*/failure").text


def test_the_plugin_costs_nothing_until_it_is_used_and_fails_the_test_itself(tmp_path):
    (tmp_path / "test_mine.py").write_text(
        """
import sys

def test_nothing_is_loaded():
    assert not {"numpy", "pydantic", "gridloop.grid"} & sys.modules.keys()

def test_beside(testbed):
    bed = testbed("nine-bus")
    bed.expect("The breaker stays in", always={"truth": "status:load:6", "min": 1})
    bed.command("status:load:6", 0)
    bed.advance(1)
"""
    )
    subprocess.run([sys.executable, "-m", "pytest", "-q", "--junitxml=out.xml"], cwd=tmp_path, capture_output=True)
    suite = ElementTree.parse(tmp_path / "out.xml").find("testsuite")
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["2", "1", "0"]
    assert "at 0.05 s, the true status:load:6 was 0" in suite.find("*[@name='test_beside']/failure").text


def test_a_command_that_is_repeated_faster_than_the_breaker_travels_still_acts(testbed):
    bed = testbed(NINE_BUS, scans_per_s=100, controllers=lambda view: view.command(FEEDER, view.t > 0.5))
    assert bed.eventually(truth(FEEDER).equals(0), within_s=0.2) == 0.06
    bed.eventually(truth(FEEDER).equals(1), within_s=0.7)


def test_breakers_have_their_order_within_a_scan(testbed):
    bed, opened = testbed(NINE_BUS), [truth(f"status:load:{bus}").equals(0) for bus in (6, 5)]
    bed.inject(events.Switch(at_s=0.52, do="open", load="6"), events.Switch(at_s=0.58, do="open", load="5"))
    bed.order(*opened, within_s=1)
    with pytest.raises(ExpectationError, match=r"at 0\.52 s, the true status:load:6 was 0 before"):
        bed.order(*opened[::-1], from_s=0, within_s=1)


def open_window(bed):
    bed.expect("it", always=truth("frequency:6").at_least(59.9), within_s=5)
    bed.inject(TRIP.model_copy(update={"at_s": 2}))


def last_command(bed):
    bed.expect("it", never=command(FEEDER))
    bed.advance(0.5)
    bed.command(FEEDER, 0)


def one_command_for_two(bed):
    bed.command(FEEDER, 0)
    for _ in range(2):
        bed.eventually(command(FEEDER), within_s=1)


def no_reading(bed):
    bed.inject(events.Silence(rtu="6"), TRIP)
    bed.never(reading("frequency:6").at_most(59.9), for_s=2)


def no_step(bed):
    bed.overshoot(truth("p_inj:2"), target=400, max_pct=1, for_s=1)


@pytest.mark.parametrize("steps", [open_window, last_command, one_command_for_two, no_reading, no_step])
def test_what_has_not_been_shown_does_not_pass(steps):
    with pytest.raises(ExpectationError), Testbed(NINE_BUS) as bed:
        steps(bed)


def test_what_would_never_run_is_refused_or_told():
    async def asynchronous(view):
        view.command(FEEDER, 0)

    class Relay:
        def __init__(self, pickup=60.5):
            self.pickup = pickup

        def __call__(self, view):
            view.command(FEEDER, view.reading("frequency:5") > self.pickup)

    with pytest.raises(InputError, match="neither `async`"):
        Testbed(NINE_BUS, controllers=[asynchronous])
    with Testbed(NINE_BUS, controllers=[Relay]) as bed:
        bed.eventually(command(FEEDER, 0), within_s=0.2)
        with pytest.raises(InputError, match="returns True or False"):
            bed.always(lambda now: truth("v:5"), for_s=1)
    with pytest.warns(UserWarning, match="not reached: A single bad"), Testbed(EXAMPLE / "generator_trip.yaml"):
        pass


def test_a_controller_that_never_returns_can_be_stopped(tmp_path):
    """The signal goes to another thread, so that it does not end the sleep: the same as one that lands just before."""
    (tmp_path / "c.py").write_text(
        "import signal, threading, time\n"
        "def hang(view):\n"
        "    threading.Timer(0.2, lambda: signal.pthread_kill(threading.get_ident(), signal.SIGTERM)).start()\n"
        "    time.sleep(100)\n"
    )
    done = gridloop("run", "nine-bus", "--lockstep", *FREE_PORTS, "--controller", "c.py:hang", cwd=tmp_path)
    assert done.returncode == 3
    assert done.stderr.endswith("was stopped by force; does a controller not return?\n")


def test_a_step_at_the_very_start_is_measured_from_where_it_began(testbed):
    bed = testbed("itaipu40")
    bed.command("p_order:12", 300)
    with pytest.raises(ExpectationError, match="on its way from 335 to 300"):
        bed.overshoot(truth("converter_p:12"), target=300, max_pct=0, for_s=1)
