import asyncio
import json
import signal

import aiomqtt
import psutil
import pytest

from gridloop.grid import RigError
from gridloop.scenarios import Options, Rig, events, load_scenario
from support.grids import MATPOWER
from support.programs import PATIENCE_S, until

LOCKSTEP = Options(lockstep=True, modbus_port=0, mqtt_port=0)
SOCKETS = Options(lockstep=True, sockets=True, modbus_port=0, mqtt_port=0)
PACED = Options(modbus_port=0, mqtt_port=0)


async def run(scenario, options=LOCKSTEP, **settings):
    async with Rig(load_scenario(scenario, **settings), options) as rig:
        return await rig.run()


def plant_process():
    (process,) = (child for child in psutil.Process().children() if "plant_process" in " ".join(child.cmdline()))
    return process


async def test_the_tour_has_one_digest_on_either_protocol_in_memory_and_on_mosquitto(mosquitto):
    outside = Options(lockstep=True, modbus_port=0, broker=mosquitto.url)
    runs = [await run("itaipu-tour", protocol=protocol) for protocol in ("modbus", "mqtt")]
    runs += [await run("itaipu-tour", outside), other := await run("itaipu-tour", seed=1)]
    assert [[verdict.passed for verdict in summary.verdicts] for summary in runs] == [[True] * 15] * 4
    assert runs[0].digest == runs[1].digest == runs[2].digest != other.digest


@pytest.mark.paced
@pytest.mark.parametrize("protocol", ["modbus", "mqtt"])
@pytest.mark.long
async def test_the_tour_passes_paced(protocol):
    summary = await run("itaipu-tour", Options(speed=3, modbus_port=0, mqtt_port=0), protocol=protocol)
    assert [verdict.detail for verdict in summary.verdicts if not verdict.passed] == []
    assert summary.timing.steps == 12_000
    assert summary.timing.wall_s >= 20


@pytest.mark.parametrize("via", ["modbus", "mqtt"])
async def test_each_kind_of_command_crosses_the_wire_and_acts(via):
    async with Rig(load_scenario("itaipu40", scans_per_s=2), SOCKETS) as rig:
        commands = {
            "status:69-76:62": 0,
            "tap:633-602:546": 1.01,
            "v_set:600": 1.04,
            "p_set:601": 500,
            "p_order:12": 350,
        }
        for point, value in commands.items():
            rig.inject(events.Send(point=point, value=value, via=via))
        seen = (await rig.advance(30))[-1]
    assert {point: seen.centre.scan.value(point) for point in commands} == pytest.approx(commands)
    # The typical rating of this machine is 720 MVA, with 5 % droop.
    droop_mw = 720 / 0.05 * (1 - seen.true_value("frequency:625") / 60)
    assert seen.true_value("p_inj:601") == pytest.approx(500 + droop_mw, abs=1)
    assert seen.true_value("v:600") == pytest.approx(1.04, abs=0.002)
    assert seen.estimate.value("converter_p:12") == pytest.approx(350, abs=3)
    assert seen.estimate.value("p_flow:69-76:62") == pytest.approx(0, abs=0.5)
    assert (seen.estimate.status, seen.centre.active) == ("good", ())


async def test_a_command_to_a_silent_rtu_fails_and_says_so():
    log = []
    async with Rig(load_scenario("itaipu40"), LOCKSTEP, log.append) as rig:
        rig.inject(events.Silence(rtu="foz"))
        rig.inject(events.Send(at_s=0.2, point="p_order:12", value=100, via="modbus"))
        seen = (await rig.advance(1))[-1]
    assert any("failed: RTU foz answered with Modbus exception 11" in entry.text for entry in log)
    assert seen.estimate.value("converter_p:12") == pytest.approx(335, abs=4)


@pytest.mark.parametrize("layout", ["single-bus", "ring", "breaker-and-a-half"])
async def test_a_matpower_case_runs_undisturbed(layout):
    async with Rig(load_scenario(MATPOWER / "case300.m", layout=layout), LOCKSTEP) as rig:
        seen = await rig.advance(1)
    assert [each.estimate.status for each in seen] == ["good"] * 10
    assert {finding.kind for finding in seen[-1].centre.active} <= {"v_low", "v_high"}  # it is outside its own limits
    for each in seen:
        assert (abs(each.estimate.vm_pu - abs(each.truth.bus_voltage)) < 5 * each.estimate.vm_sigma_pu).all()


@pytest.mark.paced
async def test_when_the_plant_stalls_the_values_turn_stale_and_when_it_dies_the_run_fails():
    async with Rig(load_scenario("itaipu40"), PACED) as rig, aiomqtt.Client(rig.broker.host, rig.broker.port) as client:
        await rig.advance(0.3)
        await client.subscribe("gridloop/rtu/sul/scan")
        plant_process().send_signal(signal.SIGSTOP)
        async with asyncio.timeout(PATIENCE_S):
            while not (message := json.loads((await anext(client.messages)).payload))["quality"]:
                pass
        assert message["quality"] == dict.fromkeys(message["values"], "stale")
        plant_process().send_signal(signal.SIGCONT)
        assert (await rig.advance(2))[-1].estimate.status == "good"
        assert rig.summary().timing.overruns > 100
        plant_process().kill()
        with pytest.raises(RigError, match="plant's process has died"):
            await rig.run()


@pytest.mark.paced
async def test_the_loop_rides_through_a_broker_restart(mosquitto):
    def silent():
        return {finding.element for finding in rig.latest.centre.active if finding.kind == "silent_rtu"}

    scenario = load_scenario("itaipu40")
    async with Rig(scenario, Options(modbus_port=0, broker=mosquitto.url)) as rig:
        await rig.advance(0.3)
        await until(lambda: rig.latest)  # on a busy machine, the first estimate may come later
        mosquitto.kill()
        await until(lambda: silent() == {rtu for rtu, protocol in scenario.protocols.items() if protocol == "mqtt"})
        mosquitto.start()
        await until(lambda: not rig.latest.centre.active)
        assert rig.summary().vm_error_pu < 0.01
