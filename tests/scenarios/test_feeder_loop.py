"""A feeder in the whole loop, and in the commands."""

import csv
import io

import pytest
from hypothesis import given, settings

from gridloop.grid import InputError
from gridloop.scenarios import Testbed, events, load_scenario, strategies, truth
from support.dss import peer, random_feeder
from support.programs import FREE_PORTS, as_json, gridloop, mbpoll, running, wait_for


def test_the_restoration_passes_repeats_and_replays_to_the_bit(tmp_path):
    words = "run", "feeder-restoration", "--lockstep", "--headless", *FREE_PORTS
    summary = as_json(*words, "--record", tmp_path / "run.db")
    assert summary["passed"]
    assert len(summary["expectations"]) == 9
    assert {"de_energised", "inferred"} <= {finding["kind"] for finding in summary["findings"]}
    short = (as_json(*words, "--duration", 7, "--protocol", each)["digest"] for each in ("modbus", "mqtt"))
    assert len(set(short)) == 1
    assert "Every estimate equals the recorded one" in gridloop("replay", tmp_path / "run.db").stdout
    assert as_json("report", tmp_path / "run.db")["digest"] == summary["digest"]


@pytest.mark.paced
def test_mbpoll_reads_a_phase_and_opens_a_recloser():
    rows = {row["point"]: row for row in csv.DictReader(io.StringIO(gridloop("points", "feeder").stdout))}
    volts, recloser = rows["v:n6.2"], rows["status:R1"]
    assert (volts["phase"], volts["unit"]) == ("2", "kV")
    with running("run", "feeder", "--headless", "--mqtt-port", 0) as (_, port):

        def read():
            return mbpoll(port, volts["modbus_unit"], "3:float", volts["modbus_address"])[0]

        assert read() == pytest.approx(12.47 / 3**0.5, rel=0.03)
        mbpoll(port, recloser["modbus_unit"], 0, recloser["command_address"], 0)
        assert wait_for(lambda: read() < 0.1)


def test_a_controller_isolates_a_fault_by_the_indicators_and_restores_supply(testbed):
    def restore(now):
        if now.reading("status:R1") == 0 and now.reading("fault:R1") and not now.reading("fault:S1") and now.t > 14:
            now.command(*(("status:S1", 0) if now.reading("status:S1") else ("status:TIE", 1)))

    bed = testbed("feeder", controllers=[restore], scans_per_s=1)
    bed.inject(events.Fault(at_s=1, bus="n5", phases=(2, 3)))
    bed.order(truth("v:n9.1").at_most(0), truth("status:S1").equals(0), truth("status:TIE").equals(1), within_s=20)
    bed.always(truth("v:n9.1").at_least(0.95), for_s=3)


def test_meter_faults_are_found_and_a_silent_rtu_leaves_the_estimate_good(testbed):
    bed = testbed("feeder", scans_per_s=2)
    bed.inject(events.MeterError(point="p_flow:R1.2", reversed=True), events.Silence(rtu="CB2"))
    bed.inject(events.FalseStatus(at_s=1, breaker="S1"), events.Switch(do="open", load="market"))
    bed.advance(3)
    found = {(each.kind, each.element) for each in bed.now.findings}
    assert found == {("bad_data", "p_flow:R1.2"), ("wrong_status", "status:S1"), ("silent_rtu", "CB2")}
    assert bed.now.errors["vm_pu"] < 0.01


@settings(max_examples=8)
@given(strategies.disturbances("feeder"))
def test_after_any_disturbance_the_estimate_is_good_again(event):
    with Testbed("feeder", scans_per_s=1) as bed:
        bed.inject(event)
        bed.advance(9)
        assert bed.now.status == "good"
        assert not [each for each in bed.now.findings if each.kind in ("bad_data", "wrong_status")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("events: [{do: fault, bus: a1, phases: 2}]", "bus a1 has no phase 2"),
        ("events: [{do: fault, bus: a1, kind: phase-phase}]", "takes 2 of the phases there, which are 1"),
        ("events: [{do: fault, branch: T1}]", "is not a line"),
        ("events: [{do: fault, bus: n1, x_pu: 0.1}]", "takes `r_ohm`"),
        ("events: [{do: open, branch: n0-n1}]", "has no breaker"),
        ("events: [{do: block, converter: x}]", "for balanced grids"),
        ("estimator: {method: ia}", "unknown method for a feeder"),
        ("monitor: {assess: n-1}", "for balanced grids"),
    ],
)
def test_what_a_feeder_cannot_do_is_refused_by_its_line(line, cause, tmp_path):
    (path := tmp_path / "s.yaml").write_text(f"version: 1\ncase: feeder\n{line}\n")
    with pytest.raises(InputError, match=f"line 3: .*{cause}"), Testbed(path):
        pass


def test_a_scenario_sets_the_time_of_day():
    assert load_scenario("feeder", hour=3).grid.network.hour == 3
    with pytest.raises(InputError, match="only a feeder has a time of day"):
        load_scenario("nine-bus", hour=3)


def test_an_opendss_file_is_solved_measured_estimated_and_converted(tmp_path):
    (case := tmp_path / "master.dss").write_text(deck := random_feeder(20, 3))
    engine = peer(deck).Circuit
    expected = dict(zip(engine.AllNodeNames(), engine.AllBusMagPu(), strict=True))

    def voltages(buses):
        return {f"{each['bus']}.{each['phase']}": each["vm_pu"] for each in buses}

    own = as_json("convert", case, tmp_path / "own.yaml")["file"]
    assert voltages(as_json("powerflow", own)["buses"]) == pytest.approx(expected, abs=1e-5)
    (scans := tmp_path / "scans.csv").write_text(gridloop("measure", own, "--scans", 2).stdout)
    for method in ("wls", "sweep"):
        found = as_json("estimate", own, scans, "--method", method, "--points")["scans"]
        assert [scan["converged"] for scan in found] == [True, True]
        assert voltages(found[1]["buses"]) == pytest.approx(expected, abs=0.005)
        assert all(0 < bus["vm_sigma_pu"] < 0.05 for bus in found[1]["buses"])


@pytest.mark.parametrize("command", ["assess", "transfer"])
def test_the_studies_of_balanced_grids_say_that_they_are(command):
    done = gridloop(command, "feeder")
    assert (done.returncode, "is for balanced grids" in done.stderr) == (2, True)
