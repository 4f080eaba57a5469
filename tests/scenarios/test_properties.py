"""hypothesis spoils the running loop. Half of the RTUs are on each protocol, and one run in six is on real sockets."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gridloop.grid import Kind
from gridloop.scenarios import Options, Rig, Scenario, events
from gridloop.scenarios.definition.scenario import Plan
from support.effort import examples
from support.grids import case, points_of

GRID = case("itaipu40")
POINTS = points_of(GRID)

seeds = st.integers(0, 2**32)
meter_errors = st.builds(
    lambda name, sigmas, sign: events.MeterError(point=name, bias=sign * sigmas * POINTS.sigma[POINTS.find(name)]),
    st.sampled_from([point.name for point in POINTS if point.sigma]),
    st.floats(15, 1e4),
    st.sampled_from([-1, 1]),
)
# The loads of 660 and 674 are under three sigma of their meters, so nothing can tell whether they are connected.
switches = st.sampled_from([name for name in GRID.switches if name not in ("load:660", "load:674")])
branches = st.sampled_from(GRID.ends[: len(GRID.branches)])
delays = st.floats(0, 0.5)
disturbances = st.one_of(
    st.builds(
        events.Fault,
        at_s=delays,
        branch=branches,
        position=st.floats(0, 1),
        x_pu=st.floats(0, 0.2),
        for_s=st.floats(0.05, 0.3),
        trip=st.booleans(),
    ),
    st.builds(
        events.Fault, at_s=delays, bus=st.sampled_from(GRID.buses), r_pu=st.floats(0, 0.5), for_s=st.floats(0.05, 0.3)
    ),
    st.builds(events.Switch, at_s=delays, do=st.just("open"), breaker=st.sampled_from(GRID.yards.breakers)),
    st.builds(events.Block, at_s=delays, do=st.just("block"), converter=st.sampled_from(GRID.dc.converters)),
    st.builds(events.ChangeLoad, at_s=delays, load=st.sampled_from(GRID.loads.names), scale=st.floats(0, 1.5)),
    st.builds(events.Set, at_s=delays, point=st.just("p_set:602"), value=st.floats(2000, 3300)),
)


async def observe(seed, injected, seconds):
    scenario = Scenario(Plan(case="itaipu40", seed=seed, load_drift_pct=0.5), GRID)
    async with Rig(scenario, Options(lockstep=True, sockets=seed % 6 == 1, modbus_port=0, mqtt_port=0)) as rig:
        await rig.advance(0.2)
        for event in injected:
            rig.inject(event)
        return await rig.advance(seconds)


def assert_right_if_good(seen):
    """Within six of its own standard deviations at every bus, and dead only where the plant is."""
    estimate, true = seen.estimate, np.abs(seen.truth.bus_voltage)
    if estimate.status == "good":
        known = ~np.isnan(estimate.vm_pu)
        assert (np.abs(estimate.vm_pu - true)[known] <= 6 * estimate.vm_sigma_pu[known]).all(), seen.t
        assert not seen.va_error_deg > 12 * np.nanmax(estimate.va_sigma_deg, initial=0), seen.t
        assert (true[np.isin(GRID.buses, estimate.dead)] < 6 * 0.002).all(), seen.t


@settings(max_examples=examples(40))
@given(seed=seeds, error=meter_errors)
async def test_a_detectable_error_is_named(seed, error):
    seen = await observe(seed, [error], 0.5)
    assert [(finding.kind, finding.element) for finding in seen[-1].centre.active] == [("bad_data", error.point)]
    for each in seen:
        assert each.estimate.status == "good"
        assert_right_if_good(each)


@settings(max_examples=examples(40))
@given(seed=seeds, switch=switches)
async def test_a_false_status_is_named_alone_or_in_a_set(seed, switch):
    seen = await observe(seed, [events.FalseStatus(breaker=switch)], 0.5)
    (finding,) = seen[-1].centre.active
    assert finding.kind in ("wrong_status", "ambiguous")
    assert f"status:{switch}" in finding.element.split(" or ")
    for each in seen:
        assert_right_if_good(each)


@settings(max_examples=examples(30))
@given(seed=seeds, branch=branches)
@example(seed=0, branch="614-619:568")
async def test_a_breaker_that_opens_and_reports_closed_is_detected(seed, branch):
    seen = await observe(seed, [events.Switch(do="open", breaker=branch), events.FalseStatus(breaker=branch)], 1)
    for each in seen:
        assert each.estimate.status != "good" or each.estimate.wrong_status or each.estimate.ambiguous
        assert_right_if_good(each)


@settings(max_examples=examples(30))
@given(seed=seeds, disturbance=disturbances)
async def test_power_balances_and_no_meter_is_blamed_once_a_disturbance_is_over(seed, disturbance):
    seen = await observe(seed, [disturbance], 2)
    true = seen[-1].truth.values
    injected, flowing, converted = (true[POINTS.of(kind)].sum() for kind in (Kind.P_INJ, Kind.P_FLOW, Kind.CONVERTER_P))
    assert injected == pytest.approx(flowing + converted, abs=0.1)
    assert flowing > 0
    if seen[-1].truth.stable:
        assert not {finding.kind for finding in seen[-1].centre.active} & {"bad_data", "wrong_status", "ambiguous"}


@settings(max_examples=examples(40))
@given(
    seed=seeds,
    injected=st.lists(
        st.one_of(disturbances, meter_errors, st.builds(events.FalseStatus, breaker=switches)), min_size=2, max_size=4
    ),
)
async def test_no_wrong_estimate_is_called_good(seed, injected):
    seen = await observe(seed, injected, 1.2)
    assert len(seen) == 12
    for each in seen:
        assert_right_if_good(each)
