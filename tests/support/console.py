"""A run with its console, and clients of it: plain HTTP, and Chromium."""

import asyncio
import contextlib
import json
import urllib.error
import urllib.request
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import sync_playwright

from gridloop.console import Console
from gridloop.scenarios import Options, Rig, load_scenario
from gridloop.scenarios.loop_thread import LoopThread
from support.programs import need, wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Desk:
    def __init__(self, link):
        self.link = link

    def request(self, path, body=None, headers=None):
        """The status, the body and the headers."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        usual = {} if data is None else {"content-type": "application/json"}
        try:
            reply = _DIRECT.open(urllib.request.Request(self.link + path, data, usual | (headers or {})), timeout=60)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.read(), reply.headers

    def get(self, route, **query):
        return json.loads(self.request(f"api/{route}?{urlencode(query)}")[1])

    def post(self, route, **body):
        return json.loads(self.request(f"api/{route}", body)[1])

    def do(self, route, **body):
        answer = self.post(route, **body)
        assert answer["ok"], answer
        return answer

    def frame(self, **query):
        """Its head, with the bytes of its arrays under `arrays`."""
        body = self.request(f"api/frame?{urlencode(query)}")[1]
        end = 4 + int.from_bytes(body[:4], "little")
        return json.loads(body[4:end]) | {"arrays": body[end:]}

    def until(self, check):
        return wait_for(lambda: check(frame := self.frame()) and frame)

    def command(self, point, value):
        self.do("select", point=point, value=value)
        return self.post("execute", ticket=self.frame()["control"]["ticket"])


def values(frame, points, name):
    """The reading and the estimate of a point, and its truth if the frame has that."""
    rows = 3 if "instructor" in frame else 2
    return np.frombuffer(frame["arrays"], "<f4", rows * len(points)).reshape(rows, -1)[:, points.find(name)].tolist()


@contextlib.contextmanager
def served(scenario, *, drill=False, wait=False, settings=None, **options):
    rig = Rig(
        load_scenario(scenario, **settings or {}),
        Options(**{"modbus_port": 0, "mqtt_port": 0, "monitor": False, "respond": not drill} | options),
    )
    thread, stack, console = LoopThread(), contextlib.AsyncExitStack(), Console(rig, 0, drill=drill, wait=wait)

    async def start():
        await stack.enter_async_context(console)
        await stack.enter_async_context(rig)
        running = asyncio.create_task(console.run())
        stack.push_async_callback(lambda: running)
        stack.callback(rig.stop)

    try:
        thread.wait(start)
        desks = {role: Desk(link) for role, link in console.links.items()}
        desks["trainee"].until(lambda frame: frame["arrays"])
        yield SimpleNamespace(rig=rig, points=rig.scenario.points, call=thread.call, **desks)
    finally:
        thread.close(stack.aclose)


@contextlib.contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=need("chromium"))
        yield browser
        browser.close()
