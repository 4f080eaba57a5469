"""Our packets beside paho's, and our scan messages beside the standard library's JSON."""

import asyncio
import json
import math

import aiomqtt
import numpy as np
import paho.mqtt.client as paho
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.grid import InputError, Kind, Point, Points
from gridloop.protocols.mqtt.broker.address import BrokerAddress
from gridloop.protocols.mqtt.connection import Connection
from gridloop.protocols.mqtt.messages import Topics
from gridloop.protocols.mqtt.packets import MalformedError, PacketSplitter, publish_header
from gridloop.protocols.mqtt.scan_codec import ScanCodec
from gridloop.protocols.outstation.process_image import ProcessImage
from support.programs import PATIENCE_S, until

PING_REPLY = b"\xd0\x00"
# Either side of each further byte of a packet's length.
SIZES = [0, 124, 125, 16_380, 16_381, 2_097_148, 2_097_149]


def by_paho(topic, payload, **options):
    client, queued = paho.Client(paho.CallbackAPIVersion.VERSION2), []
    client._sock = object()
    client._packet_queue = lambda _, packet, *rest: queued.append(bytes(packet)) or 0
    client.publish(topic, payload, **options)
    client._sock = None
    return queued[0]


@pytest.mark.parametrize("size", SIZES)
def test_a_packet_is_the_one_that_paho_makes(size):
    assert publish_header("a", size) + b"x" * size == by_paho("a", b"x" * size)


@settings(max_examples=40)
@given(st.lists(st.integers(1, 400), min_size=1))
def test_a_stream_reads_the_same_however_it_is_cut(pieces):
    messages = [("é/1", b"x" * 300), ("b", b""), ("c", PING_REPLY)]
    first, second, third = (by_paho(*message) for message in messages)
    stream = first + PING_REPLY + by_paho("old", b"1", retain=True) + second + third + by_paho("q", b"7", qos=1)
    edges, splitter = [0, *np.cumsum(pieces), len(stream) + sum(pieces)], PacketSplitter()
    found = [splitter.feed(stream[a:b]) for a, b in zip(edges, edges[1:], strict=False)]  # noqa: RUF007
    assert [message for messages, _ in found for message in messages] == [*messages, ("q", b"7")]
    assert b"".join(others for _, others in found) == PING_REPLY


@pytest.mark.parametrize("data", [b"\x30\xff\xff\xff\xff", b"\x30\x03\x00\x05a", b"\x30\x00"])
def test_what_is_not_mqtt_is_refused(data):
    with pytest.raises(MalformedError):
        PacketSplitter().feed(data)


async def test_a_burst_larger_than_the_sockets_hold_arrives_whole_and_in_order(mosquitto):
    address, heard = BrokerAddress.parse(mosquitto.url), []
    ours = Connection(["t/#"], lambda *message: heard.append(message))
    await ours.open(address)
    sent = [(f"t/{k}", bytes([k % 256]) * (k * 977 % 40_000)) for k in range(600)]
    async with aiomqtt.Client(address.host, address.port) as client:
        await client.subscribe("t/#")
        for message in sent:
            ours.publish(*message)
        theirs = [await asyncio.wait_for(anext(client.messages), PATIENCE_S) for _ in sent]
    await until(lambda: len(heard) == len(sent))
    await ours.close()
    assert heard == sent == [(message.topic.value, message.payload) for message in theirs]
    assert ours.dropped == 0


async def test_a_socket_that_closes_before_its_turn_to_write_is_left_alone(mosquitto):
    raised, changes = [], []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: raised.append(context.get("exception")))
    await (ours := Connection(["t"], print, changes.append)).open(BrokerAddress.parse(mosquitto.url))
    session = ours._fast_path._paho
    session.subscribe("more")
    session._loop_rc_handle(paho.MQTT_ERR_CONN_LOST)
    await until(lambda: changes == [False, True])
    await ours.close()
    assert raised == []


async def test_a_fault_in_a_handler_is_reported_and_costs_no_other_message(mosquitto):
    raised = []
    heard = []
    changes = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: raised.append(type(context["exception"])))
    ours = Connection(["t"], lambda _, payload: heard.append(int(payload)), changes.append)
    await ours.open(BrokerAddress.parse(mosquitto.url))
    ours.publish_all([("t", b"x"), ("t", b"2")])
    await until(lambda: heard)
    await ours.close()
    assert (raised, heard, changes) == ([ValueError], [2], [])


def points_with(sigma):
    names = {'v:"é\\': Kind.V, "status:1": Kind.STATUS, "p_inj:}": Kind.P_INJ}
    own = [
        Point(name, kind, 0, "1", "", "", rtu="a", sigma=0.0 if kind == "status" else sigma)
        for name, kind in names.items()
    ]
    return Points([own[0], Point("v:other", Kind.V, 0, "2", "", "", rtu="b"), *own[1:]])


@settings(max_examples=300)
@given(st.floats(-1e30, 1e30) | st.floats(-1e4, 1e4), st.sampled_from([0, 1e-9, 1e-3, 0.5, 300]), st.booleans())
def test_a_scan_is_json_that_holds_the_wire_values(value, sigma, closed):
    points = points_with(sigma)
    codec, wire = ScanCodec(points, Topics()), points.to_wire(np.array([value, 1.0, closed, -value]))
    (_, other), (_, payload) = codec.encode(ProcessImage(3, 0.3, wire, np.zeros(4, np.uint8)), ["b", "a"])
    assert other == b'{"seq":3,"t":0.3,"values":{"v:other":1.0},"quality":{}}'
    values, own = json.loads(payload)["values"], wire[[0, 2, 3]].tolist()
    assert list(values) == [point.name for point in points if point.rtu == "a"]
    assert type(values["status:1"]) is int
    assert list(values.values()) == (own if abs(value) < 1e4 else pytest.approx(own, rel=1e-13))
    assert codec.decode("a", payload).values.tolist() == list(values.values())


def test_a_value_that_is_not_a_number_is_null_and_missing():
    codec = ScanCodec(points_with(1), Topics())
    ((_, payload),) = codec.encode(
        ProcessImage(0, 0, np.array([math.nan, 0, 1, 2]), np.array([0, 0, 0, 2], np.uint8)), ["a"]
    )
    assert list(json.loads(payload)["values"].values()) == [None, 1, 2]
    assert codec.decode("a", payload).quality.tolist() == [3, 0, 2]


@pytest.mark.parametrize(
    ("number", "value"),
    [("-12.50", -12.5), ("1e-3", 1e-3), ("7", 7), (" 7", 7), ("0.1234567890123456789", 0.1234567890123456789)]
    + [(bad, None) for bad in ("", "-", "1.", ".5", "1.2.3", "--1", "1,", "x")],
)
def test_a_number_from_another_publisher_is_read_as_json_has_it(number, value):
    codec = ScanCodec(points_with(1), Topics())
    payload = '{"seq":1,"t":0,"values":{"v:other":' + number + '},"quality":{}}'
    if value is None:
        with pytest.raises(InputError):
            codec.decode("b", payload.encode())
    else:
        assert codec.decode("b", payload.encode()).values.tolist() == [value]
