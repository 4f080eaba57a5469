import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, LoadChange, Switching
from gridloop.grid import Grid, solve_power_flow
from support.grids import build, case, three_terminal


def as_power_flow(plant):
    """The power flow of the plant's present injections, voltage set-points and switches."""
    state, network = plant.state(), plant.grid.network
    vm = np.abs(state.voltage[state.topology.generator_node])
    generators = [
        unit.model_copy(update={"p_mw": s.real * 100, "vm_pu": v})
        for unit, s, v in zip(network.generators, state.generation, vm, strict=True)
    ]
    loads = [
        x.model_copy(update={"p_mw": s.real * 100, "q_mvar": s.imag * 100})
        for x, s in zip(network.loads, state.load, strict=True)
    ]
    grid = Grid(network.model_copy(update={"generators": generators, "loads": loads}))
    return solve_power_flow(grid, closed=state.topology.closed).state


@pytest.mark.parametrize("name", ["itaipu40", "case14", "case33bw", "case300", "case1354pegase", "three terminals"])
def test_undisturbed_it_stays_at_the_power_flow(name):
    grid = three_terminal() if name == "three terminals" else case(name)
    plant, solved = Plant(grid), solve_power_flow(grid).state
    plant.run_for(30)
    state = plant.state()
    assert state.bus_voltage == pytest.approx(solved.bus_voltage, abs=1e-5)
    assert state.frequency_hz == pytest.approx(solved.frequency_hz, abs=1e-6, nan_ok=True)
    assert state.dc.q_mvar == pytest.approx(solved.dc.q_mvar, abs=0.01)


@pytest.mark.parametrize(
    ("name", "bus"), [("itaipu40", "69"), ("itaipu40", "413"), ("case118", "30"), ("case89pegase", "89")]
)
def test_after_a_passing_fault_it_comes_back(name, bus):
    grid = case(name)
    plant, fault = Plant(grid), AcFault(section=grid.buses.find(bus))
    plant.schedule(1, fault)
    plant.schedule(1.1, Clearing(fault))
    plant.run_for(1.05)
    assert plant.read(f"v:{bus}") < 0.001
    plant.run_for(90)
    assert plant.stable
    assert np.abs(plant.state().bus_voltage) == pytest.approx(
        np.abs(solve_power_flow(grid).state.bus_voltage), abs=1e-4
    )


@pytest.mark.parametrize("switch", ["612-643:559", "deblock:11", "load:647", "shunt:614"])
def test_after_switching_it_settles_on_a_power_flow_and_on_the_droop(itaipu, switch):
    plant = Plant(itaipu)
    before = plant.state()
    plant.apply(Switching((itaipu.switches.find(switch),), False))
    plant.run_for(120)
    state, solved = plant.state(), as_power_flow(plant)
    assert np.abs(state.bus_voltage) == pytest.approx(np.abs(solved.bus_voltage), abs=1e-5)
    assert state.dc.q_mvar == pytest.approx(solved.dc.q_mvar, abs=0.02)
    # Itaipu is alone at 50 Hz, with the typical rating of 1.25 times its load and 5 % droop; stator losses are 0.25 %.
    rating = abs(before.generation[1]) / 0.8
    hertz = 50 * (1 - 0.05 * (state.generation[1] - before.generation[1]).real / rating)
    assert plant.read("frequency:413") == pytest.approx(hertz, abs=0.003)


def test_set_points_and_taps_act(itaipu):
    plant = Plant(itaipu)
    plant.command("v_set:410", 1.02)
    plant.command("tap:411-410:435", 1.04)
    plant.command("p_set:410", plant.read("p_set:410") + 36)
    plant.run_for(120)
    assert plant.read("v:410") == pytest.approx(1.02, abs=0.001)
    low, high = plant.state().bus_voltage[[itaipu.buses.find("410"), itaipu.buses.find("411")]]
    assert plant.read("p_flow:410-411:435") == pytest.approx(100 * (low * high.conjugate()).imag / (1.04 * 0.0091))
    assert plant.read("frequency:413") == pytest.approx(
        50 * (1 + 0.05 * (36 - plant.read("p_inj:410") + 1440.7) / 1802.3), abs=0.001
    )


def test_a_fault_along_a_line_is_a_fault_on_a_bus_put_there():
    def voltage(lines, buses, fault):
        generators = [{"bus": bus, "vm_pu": 1, "rating_mva": 100} for bus in "ab"]
        plant = Plant(build(buses=[{"id": bus} for bus in buses], lines=lines, generators=generators))
        plant.apply(fault)
        return plant.state().bus_voltage[:2]

    def line(a, b, share):
        return {"from_bus": a, "to_bus": b, "r_pu": 0.02 * share, "x_pu": 0.2 * share}

    along = voltage([line("a", "b", 1)], "ab", AcFault(branch=0, position=0.3, impedance_pu=0.01))
    assert along == pytest.approx(
        voltage([line("a", "m", 0.3), line("m", "b", 0.7)], "abm", AcFault(section=2, impedance_pu=0.01))
    )


def test_an_island_without_enough_generation_trips_and_goes_dead(itaipu):
    plant = Plant(itaipu)
    plant.apply(LoadChange(itaipu.loads.names.find("411"), added_mva=900))
    plant.run_for(30)
    assert not plant.stable
    assert "generator 410 trips on underspeed" in [happening.text for happening in plant.take_messages()]
    assert (plant.read("v:413"), plant.read("status:deblock:21")) == (0, 0)


def test_halving_the_step_quarters_the_error():
    def angles(step_s):
        plant, fault = Plant(case("case39"), step_s=step_s), AcFault(section=15)
        plant.schedule(0, fault)
        plant.schedule(0.1, Clearing(fault))
        plant.run_for(2)
        return np.degrees(plant.rotor_angles_rad)

    fine = angles(0.0005)
    coarse, halved = (np.abs(angles(step) - fine).max() for step in (0.005, 0.0025))
    assert halved < coarse / 3 < 0.1


def test_drift_has_its_stated_size_and_does_not_depend_on_how_time_is_cut():
    def loads(seed, chunks):
        plant = Plant(case("case118"), load_drift_pct=1, seed=seed)
        for steps in chunks:
            plant.advance(steps)
        return plant.state().load.real

    assert np.std(loads(1, [20_000]) / case("case118").load_power.real) == pytest.approx(0.01, rel=0.25)
    assert loads(1, [7, 500, 93]).tolist() == loads(1, [600]).tolist() != loads(2, [600]).tolist()
