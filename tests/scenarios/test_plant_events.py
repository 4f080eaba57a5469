"""Protection, DC faults, collapse and manual control, through scenario files and over the wire."""

import pytest

from gridloop.grid import InputError
from gridloop.scenarios import Options, Rig, events, load_scenario
from gridloop.scenarios.run.offline import simulate
from support.grids import said

LOCKSTEP = Options(lockstep=True, modbus_port=0, mqtt_port=0)


def scenario(tmp_path, text):
    (tmp_path / "s.yaml").write_text(f"version: 1\n{text}")
    return load_scenario(tmp_path / "s.yaml")


async def test_the_bundled_protection_scenario_passes():
    async with Rig(load_scenario("nine-bus-protection"), LOCKSTEP) as rig:
        assert [verdict.passed for verdict in (await rig.run()).verdicts] == [True] * 5


@pytest.mark.parametrize(
    "options",
    [LOCKSTEP, pytest.param(Options(speed=200, modbus_port=0, mqtt_port=0), marks=pytest.mark.paced)],
    ids=["lockstep", "paced"],
)
async def test_in_a_collapse_the_rtus_go_on_serving(options):
    async with Rig(load_scenario("nine-bus-collapse"), options) as rig:
        summary = await rig.run()
        last = rig.latest
    assert (summary.passed, summary.to_json()["plant"]) == (True, {"stable": False, "collapsed": True})
    assert last.t > 1150
    assert last.centre.scan.value("v:8") == pytest.approx(last.true_value("v:8"), abs=0.01)
    assert last.true_value("v:8") < 0.6


@pytest.mark.parametrize("via", ["modbus", "mqtt"])
async def test_a_controller_is_switched_off_and_driven_over_the_wire(via):
    async with Rig(load_scenario("nine-bus"), LOCKSTEP) as rig:
        rig.inject(events.Send(point="auto:exciter:2", value=0, via=via))
        rig.inject(events.Send(at_s=0.2, point="field:2", value=2, via=via))
        scan = (await rig.advance(3))[-1].centre.scan
    assert (scan.value("auto:exciter:2"), scan.value("field:2")) == (0, 2)
    assert scan.value("v:2") > 1.06


def test_dc_faults_and_stuck_breakers(tmp_path):
    text = """case: foz-ibiuna-rio
events:
  - {at_s: 1, do: dc_fault, dc_line: 3-2, position: 0.2, temporary: true}
  - {at_s: 4, do: breaker_failure, breaker: "shunt:86", for_s: 2}
  - {at_s: 5, do: open, shunt: 86}
  - {at_s: 7, do: open, dc_line: "2-3:1"}
"""
    plant = simulate(scenario(tmp_path, text)).plant
    assert [(t, text) for t, text in said(plant) if "commutate" not in text] == [
        (1.01, "DC line 2-3:1 is faulted: its rectifiers drive the current out"),
        (1.32, "DC line 2-3:1 has restarted"),
        (5, "breaker shunt:86 fails to open"),
        (7, "converter rio blocks: the rest of its pole is out"),
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("automation:\n  relays:\n    - {id: x, type: distance, branch: 4-7}", "line 5: unknown branch '4-7'"),
        ("automation:\n  relays:\n    - {id: x, type: distant}", "line 5: .*distant"),
        ("automation:\n  agc:\n    - {id: x, area: 3}", "line 5: unknown area '3'"),
        ("automation:\n  interlocks:\n    - {breaker: '5-7:1', needs_open: [x]}", "line 5: unknown .* 'x'"),
        ("events:\n  - {do: dc_fault, dc_line: 1-2}", "line 4: unknown DC line '1-2'"),
        ("events:\n  - {do: change_load, load: 8, p_mw: 5, over_s: 9}", "line 4: .*goes with `scale` alone"),
    ],
)
def test_a_mistake_names_the_scenario_s_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"s.yaml, {cause}"):
        simulate(scenario(tmp_path, f"case: nine-bus\n{text}"))
