"""The control centre has a model of its own, which shares only names with the plant's."""

import random
from dataclasses import replace

import numpy as np
import pytest

from gridloop.grid import Grid
from gridloop.scenarios import Recording, Testbed, events, load_scenario

BAD_TELEMETRY = {
    "itaipu40": [
        events.MeterError(at_s=0.3, point="converter_q:21", bias=-20),
        events.FalseStatus(at_s=1.5, breaker="shunt:413"),
    ],
    "nine-bus": [
        events.FalseStatus(at_s=0.3, breaker="load:5", for_s=0.8),
        events.Switch(at_s=1.5, do="open", load="6"),
        events.MeterError(at_s=2.0, point="v:7", bias=0.1),
    ],
    "feeder": [events.MeterError(at_s=0.3, point="v:sub.1", bias=0.2)],
}


def in_another_order(grid):
    shuffle = random.Random(1).sample
    tables = {key: tuple(shuffle(table, len(table))) for key, table in grid.network if isinstance(table, tuple)}
    return type(grid)(grid.network.model_copy(update=tables))


def run(scenario, **options):
    with Testbed(scenario, **options) as bed:
        return bed.run()


@pytest.mark.parametrize("name", BAD_TELEMETRY)
def test_the_same_case_in_another_order_gives_the_same_findings_and_errors(name, tmp_path):
    scenario = load_scenario(name, duration_s=3, scans_per_s=10, events=BAD_TELEMETRY[name])
    reordered = replace(scenario, separate_centre_grid=in_another_order(scenario.grid))
    assert reordered.centre_grid.voltage_names != scenario.grid.voltage_names
    same, other = run(scenario, record=tmp_path / "same.db"), run(reordered, record=tmp_path / "other.db")
    assert same.findings
    assert {(f.t, f.kind, f.element) for f in other.findings} == {(f.t, f.kind, f.element) for f in same.findings}
    assert other.statuses == same.statuses
    assert (other.vm_error_pu, other.va_error_deg) == pytest.approx((same.vm_error_pu, same.va_error_deg), abs=1e-3)
    recorded = []
    for file in ("same.db", "other.db"):
        with Recording(tmp_path / file) as recording:
            recorded.append([np.frombuffer(vm) for (vm,) in recording.rows("estimates", "vm_pu")][-1])
    assert recorded[1] == pytest.approx(recorded[0], abs=1e-4, nan_ok=True)


def test_the_assessments_start_from_the_same_operating_point():
    scenario = load_scenario("nine-bus", duration_s=0.3, monitor={"assess": ["n-1", "modes"]})
    reordered = replace(scenario, separate_centre_grid=in_another_order(scenario.grid))
    same, other = (run(each).to_json()["security"]["assessments"] for each in (scenario, reordered))
    assert [each["margin"] for each in other] == pytest.approx([each["margin"] for each in same], rel=1e-3)
    assert len(same) == 2


def test_points_that_the_centres_model_lacks_are_left_out_and_the_rest_is_scored():
    """The plant has a spur that the centre has not been told of. It carries nothing."""
    network = load_scenario("nine-bus").grid.network
    spur = {
        "buses": (network.buses[4].model_copy(update={"id": "new"}), *network.buses),
        "lines": (network.lines[0].model_copy(update={"to_bus": "new", "b_pu": 0.0}), *network.lines),
    }
    scenario = load_scenario("nine-bus", duration_s=1)
    extended = replace(scenario, grid=Grid(network.model_copy(update=spur)), separate_centre_grid=scenario.grid)
    with Testbed(extended) as bed:
        summary = bed.run()
        assert np.isnan(bed.estimate("v:new"))
        assert bed.estimate("v:5") == pytest.approx(bed.truth("v:5"), abs=0.01)
    assert (summary.statuses["good"], summary.findings) == (10, ())
    assert 0 < summary.vm_error_pu < 0.01
