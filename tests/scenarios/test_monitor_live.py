"""The security monitor and the alarms, round the whole loop."""

import asyncio
import json

import aiomqtt
import psutil
import pytest

from gridloop.grid import InputError
from gridloop.scenarios import Options, Rig, events, load_scenario
from support.programs import PATIENCE_S

LOCKSTEP = Options(lockstep=True, modbus_port=0, mqtt_port=0)
QUICK = {"assess": ["modes"], "every_s": 1}


def stabilisers(rig, value):
    for name in "123":
        rig.inject(events.Set(point=f"auto:stabiliser:{name}", value=value))


async def until(rig, state):
    async with asyncio.timeout(PATIENCE_S):
        while not rig.latest or rig.latest.centre.security.state != state:
            await rig.advance(0.5)


@pytest.mark.long
async def test_the_monitor_warns_first_and_its_redispatch_clears_the_warning():
    log = []
    async with Rig(load_scenario("nine-bus-transfer"), LOCKSTEP, log.append) as rig:
        summary = await rig.run()
    assert [verdict.passed for verdict in summary.verdicts] == [True] * 5
    assert [state for _, state in summary.security.states] == ["normal", "alert", "normal"]
    assert sum("takes p_set:" in entry.text for entry in log) == 3
    assert 140 <= summary.security.last.reports["transfer"].detail["secure_mw"] <= 165
    assert summary.findings == ()


async def test_results_and_alarms_go_out_on_mqtt_and_an_operator_answers(mosquitto):
    scenario = load_scenario("nine-bus", monitor=QUICK, alarms={"low_damping": {"priority": "high"}})
    async with (
        Rig(scenario, Options(lockstep=True, modbus_port=0, broker=mosquitto.url)) as rig,
        aiomqtt.Client("127.0.0.1", mosquitto.port) as client,
        asyncio.timeout(PATIENCE_S),
    ):

        async def heard(leaf, **wanted):
            async for message in client.messages:
                if message.topic.value == f"gridloop/{leaf}" and wanted.items() <= json.loads(message.payload).items():
                    return json.loads(message.payload)

        async def command(**request):
            await client.publish("gridloop/alarms/command", json.dumps(request))
            return await heard("alarms/reply")

        await client.subscribe([("gridloop/security/#", 0), ("gridloop/alarms/#", 0)])
        await rig.advance(0.5)
        assert (await heard("security/modes"))["modes"][0]["damping_pct"] == pytest.approx(8.44, abs=0.3)
        stabilisers(rig, 0)
        await rig.advance(2)
        alarm = await heard("alarms", kind="low_damping")
        assert (alarm["state"], alarm["priority"]) == ("new", "high")
        (modes,) = (await heard("security", state="alert"))["assessments"]
        assert (modes["secure"], modes["age_s"], modes["stale"]) == (False, 0, False)

        assert await command(do="acknowledge", id=7) == {"id": 7, "ok": True, "changed": 1}
        assert [alarm.state for alarm in rig.alarms] == ["acknowledged"]
        assert "did you mean 'low_damping'" in (await command(do="shelve", finding="low_dampin"))["error"]
        assert not (await command(do="delete"))["ok"]
        assert (await command(do="shelve", finding="low_damping", for_s=1))["changed"] == 1
        await rig.advance(1.5)
        assert (await heard("alarms", event="unshelve"))["state"] == "new"
        stabilisers(rig, 1)
        await until(rig, "normal")
        assert [alarm.state for alarm in rig.alarms] == ["returned"]


@pytest.mark.paced
@pytest.mark.long
async def test_a_worker_that_dies_is_replaced_and_the_plant_never_waits(monkeypatch):
    def workers():
        return [child for child in psutil.Process().children() if "monitor.live.worker" in " ".join(child.cmdline())]

    monkeypatch.setattr("gridloop.ems.monitor_process.RESTART_AFTER_S", 1.0)
    async with Rig(load_scenario("nine-bus", monitor=QUICK), Options(modbus_port=0, mqtt_port=0)) as rig:
        await until(rig, "normal")
        (first,) = workers()
        first.kill()
        stabilisers(rig, 0)
        await until(rig, "alert")
        assert rig.latest.centre.security.age_s("modes") > 0
        assert [worker.pid != first.pid for worker in workers()] == [True]
    assert workers() == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("alarms: {v_lo: {delay_s: 1}}", "line 3: unknown finding 'v_lo'"),
        ("events:\n- {do: shelve, finding: v_low, element: 77}", "line 4: unknown bus '77'"),
        ("monitor: {assess: modes}\nevents:\n- {do: redispatch}", "line 5: it needs `redispatch`"),
        ("monitor: {}\nsecurity:\n  contingencies: [{id: x, branches: 1-9}]", "line 5: unknown branch '1-9'"),
    ],
)
def test_what_is_wrong_is_said_before_the_start(text, said, tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\ncase: nine-bus\n" + text)
    with pytest.raises(InputError, match=said):
        Rig(load_scenario(tmp_path / "s.yaml"), LOCKSTEP)
