"""The outside client. It knows the point list, and reaches the RTUs through sockets with pymodbus and aiomqtt."""

import asyncio
import json
import logging
import random
from collections import Counter
from itertools import cycle

import aiomqtt
from pymodbus.client import AsyncModbusTcpClient
from pymodbus.exceptions import ModbusException

from gridloop.grid.telemetry.kinds import Kind
from gridloop.protocols.mqtt.paho_fast_path import write_only_while_open
from gridloop.protocols.point_list import point_rows

from .commands import LEVEL_PU, SOURCE, Entry

HOST = "127.0.0.1"
LEVELS = 500
STRIDE = 181
# Both are in the plant's time. The first is more than any link's delay, there and back.
PATIENCE_S = 4.0
GIVE_UP_S = 120.0
GATEWAY_NO_RESPONSE = 11
REPEATED_SHARE = 0.2
OUT_OF_RANGE_SHARE = 0.05

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
logging.getLogger("mqtt").setLevel(logging.CRITICAL)


class Client:
    """Sends commands for the length of a soak, and writes each into a ledger.

    It sends one command at a time, to the voltage set-points and the `breaker` in turn, each on a new connection.

    Successive set-points differ, within 0.001 pu of the first, so that each can be traced. Some are out of range on
    purpose. Over MQTT it asks again under the same id until it is answered, and sometimes once more after that.
    """

    def __init__(self, rig, wait_until, breaker):
        points = rig.scenario.points
        self._rig = rig
        self._wait_until = wait_until
        self._random = random.Random(f"client {rig.scenario.plan.seed}")
        self._count = Counter()
        self._rows = {row["point"]: row for row in point_rows(points, rig.options.topic_prefix)}
        rows = [*points.of(Kind.V_SET).tolist(), *([points.find(breaker)] if breaker else [])]
        self.starts = {points[row]: float(rig.truth.values[row]) for row in rows if points[row].accepts}
        self.published = asyncio.Event()

    async def run(self, every_s, end_s, write):
        for number, point in enumerate(cycle(self.starts)):
            await self._wait_until(min(self._rig.t + every_s, end_s))
            if self._rig.t > end_s - 1e-6:
                return
            t = self._rig.t
            value = self._next_value(point)
            via = self._random.choice(("modbus", "mqtt"))
            row = self._rows[point.name]
            on_wire = value * point.wire_scale
            answers = await (
                self._over_mqtt(number, row, on_wire) if via == "mqtt" else self._over_modbus(row, on_wire)
            )
            write(Entry(t, self._rig.t, point.name, point.rtu, value, via, answers))

    def _next_value(self, point):
        self._count[point] += 1
        if point.kind is Kind.STATUS:
            return float(self._count[point] % 2 == 0)
        level = self._count[point] * STRIDE % LEVELS - LEVELS / 2 + 0.5
        value = self.starts[point] + level * LEVEL_PU
        if self._random.random() < OUT_OF_RANGE_SHARE:
            value += 1.0
        return value

    async def _over_modbus(self, row, value):
        """Send a command once: Modbus has no id by which to tell a repeat."""
        port = self._rig.modbus_ports[row["modbus_port_offset"]]
        unit = row["modbus_unit"]
        async with AsyncModbusTcpClient(HOST, port=port, retries=0, reconnect_delay=0, timeout=PATIENCE_S) as master:
            try:
                if row["command_address"] is not None:
                    reply = await master.write_coil(row["command_address"], bool(value), device_id=unit)
                else:
                    words = master.convert_to_registers(value, master.DATATYPE.FLOAT32)
                    reply = await master.write_registers(row["setpoint_address"], words, device_id=unit)
            except ModbusException:
                return ["none"]
        if not reply.isError():
            return ["ok"]
        return ["none" if reply.exception_code == GATEWAY_NO_RESPONSE else "refused"]

    async def _over_mqtt(self, number, row, value):
        topic = row["mqtt_command_topic"]
        last_t = self._rig.t + GIVE_UP_S
        request = {"id": number, "point": row["point"], "value": value, "source": SOURCE}
        answers = [await self._ask(topic, request)]
        while answers[-1] == "none" and self._rig.t < last_t:
            answers.append(await self._ask(topic, request))
        if answers[-1] == "ok" and self._random.random() < REPEATED_SHARE:
            answers.append(await self._ask(topic, request))
        return answers

    async def _ask(self, topic, request):
        async def reply():
            async for message in connection.messages:
                answer = json.loads(message.payload)
                if answer.get("id") == request["id"]:
                    return "ok" if answer["ok"] else "refused"

        try:
            client = aiomqtt.Client(HOST, self._rig.broker.port, timeout=PATIENCE_S)
            write_only_while_open(client)
            async with client as connection:
                await connection.subscribe(topic.removesuffix("command") + "reply")
                await connection.publish(topic, json.dumps(request))
                self.published.set()
                waits = asyncio.create_task(reply()), asyncio.create_task(self._wait_until(self._rig.t + PATIENCE_S))
                try:
                    done, _ = await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
                finally:
                    for wait in waits:
                        wait.cancel()
                return waits[0].result() if waits[0] in done else "none"
        except aiomqtt.MqttError:
            await self._wait_until(self._rig.t + 0.1)
            return "none"
