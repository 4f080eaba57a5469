"""A feeder in time: its faults against closed forms, its protection against its settings, and its slow controls."""

import re

import numpy as np
import pytest

from gridloop.emulator import FeederPlant
from gridloop.emulator.actions import LoadChange, LoadRamp, PhaseFault, StuckBreaker, Switching
from gridloop.grid.records.security import ShortCircuit
from support.feeders import build, bundled, changed

VOLTS = 12470 / 3**0.5


def fault(plant, phases=(), r_ohm=0.0, temporary=False, **place):
    kind = place.pop("kind", "phase-earth")
    return PhaseFault.on(plant.grid, ShortCircuit(kind=kind, **place), phases, r_ohm, temporary)


def messages_without_currents(plant):
    return [(t, re.sub(r" on [\d,]+ A", "", text)) for t, text in plant.take_messages()]


def one_line(**protection):
    """Return a plant with a source, a recloser and a line.

    Z1 is 0.2 + 0.9j ohms at the source and 2 + 4j along the line; Z0 is 0.5 + 2j and 5 + 13j.
    """
    own, mutual = np.eye(3), 1 - np.eye(3)
    code = {
        "id": "c",
        "r_ohm_per_km": (0.3 * own + 0.1 * mutual).tolist(),
        "x_ohm_per_km": (0.7 * own + 0.3 * mutual).tolist(),
    }
    return FeederPlant(
        build(
            line_codes=[code],
            buses=[{"id": name, "base_kv": 12.47} for name in "abc"],
            sources=[{"id": "s", "bus": "a", "r1_ohm": 0.2, "x1_ohm": 0.9, "r0_ohm": 0.5, "x0_ohm": 2}],
            switches=[
                {"id": "R", "kind": "recloser", "from_bus": "a", "to_bus": "b", "protection": protection or None}
            ],
            lines=[{"id": "l", "from_bus": "b", "to_bus": "c", "code": "c", "length_km": 10}],
        )
    )


@pytest.mark.parametrize(
    ("place", "share"),
    [({"bus": "c"}, 1), ({"branch": "l", "position": 0.3}, 0.3), ({"branch": "c-b", "position": 0.3}, 0.7)],
)
@pytest.mark.parametrize("kind", ["three-phase", "phase-earth", "phase-phase"])
def test_fault_currents_are_those_of_symmetrical_components(kind, place, share):
    z1 = 0.2 + 0.9j + share * (2 + 4j)
    z0 = 0.5 + 2j + share * (5 + 13j)
    plant = one_line()
    loop = {"three-phase": z1 + 3, "phase-earth": (2 * z1 + z0) / 3 + 3, "phase-phase": (2 * z1 + 3) / 3**0.5}[kind]
    plant.apply(fault(plant, r_ohm=3, kind=kind, **place))
    assert plant.read("i_flow:R.1") == pytest.approx(VOLTS / abs(loop), rel=1e-4)


def test_a_recloser_trips_fast_then_on_its_curve_and_locks_out():
    plant = one_line(pickup_a=200, curve="very-inverse", delay_s=0.2, fast_trips=1, reclose_s=[2, 5])
    plant.schedule(1, fault(plant, bus="c", kind="three-phase"))
    plant.run_for(60)
    slow = 0.2 * 13.5 / (VOLTS / abs(2.2 + 4.9j) / 200 - 1) + 0.04
    times, texts = zip(*messages_without_currents(plant), strict=True)
    assert times == pytest.approx(np.cumsum([1.09, 2, slow, 5, slow]), abs=0.011)
    assert texts == (*("recloser R trips", "recloser R closes again") * 2, "recloser R trips, and locks out")
    assert (plant.read("status:R"), plant.read("fault:R")) == (0, 1)
    plant.command("status:R", 1)
    plant.run_for(30)
    assert [text for _, text in messages_without_currents(plant)] == ["recloser R trips, and locks out"]


def test_a_temporary_fault_goes_out_and_the_count_of_trips_starts_anew():
    plant = one_line(pickup_a=200, reclose_s=[2], reset_s=10)
    for t in (1, 20):
        plant.schedule(t, fault(plant, bus="c", temporary=True))
    plant.run_for(30)
    assert [text for _, text in messages_without_currents(plant)] == [
        "recloser R trips",
        "the arc goes out",
        "recloser R closes again",
    ] * 2


@pytest.mark.parametrize(("t", "point"), [(0, "auto:reclose:R"), (2, "auto:reclose:R"), (2, "status:R")])
def test_an_operator_can_stop_the_reclosing(t, point):
    plant = one_line(pickup_a=200, reclose_s=[2])
    plant.schedule(1, fault(plant, bus="c", temporary=True))
    plant.run_for(t)
    plant.command(point, 0)
    plant.run_for(10)
    assert plant.read("status:R") == 0


