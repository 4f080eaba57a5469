import asyncio

import numpy as np
import pytest

from gridloop.grid import InputError
from gridloop.scenarios import Options, Recording, Rig, events, load_scenario
from gridloop.scenarios.definition.writer import plan_text
from gridloop.scenarios.run.save_as_scenario import plan_of_run
from support.programs import mbpoll

PORTS = {"modbus_port": 0, "mqtt_port": 0, "monitor": False}
LOCKSTEP = Options(lockstep=True, **PORTS)
DRILL = """
version: 1
case: nine-bus
duration_s: 10
briefing: Keep the lights on.
events:
  - {at_s: 1, do: open, load: 6}
  - {at_s: 1, do: silence, rtu: 5, for_s: 3}
objectives:
  - {name: Supply, always: {measure: not_served_mwh, max: 0.15}, points: 3}
  - {name: Attention, always: {measure: unacknowledged_s, max: 2}}
response:
  - {at_s: 3, do: acknowledge}
  - {at_s: 5, do: command, point: "status:load:6", value: 1}
  - {at_s: 7, do: acknowledge}
"""


def written(tmp_path, text):
    (tmp_path / "drill.yaml").write_text(text)
    return tmp_path / "drill.yaml"


async def run(path, **options):
    async with Rig(load_scenario(path), Options(lockstep=True, **PORTS, **options)) as rig:
        return await rig.run()


async def test_going_back_undoes_a_detour_to_the_bit(tmp_path):
    """The snapshot is in the middle of a meter's fault, and before a line's."""
    runs = []
    for detour in (False, True):
        options = Options(lockstep=True, record=tmp_path / f"{detour}.db", **PORTS)
        async with Rig(load_scenario("itaipu-tour", duration_s=17), options) as rig:
            await rig.until(11)
            snapshot = await rig.steering.snapshot()
            for _ in range(2 * detour):
                rig.inject(events.Switch(do="open", generator="601"))
                rig.inject(events.MeterError(point="v:612", bias=0.1))
                rig.inject(events.Silence(rtu="assis"))
                rig.inject(events.HandleAlarm(do="shelve", finding="bad_data"))
                await rig.until(13)
                await rig.steering.go_back(snapshot)
                assert rig.t == 11
            seen = await rig.advance(6)
            runs.append((seen, rig.summary(), [(a.finding.element, a.state) for a in rig.alarms]))
    (straight, summary, alarms), (again, other, other_alarms) = runs
    assert all(
        np.array_equal(a.truth.values, b.truth.values, equal_nan=True) for a, b in zip(straight, again, strict=True)
    )
    assert np.array_equal(straight[-1].centre.scan.values, again[-1].centre.scan.values)
    assert again[-1].truth.seq == straight[-1].truth.seq + 40
    assert (other.findings, other.verdicts[:4], other.performance) == (
        summary.findings,
        summary.verdicts[:4],
        summary.performance,
    )
    assert (other_alarms, other.statuses, other.dropped) == (alarms, summary.statuses, 0)
    with Recording(tmp_path / "False.db") as plain, Recording(tmp_path / "True.db") as cut:
        for table, columns in (
            ("truth", "t, points"),
            ("scans", "t, wire"),
            ("alarms", "*"),
        ):
            assert list(plain.rows(table, columns)) == list(cut.rows(table, columns))
        told = [row for row in cut.rows("log") if row[2] != "the run has gone back to here from 13 s"]
        assert (told, cut.count("log")) == (list(plain.rows("log")), len(told) + 1)


async def test_going_back_forgets_the_later_snapshots():
    async with Rig(load_scenario("nine-bus"), LOCKSTEP) as rig:
        taken = []
        for _ in range(3):
            await rig.advance(0.2)
            taken.append(await rig.steering.snapshot())
        await rig.steering.go_back(taken[1])
        assert rig.steering.snapshots == taken[:2]
        with pytest.raises(InputError, match="no longer kept"):
            await rig.steering.go_back(taken[2])


@pytest.mark.paced
async def test_a_paced_run_stands_while_paused_and_goes_back_from_its_end():
    log = []
    async with Rig(load_scenario("nine-bus", duration_s=8), Options(**PORTS), log.append) as rig:
        steering, port = rig.steering, rig.modbus_ports[0]

        async def counter():
            return (await asyncio.to_thread(mbpoll, port, 1, "3:int", 0))[0]

        await rig.until(0.2)
        await steering.pause()
        snapshot, stood = await steering.snapshot(), await counter()
        await asyncio.sleep(1.2)  # nothing may happen, in more than the time after which a plant counts as stopped
        assert (rig.t, await counter()) == (snapshot.t, stood)
        rig.inject(events.Switch(do="open", load="6"))
        steering.set_speed(16)
        await steering.resume()
        first = await rig.run()
        assert first.performance.not_served_mwh == pytest.approx(90 * (8 - snapshot.t) / 3600, abs=0.003)
        await steering.go_back(snapshot)
        second = await rig.run()
        assert (second.sim_s, second.performance.not_served_mwh) == (8, 0)
        assert await counter() == 160 - stood
        assert second.statuses.total() + second.dropped == 80
    assert not any("has stopped" in entry.text for entry in log)


