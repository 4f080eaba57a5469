"""The RTUs on Mosquitto and on the embedded broker, seen by a plain client."""

import asyncio
import json
from dataclasses import replace

import aiomqtt
import psutil
import pytest

from gridloop.grid import InputError, Quality, RigError, make_points
from gridloop.grid.telemetry.points import PointChange
from gridloop.protocols.mqtt.broker.address import BrokerAddress
from gridloop.protocols.mqtt.broker.embedded import broker_access, embedded_broker
from gridloop.protocols.mqtt.connection import Connection
from gridloop.protocols.mqtt.messages import Topics
from gridloop.protocols.mqtt.scan_codec import ScanCodec
from gridloop.protocols.transport.access import Access
from support.grids import build
from support.programs import PATIENCE_S, until
from support.wire import Bench

COMMANDS, REPLIES = "gridloop/rtu/foz/command", "gridloop/rtu/foz/reply"

LOST, BACK = "the MQTT broker is lost; trying again", "the MQTT broker is back"


@pytest.fixture(params=["embedded", "mosquitto"])
async def address(request):
    if request.param == "mosquitto":
        yield BrokerAddress.parse(request.getfixturevalue("mosquitto").url)
    else:
        async with embedded_broker(0) as embedded:
            yield embedded


@pytest.fixture
async def bench(itaipu):
    bench = Bench(itaipu)
    yield bench
    await bench.close()


async def next_json(client):
    return json.loads((await asyncio.wait_for(anext(client.messages), PATIENCE_S)).payload)


async def command(client, payload):
    await client.publish(COMMANDS, payload if isinstance(payload, bytes) else json.dumps(payload))
    return await next_json(client)


async def test_a_scan_has_the_documented_form(address, bench):
    await bench.mqtt.connection.open(address)
    bench.scan.quality[bench.points.find("converter_q:11")] = Quality.INVALID
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.subscribe(bench.rows["v:413"]["mqtt_topic"])
        bench.rtus.publish(12, bench.scan)
        message = await next_json(client)
    assert (message["seq"], message["t"], message["quality"]) == (12, 0, {"converter_q:11": "invalid"})
    assert set(message["values"]) == {name for name, row in bench.rows.items() if row["rtu"] == "foz"}
    assert message["values"]["v:413"] == pytest.approx(1.039 * 500, abs=4)


async def test_a_retained_command_is_never_executed_and_a_repeated_one_once(address, bench):
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.publish(COMMANDS, json.dumps({"point": "status:shunt:413", "value": 0}), qos=1, retain=True)
        await client.subscribe(REPLIES)
        await bench.mqtt.connection.open(address)
        for _ in range(2):
            reply = await command(client, {"id": "a", "point": "p_order:11", "value": 300})
            assert reply == {"id": "a", "ok": True, "point": "p_order:11", "value": 300}
    assert bench.commands == [("p_order:11", 300)]


async def test_bad_commands_are_refused_with_a_reason(address, bench):
    await bench.mqtt.connection.open(address)
    refusals = [
        (b"\xff{", "not a JSON object"),
        (b"[" * 3000, "not a JSON object"),
        (b" " * 5000, "at most 4096 bytes"),
        (b'{"point": "p_order:11", "value": NaN}', "takes 0 to 1722.6 MW, not nan"),
        ({"point": "p_order:11", "value": 9000}, "takes 0 to 1722.6 MW"),
        ({"point": "p_order:11", "value": "300"}, "has the form"),
        ({"point": "p_order:11", "value": 10**400}, "has the form"),
        ({"point": "p_order:111", "value": 300}, "did you mean 'p_order:11'"),
        ({"point": "v:413", "value": 1}, "takes no commands"),
        ({"point": "status:shunt:413", "value": 0.5}, "1 (close) or 0 (open)"),
        ({"point": "status:shunt:69", "value": 0}, "gridloop/rtu/sao-roque/command"),
    ]
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.subscribe(REPLIES)
        for payload, reason in refusals:
            assert reason in (await command(client, payload))["error"]
    assert not bench.commands


async def test_after_a_broker_restart_it_subscribes_again(mosquitto, bench):
    await bench.mqtt.connection.open(BrokerAddress.parse(mosquitto.url))
    mosquitto.kill()
    await until(lambda: bench.log == [LOST])
    dropped = bench.mqtt.connection.dropped
    bench.rtus.publish(1, bench.scan)
    assert bench.mqtt.connection.dropped - dropped == len(bench.points.rtus)
    mosquitto.start()
    await until(lambda: bench.log == [LOST, BACK])
    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
        await client.subscribe(REPLIES)
        assert (await command(client, {"point": "p_order:11", "value": 300}))["ok"]


