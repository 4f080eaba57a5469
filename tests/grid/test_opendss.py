"""What OpenDSS scripts define, against what the engine itself solves of them."""

from __future__ import annotations

import contextlib
import json

import numpy as np
import opendssdirect
import pytest

from gridloop.grid import load_case, write_case
from gridloop.grid.feeder.flow import solve_feeder
from gridloop.grid.formats.opendss import engine, worker
from support.dss import peer, random_feeder, read, worst_difference
from support.dss_decks import BASES, DECKS, HEAD, LINES, REGULATED, SWITCHING, WINDINGS

# No impedance is under 1e-6 pu, which costs that much voltage for each MVA through a stiff source or a short switch.
TOLERANCE_PU = 2e-6


@pytest.fixture(autouse=True)
def engine_in_this_process(monkeypatch):
    """These decks cannot crash it, and a process for each takes longer than the rest of its test.

    `test_opendss_scripts.py` reads through the real one.
    """

    def run_worker(job, scratch, timeout_s):
        dss = opendssdirect.NewContext()
        dss.Basic.AllowChangeDir(False)
        with contextlib.chdir(scratch):
            return json.loads(json.dumps(worker.describe_circuit(dss, lambda step: None)))

    engine.vocabulary()
    monkeypatch.setattr(engine, "_run_worker", run_worker)


@pytest.mark.parametrize("name", DECKS)
def test_the_voltages_are_the_engines_and_the_case_reads_back(name, tmp_path):
    deck = HEAD + DECKS[name] + BASES
    feeder = read(tmp_path, deck)
    assert worst_difference(feeder, peer(deck, controls=True), controls=True) < TOLERANCE_PU
    with (path := tmp_path / "case.yaml").open("w") as stream:
        write_case(stream, feeder.network)
    assert load_case(path).network == feeder.network


def test_a_random_feeder_has_the_engines_voltages_and_bases_and_few_codes(tmp_path):
    deck = random_feeder(300, seed=4)
    feeder, dss = read(tmp_path, deck), peer(deck)
    assert worst_difference(feeder, dss) < TOLERANCE_PU
    assert [bus.id for bus in feeder.network.buses] == dss.Circuit.AllBusNames()
    for bus in feeder.network.buses:
        dss.Circuit.SetActiveBus(bus.id)
        assert bus.base_kv == pytest.approx(dss.Bus.kVBase() * 3**0.5)
    assert sorted(code.id for code in feeder.network.line_codes) == ["drop", "one", "three"]
    assert not feeder.network.caveats


def test_without_voltage_bases_they_follow_the_transformers(tmp_path):
    deck = HEAD + WINDINGS.replace(
        "new transformer.tight", "new line.tie l n switch=y enabled=no\nnew transformer.tight"
    )
    bases = {bus.id: bus.base_kv for bus in read(tmp_path, deck).network.buses}
    expected = {"s": 12.47, "a": 12.47, "b": 4.16, "c": 0.48, "d": 0.208, "e": 0.48, "h": 4.16, "n": 4.16, "o": 4.16}
    assert {bus: bases[bus] for bus in expected} == expected


def test_at_fifty_hertz(tmp_path):
    deck = "set defaultbasefrequency=50" + HEAD + LINES + "new capacitor.c bus1=d cuf=5" + BASES
    feeder = read(tmp_path, deck)
    assert feeder.network.frequency_hz == 50
    assert worst_difference(feeder, peer(deck)) < TOLERANCE_PU


@pytest.mark.parametrize("most_kvar", [3000, 100])
def test_a_generator_holds_its_voltage_within_its_limits(most_kvar, tmp_path):
    deck = HEAD + f"new generator.g bus1=a kw=500 model=3 vpu=1.025 maxkvar={most_kvar} minkvar=-100" + BASES
    assert worst_difference(read(tmp_path, deck), peer(deck)) < TOLERANCE_PU


def test_controls_that_are_off_keep_the_stated_taps(tmp_path):
    deck = HEAD + REGULATED + BASES + "set controlmode=off\nregcontrol.r1.tapnum=4"
    feeder = read(tmp_path, deck)
    assert not feeder.controls.automatic.any()
    assert worst_difference(feeder, peer(deck), controls=True) < TOLERANCE_PU


def test_open_lines_stay_as_switches_and_what_they_cut_off_has_its_base(tmp_path):
    network = read(tmp_path, HEAD + SWITCHING + BASES).network
    closed = {switch.id: switch.closed for switch in network.switches}
    assert closed == dict.fromkeys(("tie", "opened", "controlled", "normally", "part.open", "spur"), False) | {
        "part": True
    }
    assert {bus.id: bus.base_kv for bus in network.buses if bus.id in "de"} == {"d": 12.47, "e": 0.48}


