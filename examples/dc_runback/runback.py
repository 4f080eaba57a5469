"""A DC run-back scheme over MQTT.

Two circuits carry most of the Itaipu link's power from São Roque to Interlagos. When one opens and the other is
overloaded, the scheme lowers the order of all four poles at Foz. It repeats each order until it has a reply, under one
id, so that none is lost and none acts twice.
"""

import asyncio
import json
import os
import secrets
import socket

import aiomqtt

CIRCUITS = ("69-533:64", "69-533:65")
POLES = ("11", "12", "31", "32")
OVERLOAD_MW, RUN_BACK_TO_MW = 700, 250
PREFIX, DEVICE = os.environ.get("GRIDLOOP_TOPIC_PREFIX", "gridloop"), os.environ.get("GRIDLOOP_DEVICE", "1")


class RunBack:
    def __init__(self):
        self.started, self.last_seq, self.unanswered = False, -1, {}

    def on_scan(self, scan):
        """Returns the commands to send. It takes a status and a flow to start, so one bad point cannot."""
        if scan["seq"] <= self.last_seq:
            return []
        self.last_seq = scan["seq"]
        good = {point: value for point, value in scan["values"].items() if point not in scan["quality"]}
        for out, other in (CIRCUITS, CIRCUITS[::-1]):
            if not self.started and good.get(f"status:{out}") == 0 and good.get(f"p_flow:{other}", 0) > OVERLOAD_MW:
                print(f"circuit {out} is out: running back")
                self.started = True
                self.unanswered = {secrets.token_hex(4): f"p_order:{pole}" for pole in POLES}
        order = {"value": RUN_BACK_TO_MW, "source": "run-back"}
        return [{"id": name, "point": point, **order} for name, point in self.unanswered.items()]


async def main():
    scheme = RunBack()
    host, port = os.environ.get("GRIDLOOP_MQTT_HOST", "127.0.0.1"), int(os.environ.get("GRIDLOOP_MQTT_PORT", 1883))
    login = {"username": os.environ.get("GRIDLOOP_MQTT_USER"), "password": os.environ.get("GRIDLOOP_MQTT_PASSWORD")}
    no_delay = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]
    async with aiomqtt.Client(host, port, socket_options=no_delay, **login) as client:
        await client.subscribe(f"{PREFIX}/#")  # one filter, so that the tick cannot pass its scan
        async for message in client.messages:
            topic = message.topic.value.removeprefix(f"{PREFIX}/")
            if topic == "rtu/sao-roque/scan":
                for command in scheme.on_scan(json.loads(message.payload)):
                    await client.publish(f"{PREFIX}/rtu/foz/command", json.dumps(command))
            elif topic == "rtu/foz/reply":
                scheme.unanswered.pop(json.loads(message.payload).get("id"), None)
            elif topic == "lockstep/tick":
                tick = json.loads(message.payload)
                if tick["ended"]:
                    return
                await client.publish(f"{PREFIX}/lockstep/{DEVICE}/command", json.dumps({"done": tick["seq"]}))


if __name__ == "__main__":
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(main())
