"""A run with its console, and clients of it: plain HTTP, and Chromium."""

import asyncio
import contextlib
import json
import random
import urllib.error
import urllib.request
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import sync_playwright

from gridloop.console import Console
from gridloop.scenarios import Options, Rig, load_scenario
from gridloop.scenarios.testbed.asyncio_thread import AsyncioThread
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


def random_feeder(nodes, seed=0):
    """A case without positions: feeders of 1,500 nodes or fewer, with fused laterals and a tie between neighbours."""
    rng, heads = random.Random(seed), max(2, nodes // 1500)
    buses, lines, switches, loads, ends = [{"id": "sub", "base_kv": 12.47}], [], [], [], []

    def extend(near, phases, kind=None):
        far = f"b{len(buses)}"
        buses.append({"id": far, "base_kv": 12.47})
        own = {"from_bus": near, "to_bus": far, "phases": phases}
        if kind:
            pickup_a, delay_s = {"breaker": (900, 0.5), "recloser": (500, 0.3), "fuse": (200, 0.1)}[kind]
            protection = {"pickup_a": pickup_a, "delay_s": delay_s}
            switches.append({"id": f"{kind[0].upper()}{len(switches)}", "kind": kind, "protection": protection, **own})
        else:
            lines.append({"id": f"l{len(lines)}", "code": len(phases), "length_km": rng.uniform(0.5, 1.5) * km, **own})
            loads.append({"id": far, "bus": far, "phases": rng.choice(phases), "p_kw": rng.uniform(0.5, 1.5) * kw})
        return far

    share = nodes / heads
    km, kw, steps = 8 / share**0.5, 4000 / share, max(4, round(share**0.5 * 0.8))
    for _ in range(heads):
        trunk = [extend("sub", [1, 2, 3], "breaker")]
        for k in range(steps):
            trunk.append(extend(trunk[-1], [1, 2, 3], "recloser" if k == steps // 2 else None))
        ends.append(trunk[-1])
        left = share - 3 * len(trunk)
        while left > 0:
            phases = sorted(rng.sample([1, 2, 3], rng.choice([1, 1, 1, 2])))
            lateral = [extend(rng.choice(trunk), phases, "fuse")]
            for _ in range(rng.randint(1, steps)):
                lateral.append(extend(lateral[-1] if rng.random() < 0.75 else rng.choice(lateral), phases))
            left -= len(lateral) * len(phases)
    ties = zip(ends[::2], ends[1::2], strict=False)
    switches += [{"id": f"T{k}", "from_bus": a, "to_bus": b, "closed": False} for k, (a, b) in enumerate(ties)]
    codes = [
        {"id": n, "rating_a": 400}
        | {
            key: [[0.3 * ohm] * k + [ohm] for k in range(n)]
            for key, ohm in (("r_ohm_per_km", 0.3), ("x_ohm_per_km", 0.6))
        }
        for n in (1, 2, 3)
    ]
    tables = {"line_codes": codes, "buses": buses, "lines": lines, "switches": switches, "loads": loads}
    return {"version": 1, "kind": "feeder", "sources": [{"id": "grid", "bus": "sub", "vm_pu": 1.04}], **tables}


@contextlib.contextmanager
def served(scenario, *, drill=False, wait=False, settings=None, **options):
    rig = Rig(
        load_scenario(scenario, **settings or {}),
        Options(**{"modbus_port": 0, "mqtt_port": 0, "monitor": False, "respond": not drill} | options),
    )
    thread, stack, console = AsyncioThread(), contextlib.AsyncExitStack(), Console(rig, 0, drill=drill, wait=wait)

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


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def go_to(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()