def test_the_fast_trip_saves_the_fuse_which_then_clears_a_lasting_fault():
    plant = FeederPlant(bundled())
    plant.schedule(1, fault(plant, bus="d2"))
    plant.run_for(10)
    assert [text for _, text in messages_without_currents(plant)] == [
        "recloser R2 trips",
        "recloser R2 closes again",
        "fuse F4 blows",
    ]
    assert (plant.read("v:d2.2"), plant.not_served_mw) == (0, pytest.approx(0.21 * 0.89, rel=1e-3))
    assert [plant.read(f"fault:{name}") for name in ("CB2", "R2", "R1")] == [0, 1, 0]  # it is under the pickup of CB2
    plant.run_for(60)
    assert plant.read("fault:R2") == 0


def test_the_breaker_backs_up_a_recloser_that_sticks():
    plant = FeederPlant(bundled())
    plant.apply(StuckBreaker(bundled().switches.find("R1")), fault(plant, bus="n3", kind="three-phase"))
    plant.run_for(4)
    assert (plant.read("status:R1"), plant.read("status:CB1")) == (1, 0)


def test_a_regulator_waits_and_then_steps_into_its_band_unless_it_is_off():
    plant = FeederPlant(bundled())
    taps = {name: plant.read(f"tap:{name}") for name in ("T1", "VR1")}
    plant.command("auto:tap:VR1", 0)
    plant.command("v_set:grid", 0.98)
    plant.run_for(90)
    steps = [t for t, text in plant.take_messages() if "T1" in text]
    assert steps == pytest.approx(21 + 5 * np.arange(len(steps)))
    assert plant.read("tap:T1") == pytest.approx(taps["T1"] + 0.00625 * len(steps))
    assert 123 <= 120 * plant.read("v:sub.1") <= 125
    assert plant.read("tap:VR1") == taps["VR1"]


def test_a_regulator_that_is_fed_backwards_holds_its_tap():
    plant = FeederPlant(bundled())
    before, switches = plant.read("tap:VR2"), bundled().switches
    plant.apply(Switching((switches.find("R2"),), False), Switching((switches.find("TIE"),), True))
    plant.run_for(120)
    assert plant.read("tap:VR2") == before
    assert 0.8 < plant.read("v:s5.2") < 0.99


def test_capacitors_follow_the_voltage_and_the_clock():
    plant = FeederPlant(changed(bundled(), hour=22 - 30 / 3600, capacitors={"C1": {"closed": False}}))
    plant.command("status:C1", 0)
    plant.command("auto:tap:T1", 0)
    plant.command("v_set:grid", 0.98)
    plant.run_for(60)
    assert [(t, text) for t, text in plant.take_messages() if "capacitor" in text] == [
        (pytest.approx(45, abs=1), "capacitor C2 opens"),
        (46, "capacitor C1 closes"),
    ]


def test_loads_follow_their_classes_and_smart_meters_report_the_last_interval():
    feeder = changed(bundled(), classes={"industrial": {"curve": [0, 1], "period_h": 400 / 3600}}, hour=0)
    plant, rated = FeederPlant(feeder), 0.3
    plant.run_for(119)
    assert plant.read("p_load:mill.1") == pytest.approx(rated * 30 / 200, rel=0.03)
    plant.run_for(1)
    assert plant.read("p_load:mill.1") == pytest.approx(rated * 90 / 200, rel=0.03)
    plant.command("status:CB2", 0)
    plant.run_for(60)
    assert np.isnan(plant.read("p_load:mill.1"))


def test_loads_step_and_ramp_and_a_generator_is_curtailed():
    plant, legs = FeederPlant(changed(bundled(), hour=None)), bundled().legs
    market = legs.loads.find("market")
    plant.apply(LoadChange(market, 0.5, 0.09 + 0j), LoadRamp((market,), 2.0, 10.0))
    plant.command("p_set:solar", 0.3)
    plant.command("q_set:solar", -0.15)
    for seconds, scale in ((2.5, 1.25), (20, 2)):
        plant.run_for(seconds)
        assert plant.state().leg_power[legs.of(market)].real.sum() == pytest.approx(0.4 * scale)
    assert (plant.read("p_gen:solar.1"), plant.read("q_gen:solar.1")) == pytest.approx((0.1, -0.05))


def test_a_copy_goes_on_bit_for_bit():
    plant = FeederPlant(bundled(), load_drift_pct=5, seed=3)
    plant.schedule(1, fault(plant, bus="n5"))
    plant.run_for(2)
    twin = plant.copy()
    plant.run_for(40)
    twin.run_for(40)
    assert np.array_equal(plant.state().voltage, twin.state().voltage)
    assert plant.take_messages() == twin.take_messages()
