"""Things break in a paced run. The plant keeps its pace, the loop recovers, and nothing acts twice."""

import asyncio
import json
import random
import signal
import socket
import struct
import threading

import aiomqtt
import psutil
import pytest

from gridloop.grid import RigError
from gridloop.protocols import write_point_list
from gridloop.scenarios import Options, Rig, Testbed, events, finding, load_scenario
from support.programs import PATIENCE_S, free_port, gone, running, until
from support.wire import frame

FEEDER, GOOD = "status:load:6", {"status": "good"}
PACED = {"lockstep": False, "monitor": False}


def kept_pace(summary):
    """Every step was made, and the end is where the wall clock says. How late single steps were is not judged."""
    timing = summary["timing"]
    return timing["steps"] == round(summary["sim_s"] / 0.005) and abs(summary["wall_s"] - summary["sim_s"]) < 1


def all_heard(now):
    return now.status == "good" and now.scan.usable.all() and not any(f.kind == "silent_rtu" for f in now.findings)


@pytest.mark.paced
async def test_a_killed_broker_garbage_and_a_stalled_client():
    async def order(retain):
        async with aiomqtt.Client(rig.broker.host, rig.broker.port) as client:
            await client.subscribe("gridloop/rtu/6/reply")
            request = {"id": 1, "point": FEEDER, "value": 0}
            await client.publish("gridloop/rtu/6/command", json.dumps(request), qos=1, retain=retain)
            assert json.loads((await anext(client.messages)).payload)["ok"]

    log, options = [], Options(modbus_port=0, mqtt_port=0, monitor=False)
    async with Rig(load_scenario("nine-bus"), options, log.append) as rig, asyncio.timeout(90):
        await order(retain=True)
        address, noise = ("127.0.0.1", rig.modbus_ports[0]), random.Random(1)
        with socket.create_connection(address) as stalled:
            stalled.setblocking(False)
            requests = frame(1, 1, struct.pack(">BHH", 4, 61440, 125)) * 50_000
            sending = asyncio.create_task(asyncio.get_running_loop().sock_sendall(stalled, requests))
            for k in range(100):
                with socket.create_connection(address) as rude:
                    rude.sendall(noise.randbytes(300) if k % 2 else frame(k, 1, b"\x04" + noise.randbytes(9))[: -k - 1])
                await asyncio.sleep(0)
            next(each for each in psutil.Process().children() if "broker/process.py" in " ".join(each.cmdline())).kill()
            await until(lambda: any("broker is back" in entry.text for entry in log))
            await order(retain=False)
            since = rig.t
            await rig.until(since + 30, lambda: rig.t > since + 0.5 and all_heard(rig.parts.observer.now))
            sending.cancel()
        assert all_heard(rig.parts.observer.now)
        assert rig.latest.true_value(FEEDER) == 0
        summary = rig.summary().to_json()
    assert (summary["commands"], kept_pace(summary)) == ({"taken": 1, "refused": 0}, True)


@pytest.mark.paced
def test_slow_links_are_still_read_and_dead_ones_are_noticed():
    with Testbed("nine-bus", **PACED) as bed:
        bed.inject(*(events.LinkFault(rtu=rtu, delay_s=0.35, clock_skew_s=9, for_s=2) for rtu in ("4", "7")))
        bed.advance(1)
        bed.eventually(all_heard, within_s=0.9)
        bed.inject(events.LinkFault(outage=True, for_s=3))
        bed.eventually(lambda now: sum(each.kind == "silent_rtu" for each in now.findings) == 6, within_s=3)
        bed.eventually(all_heard, within_s=10)
        times = [round(10 * now.t) for now in bed.history]
    assert times == list(range(1, len(times) + 1))  # the truth of every scan is there to be judged


def test_a_controller_that_fails_while_the_test_waits_fails_the_test():
    """Leaving the block checks in the loop's own thread, and so only after the call that was under way has failed."""
    called = threading.Event()

    def failing(view):
        called.set()
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError), Testbed("nine-bus", controllers=failing, **PACED):
        assert called.wait(PATIENCE_S)


def test_a_control_centre_that_hears_nothing_has_failed():
    with (
        pytest.raises(RigError, match="no RTU was heard"),
        Testbed("nine-bus", part="ems", modbus_port=free_port(), duration_s=1.5, **PACED) as bed,
    ):
        bed.run()


@pytest.mark.parametrize("way", ["modbus", "mqtt", "map"])
@pytest.mark.paced
@pytest.mark.long
def test_the_plant_alone_outlives_its_estimator_and_the_estimator_its_plant(way, tmp_path, mosquitto):
    shared = ["--broker", mosquitto.url] if way == "mqtt" else []
    if way == "map":
        with open(tmp_path / "map.csv", "w") as file:
            write_point_list(file, load_scenario("nine-bus").points)
        shared = ["--map", tmp_path / "map.csv"]

    def ems(port):
        where = {"broker": mosquitto.url} if way == "mqtt" else {"modbus_port": port}
        return Testbed("nine-bus", part="ems", **PACED, **where, **({"map": shared[1]} if way == "map" else {}))

    with running("plant", "nine-bus", "--mqtt-port", 0, *shared) as (plant, port):
        if way == "modbus":
            with running("ems", "nine-bus", "--no-monitor", "--mqtt-port", 0, port=port) as (process, _):
                next(line for line in process.stderr if "Polling the RTUs" in line)
                children = psutil.Process(process.pid).children()
            assert gone(children)
        with ems(port) as bed:
            bed.eventually(all_heard, within_s=30)
            assert bed.estimate("v:8") == pytest.approx(0.958, abs=0.006)
            bed.command(FEEDER, 0)
            bed.eventually({"estimate": "p_inj:6", "min": -1, "max": 1}, within_s=30)
            plant.send_signal(signal.SIGTERM)
            summary = json.loads(plant.communicate(timeout=30)[0])
            assert (summary["commands"]["taken"], summary["estimator"]["scans"], kept_pace(summary)) == (1, 0, True)
            bed.eventually(finding("silent_rtu"), within_s=30)
            if way == "modbus":
                with running("plant", "nine-bus", "--mqtt-port", 0, port=port):
                    bed.eventually(lambda now: all_heard(now) and now.reading(FEEDER) == 1, within_s=30)