async def test_a_drill_is_scored_on_its_objectives_with_and_without_its_response(tmp_path):
    """Load 6 takes 90 MW. Its breaker opens at 1 s, and closes 80 ms after the command."""
    good, idle = await run(written(tmp_path, DRILL)), await run(tmp_path / "drill.yaml", respond=False)
    assert (good.passed, good.score_pct, idle.passed, idle.score_pct) == (True, 100, False, 0)
    drill = good.to_json()["drill"]
    assert drill["not_served_mwh"] == pytest.approx(90 * 4.08 / 3600, abs=90 * 0.1 / 3600)
    assert idle.performance.not_served_mwh == pytest.approx(90 * 9 / 3600, abs=90 * 0.11 / 3600)
    (silent,) = (alarm for alarm in drill["alarms"] if alarm["kind"] == "silent_rtu")
    assert (silent["raised_t"], silent["acknowledged_t"], silent["cleared_t"]) == (1.2, 3, 4.3)
    late = await run(written(tmp_path, DRILL.replace("at_s: 3,", "at_s: 4,")))
    assert (late.passed, late.score_pct) == (False, 75)


@pytest.mark.parametrize("stopped_s", [0, 2])
async def test_a_drill_that_is_stopped_early_earns_nothing_that_was_still_open(tmp_path, stopped_s):
    async with Rig(load_scenario(written(tmp_path, DRILL)), LOCKSTEP) as rig:
        await rig.until(stopped_s)
        summary = rig.summary().to_json()
    assert (summary["drill"]["passed"], summary["drill"]["score_pct"], len(summary["not_reached"])) == (False, 0, 2)


async def test_a_switch_that_moves_with_no_command_alarms_until_it_is_acknowledged_or_moves_back(tmp_path):
    more = """  - {at_s: 2, do: open, breaker: "4-6:1"}
  - {at_s: 2.5, do: close, breaker: "4-6:1"}
objectives:"""
    summary = await run(written(tmp_path, DRILL.replace("objectives:", more)))
    assert [(e.text, e.raised_t, e.cleared_t) for e in summary.performance.episodes if e.kind == "uncommanded"] == [
        ("breaker load:6 has opened with no command", 1, 3),
        ("breaker 4-6:1 has opened with no command", 2, 2.5),
    ]
    assert "uncommanded" not in {finding.kind for finding in summary.findings}


def test_a_briefing_is_saved_as_it_would_be_typed(tmp_path):
    for briefing in ("One\n\n- two: #3\n", "no end\nof line", " indented\nfirst\n", "two ends\n\n", "a\ttab\n"):
        text = plan_text(load_scenario("nine-bus", briefing=briefing).plan)
        assert load_scenario(written(tmp_path, text)).plan.briefing == briefing
    assert "briefing: |\n  You run" in plan_text(load_scenario("drill-wrong-status").plan)


async def test_shed_load_is_not_served_and_time_outside_limits_is_that_of_the_truth():
    async with Rig(load_scenario("nine-bus-protection", duration_s=40), LOCKSTEP) as rig:
        seen = await rig.advance(40)
        buses = rig.scenario.grid.network.buses
    low, high = np.array([(bus.v_min_pu, bus.v_max_pu) for bus in buses]).T
    vm = np.abs([each.truth.bus_voltage for each in seen])
    hertz = np.array([[each.true_value(f"frequency:{bus}") for bus in "123"] for each in seen])
    outside = ((vm > high) | (vm < low)).any(1) | (np.abs(hertz - 60) > 0.5).any(1)
    assert 0 < outside.sum() < len(seen)
    assert rig.summary().performance.outside_limits_s == pytest.approx(0.1 * outside.sum())
    assert seen[-1].truth.not_served_mw == pytest.approx(0.1 * (400 + 60))


async def test_what_happened_is_saved_as_a_scenario_that_repeats_it(tmp_path):
    def operator(view):
        if view.t == 2:
            view.command("p_set:2", 200)

    async with Rig(
        load_scenario("nine-bus", duration_s=8), Options(lockstep=True, controllers=[operator], **PORTS)
    ) as rig:
        await rig.advance(0.5)
        rig.inject(events.Fault(bus="8", x_pu=2))
        rig.inject(events.MeterError(point="p_flow:4-5:1", bias=80))
        rig.inject(events.LinkFault(rtu="6", outage=True))
        rig.inject(events.Silence(rtu="5"))
        rig.inject(events.Send(at_s=1, point="v_set:1", value=1.03))
        await rig.advance(2)
        rig.parts.control_side.centre.handle_alarms(rig.t, events.HandleAlarm(do="acknowledge"))
        for number in range(4):
            rig.end_fault(number)
        with pytest.raises(InputError, match="can be ended"):
            rig.end_fault(0)
        first = await rig.run()
        assert not {finding.kind for finding in rig.latest.centre.active} & {"silent_rtu", "bad_data"}
        text = plan_text(plan_of_run(rig))
    again = await run(written(tmp_path, text))
    assert (again.digest, again.commands) == (first.digest, {"taken": 2})
    assert again.performance.episodes == first.performance.episodes != ()
    assert (await run(tmp_path / "drill.yaml", respond=False)).commands == {"taken": 1}


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("do: acknowledge", "do: open, load: 5", 13, "not something that an operator can do"),
        ('"status:load:6"', '"status:load:66"', 14, "status:load:66"),
        ("at_s: 5,", "at_s: 50,", 14, "after the end"),
        ("not_served_mwh", "not_served", 10, "not_served_mwh"),
        ("points: 3", "points: 0", 10, "points"),
    ],
)
def test_a_mistake_in_a_drill_is_named_by_line_even_if_the_response_is_not_played(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=f"(?s)drill.yaml.*{line}.*{cause}"):
        Rig(load_scenario(written(tmp_path, DRILL.replace(old, new))), Options(respond=False))
