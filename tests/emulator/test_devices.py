"""Each control's response at a few frequencies against its published block diagram, and what short lags do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, LoadChange
from gridloop.emulator.devices import base
from gridloop.emulator.devices.registry import MODELS, device_rates
from gridloop.emulator.devices.sexs import STATE, Sexs
from gridloop.emulator.machines import CODE, GENERATOR, NUMBERS_BEGIN, NUMBERS_END, STATES_BEGIN, STATES_END
from support.effort import examples
from support.grids import build

S = 1j * np.array([0.05, 0.7, 6, 30])


def plant_with(step_s=0.005, machine=None, **dynamics):
    dynamics["machine"] = machine or {"model": "GENROU", "ra_pu": 0}
    infinite = {"machine": {"model": "GENCLS", "h_s": 0}}
    grid = build(
        buses=[{"id": "a"}, {"id": "b", "slack": True}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.3}],
        loads=[{"bus": "a"}],
        generators=[
            {"bus": "a", "p_mw": 70, "vm_pu": 1, "rating_mva": 100, "dynamics": dynamics},
            {"bus": "b", "vm_pu": 1, "rating_mva": 1e8, "dynamics": infinite},
        ],
    )
    return Plant(grid, step_s=step_s)


def responses(plant, source, *kinds):
    m = plant.linearise([f"{source}:a"], [f"{kind}:a" for kind in kinds])
    return np.array([m.c @ np.linalg.solve(s * np.eye(len(m.a)) - m.a, m.b) + m.d for s in S])[:, :, 0].T


def lag(t):
    return 1 / (1 + S * t)


def lead(top, bottom):
    return (1 + S * top) / (1 + S * bottom)


def washout(t):
    return S * t * lag(t)


def with_rate_feedback(forward, kf, tf):
    return forward / (1 + forward * S * kf * lag(tf))


DC = {"ka": 40, "ta_s": 0.06, "tc_s": 0.1, "tb_s": 0.3, "ke": 0.8, "te_s": 0.4, "kf": 0.05, "tf_s": 0.9}
STATIC = {"tr_s": 0, "tc_s": 1, "tb_s": 6, "ka": 100, "ta_s": 0.03, "kf": 0.002, "tf_s": 0.8}
EXCITERS = {
    "SEXS": ({"k": 90, "ta_s": 1, "tb_s": 7, "te_s": 0.1}, 90 * lead(1, 7) * lag(0.1)),
    **dict.fromkeys(
        ("IEEET1", "IEEEX1", "ESDC1A", "EXDC2", "ESDC2A"),
        (DC, with_rate_feedback(40 * lag(0.06) * lead(0.1, 0.3) / (0.8 + 0.4 * S), 0.05, 0.9)),
    ),
    "EXST1": (STATIC, with_rate_feedback(100 * lead(1, 6) * lag(0.03), 0.002, 0.8)),
    "ESST1A": (
        STATIC | {"tc1_s": 0.1, "tb1_s": 0.05},
        with_rate_feedback(100 * lead(1, 6) * lead(0.1, 0.05) * lag(0.03), 0.002, 0.8),
    ),
    "EXPI": ({"ka": 20, "ta_s": 0.02, "kp": 2, "ti_s": 3}, 20 * lag(0.02) * (2 + 1 / (3 * S))),
}


@pytest.mark.parametrize("model", EXCITERS)
def test_an_exciter(model):
    parameters, expected = EXCITERS[model]
    field, voltage = responses(plant_with(exciter={"model": model, **parameters}), "v_set", "field", "v")
    assert field / (1 - voltage) == pytest.approx(expected, rel=1e-4)


# At a head of 1, with this gate and a no-load flow of 0.08.
GATE = 0.7 / 1.2 + 0.08
WATER = 1.2 * (1 - (GATE - 0.08) * 1.5 * S) / (1 + GATE * 1.5 * S / 2)
TEMPORARY = (1 + 6 * S) / (0.4 * 6 * S) * lag(0.05)
# Each gives the turbine's power from the slip and the electrical power.
GOVERNORS = {
    "TGOV1": ({"dt_pu": 0.3}, lambda w, _: -w * (20 * lag(0.3) * lead(2.1, 7) + 0.3)),
    "IEEEG1": (
        {"t2_s": 0.04},
        lambda w, _: -w * 20 * lead(0.04, 0.1) * lag(0.2) * lag(0.3) * (0.3 + lag(7) * (0.4 + 0.3 * lag(0.5))),
    ),
    "HYGOV": (
        {"ts_s": 0.1},
        lambda w, _: -w * (TEMPORARY / (1 + 0.05 * TEMPORARY) * lag(0.1) * lag(0.3) * WATER + 0.5 * GATE),
    ),
    "HYPI": (
        {},
        lambda w, p: -(w + 0.05 * lag(1) * p) * (1.5 + 0.25 / S) * lag(0.05) * lag(0.2) ** 2 * WATER - 0.5 * GATE * w,
    ),
}


@pytest.mark.parametrize("model", GOVERNORS)
def test_a_governor(model):
    parameters, expected = GOVERNORS[model]
    plant = plant_with(governor={"model": model, **parameters})
    turbine, speed, power = responses(plant, "field", "turbine", "speed", "p_inj")
    assert turbine / 100 == pytest.approx(expected(speed / 60, power / 100), rel=1e-3)


def pss2a(w, p):
    second = 1.25 * washout(10) * lag(10) * p
    return 10 * lead(0.2, 0.03) ** 2 * ((1 + 0.5 * S) * lag(0.1) ** 5 * (washout(10) ** 2 * w + second) - second)


STABILISERS = {
    "STAB1": ({}, lambda w, _: 10 * washout(1.5) * lead(0.2, 0.03) ** 2 * w),
    "IEEEST": (
        {"input": 3, "a1": 0.02, "a3": 0.03, "a4": 0.001, "a5": 0.01, "a6": 0.0005, "t5_s": 3, "ks": -0.4},
        lambda _, p: (
            -0.8
            * p
            * washout(1.5)
            * lead(0.2, 0.03) ** 2
            * lag(0.02)
            * (1 + 0.01 * S + 5e-4 * S**2)
            / (1 + 0.03 * S + 1e-3 * S**2)
        ),
    ),
    "ST2CUT": (
        {"input2": 3, "k2": -0.3, "t1_s": 0.04, "t2_s": 0.1},
        lambda w, p: (10 * lag(0.04) * w - 0.3 * lag(0.1) * p) * washout(3) * lead(0.15, 0.05) ** 2,
    ),
    "PSS2A": ({}, pss2a),
}


@pytest.mark.parametrize("model", STABILISERS)
def test_a_stabiliser(model):
    parameters, expected = STABILISERS[model]
    plant = plant_with(exciter={"model": "SEXS"}, stabiliser={"model": model, **parameters})
    output, speed, power = responses(plant, "turbine", "stabiliser", "speed", "p_inj")
    assert output == pytest.approx(expected(speed / 60, power / 100), rel=1e-3)


@pytest.mark.parametrize("model", ["GENROU", "GENROE", "GENSAL"])
@pytest.mark.parametrize(("vm_pu", "extra"), [(1.0, 0.1), (1.2, 0.4)])
def test_on_open_circuit_the_field_follows_the_saturation_curve(model, vm_pu, extra):
    machine = {"model": model, "s10": 0.1, "s12": 0.4}
    plant = Plant(
        build(buses=[{"id": "a"}], generators=[{"bus": "a", "vm_pu": vm_pu, "dynamics": {"machine": machine}}])
    )
    plant.run_for(5)
    assert (plant.read("field:a"), plant.read("v:a")) == pytest.approx((vm_pu * (1 + extra), vm_pu))


def test_a_salient_machine_is_a_round_one_without_a_second_q_circuit():
    def swing(**machine):
        plant = plant_with(machine=machine | {"xd_pu": 1, "xq_pu": 0.65, "xl_pu": 0.15, "td01_s": 6})
        plant.apply(LoadChange(0, added_mva=40 + 20j))
        return [plant.run_for(0.1) or plant.rotor_angles_rad[0] for _ in range(30)]

    assert swing(model="GENSAL") == pytest.approx(swing(model="GENROU", xq1_pu=0.65), abs=1e-6)


@pytest.mark.parametrize(
    ("exciter", "ceiling"),
    [
        ({"model": "SEXS", "efd_max_pu": 3}, lambda _: 3),
        ({"model": "EXPI", "efd_max_pu": 3}, lambda _: 3),
        ({"model": "IEEET1", "vr_max_pu": 3, "ke": 1.25}, lambda _: 2.4),
        ({"model": "IEEET1", "vr_max_pu": 3, "e1_pu": 2, "se1": 0.05, "e2_pu": 2.5, "se2": 0.2}, lambda _: 2.5),
        ({"model": "ESDC2A", "vr_max_pu": 3}, lambda v: 3 * v),
        ({"model": "ESST1A", "vr_max_pu": 3, "kc": 0.1}, lambda v: 3 * v / 1.1),
    ],
)
def test_under_a_heavy_load_the_field_stops_at_its_ceiling(exciter, ceiling):
    plant = plant_with(exciter=exciter, stabiliser={"model": "STAB1"})
    plant.apply(LoadChange(0, added_mva=110j))
    plant.run_for(90)
    assert plant.read("field:a") == pytest.approx(ceiling(plant.read("v:a")), abs=1e-3)
    plant.apply(LoadChange(0, scale=0))
    plant.run_for(60)
    assert plant.read("v:a") == pytest.approx(1, abs=1e-3)


def test_limits_that_the_power_flow_is_past_are_widened_and_named():
    plant = plant_with(exciter={"model": "SEXS", "efd_max_pu": 1}, governor={"model": "TGOV1", "valve_max_pu": 0.5})
    plant.run_for(10)
    assert (plant.read("p_inj:a"), plant.read("v:a")) == pytest.approx((70, 1))
    assert "valve_max_pu of the governor of a, efd_max_pu of the exciter of a" in plant.notes[-1]


def test_a_machine_that_absorbs_more_than_it_can_is_named():
    generators = [{"bus": "a", "vm_pu": 1, "rating_mva": 100, "dynamics": {"machine": {"model": "GENROU"}}}]
    plant = Plant(build(buses=[{"id": "a"}], shunts=[{"bus": "a", "q_mvar": 80}], generators=generators))
    assert "absorb more than they can in a steady state: a" in plant.notes[-1]


@pytest.mark.parametrize("name", MODELS)
def test_the_equations_read_each_parameter_under_its_own_name(name):
    parameters = MODELS[name].parameters
    values = {field: float(k + 1) for k, field in enumerate(parameters.model_fields)}
    device = parameters.model_construct(**values)
    (record,) = np.array(device.numbers()).view(parameters.layout())
    assert {field: record[field] for field in values} == values
    for derived in parameters.derived:
        assert record[derived].tolist() == getattr(device, derived)


@pytest.mark.parametrize("name", MODELS)
def test_a_model_gives_the_same_rates_compiled_and_in_plain_python(name):
    slot = MODELS[name].parameters.slot
    plant = plant_with(**{"exciter": {"model": "SEXS"}, slot: {"model": name}})
    plant.apply(LoadChange(0, added_mva=30 + 20j))
    plant.run_for(0.3)
    core = plant.core
    machines = core.machines
    for row in machines.devices:
        states = slice(row[STATES_BEGIN], row[STATES_END])
        numbers = machines.parameters[row[NUMBERS_BEGIN] : row[NUMBERS_END]]
        rates = np.full(len(core.x), np.nan)
        device_rates(row[CODE], numbers, core.x[states], rates[states], machines.signals[row[GENERATOR]].copy())
        if ":machine:" in core.fleet.state_names[states.start]:
            rates[states.start] += machines.signals[row[GENERATOR], base.EFD] / machines.field_time_s[row[GENERATOR]]
        assert rates[states] == pytest.approx(core.integrator.rate[states], abs=1e-9)


def test_states_are_placed_by_their_names_and_none_may_be_left_out():
    class Reversed(Sexs):
        def start(self, s):
            return {STATE.efd: base.State(2.0), STATE.lead_lag: base.State(1.0)}

    class Incomplete(Sexs):
        def start(self, s):
            return {STATE.efd: base.State(2.0)}

    signals = np.zeros(base.SIGNALS)
    assert list(Reversed().states_at_rest(signals).items()) == [("lead_lag", base.State(1.0)), ("efd", base.State(2.0))]
    with pytest.raises(TypeError, match="before efd"):
        Incomplete().states_at_rest(signals)


SHORT = st.sampled_from([0, 1e-9, 1e-3, 0.004, 0.011])
# The lags that real data make small. A damper that short is lengthened, which adds damping.
PARASITIC = {
    **dict.fromkeys(("GENROU", "GENSAL", "GEN5"), ()),
    **dict.fromkeys(("IEEET1", "EXDC2", "EXST1", "ESST1A", "ESST3A", "EXPI"), ("tr_s", "ta_s")),
    "SEXS": ("te_s",),
    "TGOV1": ("t1_s",),
    "IEEEG1": ("t1_s", "t3_s", "t4_s", "t6_s"),
    "HYGOV": ("tf_s", "tg_s"),
    "HYPI": ("te_s", "tp_s", "tv_s", "tg_s"),
    "ST2CUT": ("t1_s",),
    "PSS2A": ("t6_s",),
}


def short_dynamics(data, keys_of):
    dynamics = {}
    for slot in ("machine", "exciter", "governor", "stabiliser"):
        model = data.draw(st.sampled_from([name for name in keys_of if MODELS[name].parameters.slot == slot]))
        dynamics[slot] = data.draw(
            st.fixed_dictionaries({"model": st.just(model)}, optional=dict.fromkeys(keys_of[model], SHORT))
        )
    return dynamics


def swing(step_s, dynamics):
    plant, fault = plant_with(step_s, **dynamics), AcFault(section=0, impedance_pu=0.5j)
    plant.apply(fault)
    plant.schedule(0.1, Clearing(fault))
    angles = np.degrees([plant.run_for(0.1) or plant.rotor_angles_rad[0] for _ in range(20)])
    assert plant.stable
    return angles


@settings(max_examples=examples(100))
@given(data=st.data(), step_s=st.sampled_from([0.005, 1 / 120]))
def test_very_short_lags_need_no_short_step(data, step_s):
    dynamics = short_dynamics(data, PARASITIC)
    fine = swing(0.0005, dynamics)
    assert swing(step_s, dynamics) == pytest.approx(fine, abs=0.05 * np.ptp(fine))


@settings(max_examples=examples(200))
@given(data=st.data(), step_s=st.sampled_from([0.005, 1 / 120, 0.02]))
def test_no_time_constant_that_may_be_zero_makes_the_numbers_run_away(data, step_s):
    keys_of = {
        name: [
            key
            for key, field in model.parameters.model_fields.items()
            if key.startswith("t") and key.endswith("_s") and "Ge(ge=0)" in str(field)
        ]
        for name, model in MODELS.items()
    }
    assert np.isfinite(swing(step_s, short_dynamics(data, keys_of))).all()
