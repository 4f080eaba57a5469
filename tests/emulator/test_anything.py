"""Whatever is done to the plant, it goes on, and its numbers stay finite and balance."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, DcLineFault, LoadChange, LoadRamp, StuckBreaker, Switching
from gridloop.grid import true_values
from gridloop.grid.telemetry.kinds import Kind
from gridloop.grid.telemetry.points import Command
from support.effort import examples
from support.grids import case, changed

AUTOMATION = {
    "relays": [
        {"id": "d", "type": "distance", "reclose_s": [0.3]},
        {"id": "f", "type": "under_frequency", "below_hz": 49, "shed_pct": 30},
        {"id": "v", "type": "under_voltage", "below_pu": 0.8, "delay_s": 0.5, "reclose_s": [1]},
    ],
    "limiters": [{"delay_s": 1}],
    "agc": [{"id": "all", "time_s": 5}],
    "converter_taps": {"first_s": 1, "next_s": 1},
}
GRIDS = {
    "itaipu40": case("itaipu40"),
    "itaipu40, protected": changed(case("itaipu40"), automation=AUTOMATION, layout="ring"),
    "foz-ibiuna-rio, T lines": changed(case("foz-ibiuna-rio"), dc_lines={0: {"c_uf": 12}, 1: {"c_uf": 6}}),
    "nine-bus": changed(case("nine-bus"), automation=AUTOMATION, layout="breaker-and-a-half"),
    "north-northeast205": case("north-northeast205"),
    "case14": changed(case("case14"), load_model={"p_current": 0, "q_impedance": 0}),
}
# These have no value on a dead bus, or at a converter without current.
MAY_BE_INVALID = (Kind.FREQUENCY, Kind.CONVERTER_ANGLE)


def actions(plant):
    grid = plant.grid

    def one_of(names):
        return st.integers(0, len(names) - 1)

    def command(point, share):
        return Command(
            point,
            point.accept(
                round(share) if point.kind in (Kind.STATUS, Kind.AUTO) else np.interp(share, (0, 1), point.accepts[:2])
            ),
        )

    fault = {
        "impedance_pu": st.sampled_from([0, 0.05j, 0.3]),
        "kind": st.sampled_from(["three-phase", "phase-earth", "two-phase-earth"]),
        "temporary": st.booleans(),
    }
    by_kind = [[plant.points[k] for k in plant.points.of(kind)] for kind in Kind]
    commanded = [points for points in by_kind if points and points[0].accepts]
    choices = [
        st.builds(Switching, st.lists(one_of(grid.switches), max_size=4).map(tuple), st.booleans()),
        st.builds(StuckBreaker, one_of(grid.yards.breakers)),
        st.builds(AcFault, section=one_of(grid.buses), **fault),
        st.builds(AcFault, branch=one_of(grid.branches), position=st.sampled_from([0, 0.3, 1]), **fault),
        st.builds(command, st.sampled_from(commanded).flatmap(st.sampled_from), st.sampled_from([0, 0.4, 0.6, 1])),
    ]
    if loads := grid.loads.names:
        choices.append(st.builds(LoadChange, one_of(loads), st.sampled_from([0, 3, 30])))
        choices.append(st.builds(LoadRamp, st.just(tuple(range(len(loads)))), st.sampled_from([0, 2]), st.just(1.5)))
    if grid.dc.lines:
        choices.append(
            st.builds(
                DcLineFault, one_of(grid.dc.lines), st.sampled_from([0, 0.5]), st.sampled_from([0, 300]), st.booleans()
            )
        )
    return st.lists(st.one_of(choices), max_size=3)


def check(plant):
    state = plant.state()
    topology, grid = state.topology, plant.grid
    assert np.isfinite(true_values(plant.points, state)[~plant.points.mask(*MAY_BE_INVALID)]).all()
    branches = (state.voltage[topology.end_node] * state.end_current.conj()).sum()
    shunts = np.abs(state.voltage[topology.shunt_node]) ** 2 @ [complex(x.p_mw, -x.q_mvar) for x in grid.network.shunts]
    taken = state.load.sum() + branches + (shunts + (state.dc.p_mw + 1j * state.dc.q_mvar).sum()) / grid.base_mva
    assert state.generation.sum() == pytest.approx(taken, abs=1e-3, rel=1e-4) or plant.collapsed


@settings(max_examples=examples(120))
@given(data=st.data(), name=st.sampled_from(list(GRIDS)), quasi_static=st.booleans())
def test_any_switching_faults_and_commands(data, name, quasi_static):
    plant = Plant(GRIDS[name], quasi_static=quasi_static)
    choices = actions(plant)
    for _ in range(4):
        done = data.draw(choices)
        plant.apply(*done)
        plant.run_for(data.draw(st.sampled_from([0.1, 0.8])))
        plant.apply(*(Clearing(action) for action in done if isinstance(action, AcFault)))
        plant.run_for(1.5)
        check(plant)
    assert not any("run away" in text for _, text in plant.take_messages())