def test_protection_meters_ratings_shapes_and_ids(tmp_path):
    multiples = np.array([1.0, 1.2, 1.5, 2, 3, 4, 6, 8, 11, 15, 20])
    seconds = 13.5 / np.maximum(multiples - 1, 0.01)
    deck = f"""{HEAD}
    new tcc_curve.very npts=11 c_array={multiples.tolist()} t_array={seconds.tolist()}
    new linecode.rated r1=.2 x1=.4 normamps=400
    new line.X a b linecode=rated
    new line.y b c normamps=120
    new line.z c d
    new relay.main monitoredobj=line.main phasecurve=very phasetrip=600 tdphase=0.3 shots=1
    new recloser.x monitoredobj=line.x phasetrip=300 phasefast=very phasedelayed=very tdphfast=.05
    ~ tdphdelayed=.2 shots=3
    new fuse.y monitoredobj=line.y ratedcurrent=40
    new transformer.x buses=[d e] kvs=[12.47 .48]
    new capacitor.y bus1=d
    new capacitor.z bus1=d
    new loadshape.day npts=4 interval=6 mult=[2 4 3 1] action=normalize
    new loadshape.kw npts=2 interval=12 mult=[30 60] useactual=yes
    new load.day bus1=d daily=day
    new load.kw bus1=d yearly=kw
    new energymeter.head line.main 1
    new sensor.low element=transformer.x terminal=2
    ~ currents=[9 9 9]
    new monitor.m line.main
    ~ mode=1
    """
    network = read(tmp_path, deck).network
    main, x, y = network.switches
    assert [(each.kind, each.rating_a) for each in network.switches] == [
        ("breaker", None),
        ("recloser", 400),
        ("fuse", 120),
    ]
    assert (main.protection.curve, main.protection.pickup_a, main.protection.reclose_s) == ("very-inverse", 600, ())
    assert [main.protection.delay_s, x.protection.delay_s] == pytest.approx([0.3, 0.2], 0.02)
    fast_s = np.exp(np.log(0.05 * 13.5 / (np.geomspace(1.5, 15, 12) - 1)).mean())  # one time, for the whole curve
    assert x.protection.fast_s == pytest.approx(fast_s, 0.02)
    assert (x.protection.fast_trips, x.protection.reclose_s, y.protection.curve) == (1, (0.5, 2), "extremely-inverse")
    assert any("nearest IEC curve" in text for text in network.approximated)
    assert [each.id for each in (*network.transformers, *network.capacitors)] == ["transformer.x", "capacitor.y", "z"]
    assert [(each.id, each.curve, each.period_h) for each in network.classes] == [
        ("day", (0.25, 0.5, 1, 0.75), 24),
        ("kw", (1, 0.5), 24),
    ]
    assert (network.hour, network.loads[-1].p_kw, network.loads[-1].customer_class) == (None, 60, "kw")
    assert [(each.branch, each.bus, each.reads) for each in network.meters] == [
        ("main", "s", ("v", "i", "pq")),
        ("transformer.x", "e", ("i",)),
    ]


def test_a_delta_with_no_earth_and_no_ppm_still_solves(tmp_path):
    part = "new transformer.t buses=[a b] conns=[delta delta] kvs=[12.47 .48] kvas=[75 75] ppm={}\n"
    deck = HEAD + part + "new load.b bus1=b.1.2 phases=1 kv=.48 kw=20" + BASES
    feeder, dss = read(tmp_path, deck.format(0)), peer(deck.format(1))
    dss.Circuit.SetActiveBus("b")
    ours = solve_feeder(feeder).state.voltage[feeder.phase_nodes[feeder.buses.find("b")]]
    assert np.diff(ours) == pytest.approx(np.diff(np.array(dss.Bus.PuVoltage()).view(complex)), abs=TOLERANCE_PU)


def test_the_neutral_impedance_of_a_load_does_what_it_does_in_the_engine(tmp_path):
    deck = (
        HEAD
        + "new load.n bus1=a.1.2.3.4 kv=12.47 kw=900 model=2 rneut=300\n"
        + "new load.m bus1=a.1.4 phases=1 kv=7.2 kw=90 model=2"
        + BASES
    )
    assert worst_difference(read(tmp_path, deck), peer(deck)) < TOLERANCE_PU