async def test_a_broker_that_accepts_and_never_answers_is_an_error_without_the_password(monkeypatch):
    monkeypatch.setattr("gridloop.protocols.mqtt.connection.TIMEOUT_S", 0.5)
    held = []
    async with await asyncio.start_server(lambda _, writer: held.append(writer), "127.0.0.1", 0) as server:
        address = BrokerAddress.parse(f"mqtt://me:secret@127.0.0.1:{server.sockets[0].getsockname()[1]}")
        with pytest.raises(RigError, match=r"broker at mqtt://127.0.0.1:\d+: Operation timed out"):
            await Connection(["a"], print).open(address)
        held[0].close()


def test_a_name_cannot_be_a_wildcard_or_a_level():
    points = make_points(build(buses=[{"id": "a/#/+ é"}]))
    assert list(ScanCodec(points, Topics()).rtu_of_topic) == ["gridloop/rtu/a%2F%23%2F%2B%20%C3%A9/scan"]


@pytest.mark.parametrize(
    "payload",
    [b"", b"[]", b'{"seq": 1}', b'{"seq": "1", "t": 0, "values": {}}', b'{"seq": 1, "t": 0, "values": {"v:413": "x"}}'],
)
def test_a_malformed_scan_is_rejected(bench, payload):
    with pytest.raises(InputError):
        ScanCodec(bench.points, Topics()).decode("foz", payload)


async def test_selection_and_events(address, itaipu):
    bench, order = Bench(itaipu, guarded={"p_order:11"}), {"point": "p_order:11", "value": 300, "source": "me"}
    await bench.mqtt.connection.open(address)
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.subscribe([(REPLIES, 0), ("gridloop/rtu/+/event", 0)])
        assert "must be selected first" in (await command(client, order))["error"]
        assert (await command(client, order | {"step": "select"}))["ok"]
        assert "another client" in (await command(client, order | {"source": "you"}))["error"]
        assert "another value" in (await command(client, order | {"value": 301}))["error"]
        assert [(await command(client, order))["ok"] for _ in range(2)] == [True, False]
        bench.show(8, {"status:shunt:413": 0}, [PointChange(0.765, "status:shunt:413", 0)])
        assert await next_json(client) == {"n": 1, "t": 0.765, "point": "status:shunt:413", "value": 0}
    await bench.close()
    assert bench.commands == [("p_order:11", 300)]


async def test_the_embedded_broker_asks_for_its_password_also_after_it_has_died(monkeypatch):
    monkeypatch.setenv("GRIDLOOP_MQTT_PASSWORD", password := 'sé"cret\\{x}')
    changes = []
    async with embedded_broker(0) as address:
        connection = Connection(["a"], print, changes.append)
        await connection.open(address)
        (broker,) = (child for child in psutil.Process().children() if "broker/process.py" in " ".join(child.cmdline()))
        assert password not in " ".join(broker.cmdline()) + repr(address)
        broker.kill()
        await until(lambda: changes == [False, True])
        await connection.close()
        wrong = [Connection(["a"], print).open(replace(address, password=other)) for other in ("guess", None)]
        wrong += [Connection(["a"], print).open(replace(address, username=None, password=None))]
        assert [type(error) for error in await asyncio.gather(*wrong, return_exceptions=True)] == [RigError] * 3


def test_without_a_password_the_embedded_broker_stays_on_loopback(monkeypatch):
    monkeypatch.delenv("GRIDLOOP_MQTT_PASSWORD", raising=False)
    assert broker_access(Access("0.0.0.0")).host == "127.0.0.1"
    monkeypatch.setenv("GRIDLOOP_MQTT_PASSWORD", "secret")
    assert broker_access(Access("0.0.0.0")).host == "0.0.0.0"


@pytest.mark.parametrize(
    "url", ["mqtt://me:12/secret@host", "mqtt://me:secret", "mqtt://me:12#secret@host", "x://secret"]
)
def test_a_malformed_address_is_refused_without_being_shown(url):
    with pytest.raises(InputError) as raised:
        BrokerAddress.parse(url)
    assert "secret" not in str(raised.value)
