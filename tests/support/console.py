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
from playwright.sync_api import expect, sync_playwright

from gridloop.console import Console
from gridloop.scenarios import Options, Rig, load_scenario
from gridloop.scenarios.testbed.asyncio_thread import AsyncioThread
from support.programs import PATIENCE_S, need, wait_for

_DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Desk:
    """A client of one role's link, over plain HTTP."""

    def __init__(self, link):
        self.link = link

    def request(self, path, body=None, headers=None):
        """Return the status, the body and the headers of the reply. With a body, the request is a POST."""
        data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        default_headers = {} if data is None else {"content-type": "application/json"}
        request = urllib.request.Request(self.link + path, data, default_headers | (headers or {}))
        try:
            reply = _DIRECT.open(request, timeout=PATIENCE_S)
        except urllib.error.HTTPError as error:
            reply = error
        with reply:
            return reply.status, reply.read(), reply.headers

    def get(self, route, **query):
        return json.loads(self.request(f"api/{route}?{urlencode(query)}")[1])

    def post(self, route, **body):
        return json.loads(self.request(f"api/{route}", body)[1])

    def do(self, route, **body):
        """Post a request that must succeed."""
        answer = self.post(route, **body)
        assert answer["ok"], answer
        return answer

    def frame(self, **query):
        """Return a frame's head, with the bytes of its arrays under `arrays`."""
        body = self.request(f"api/frame?{urlencode(query)}")[1]
        end = 4 + int.from_bytes(body[:4], "little")
        return json.loads(body[4:end]) | {"arrays": body[end:]}

    def until(self, check):
        """Return the first frame that passes the check."""

        def passing_frame():
            frame = self.frame()
            return frame if check(frame) else None

        return wait_for(passing_frame)

    def command(self, point, value):
        self.do("select", point=point, value=value)
        return self.post("execute", ticket=self.frame()["control"]["ticket"])


def values(frame, points, name):
    """Return the reading and the estimate of a point, and its truth if the frame has that."""
    rows = 3 if "instructor" in frame else 2
    return np.frombuffer(frame["arrays"], "<f4", rows * len(points)).reshape(rows, -1)[:, points.find(name)].tolist()


def random_feeder(nodes, seed=0):
    """Return a case without positions: feeders of about 1,500 nodes, with fused laterals and ties between them."""
    rng = random.Random(seed)
    heads = max(2, nodes // 1500)
    nodes_per_feeder = nodes / heads
    typical_km = 8 / nodes_per_feeder**0.5
    typical_kw = 4000 / nodes_per_feeder
    steps = max(4, round(nodes_per_feeder**0.5 * 0.8))
    buses = [{"id": "sub", "base_kv": 12.47}]
    lines = []
    switches = []
    loads = []
    ends = []

    def extend(near, phases, kind=None):
        """Add a bus beyond a switch of this kind, or else beyond a line and with a load. Return its name."""
        far = f"b{len(buses)}"
        buses.append({"id": far, "base_kv": 12.47})
        branch = {"from_bus": near, "to_bus": far, "phases": phases}
        if kind:
            pickup_a, delay_s = {"breaker": (900, 0.5), "recloser": (500, 0.3), "fuse": (200, 0.1)}[kind]
            protection = {"pickup_a": pickup_a, "delay_s": delay_s}
            switches.append(
                {"id": f"{kind[0].upper()}{len(switches)}", "kind": kind, "protection": protection, **branch}
            )
        else:
            lines.append(
                {"id": f"l{len(lines)}", "code": len(phases), "length_km": rng.uniform(0.5, 1.5) * typical_km, **branch}
            )
            loads.append(
                {"id": far, "bus": far, "phases": rng.choice(phases), "p_kw": rng.uniform(0.5, 1.5) * typical_kw}
            )
        return far

    for _ in range(heads):
        trunk = [extend("sub", [1, 2, 3], "breaker")]
        for k in range(steps):
            trunk.append(extend(trunk[-1], [1, 2, 3], "recloser" if k == steps // 2 else None))
        ends.append(trunk[-1])
        left = nodes_per_feeder - 3 * len(trunk)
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
    """Run a scenario with its console in a thread. Gives the `rig`, its `points`, and a `Desk` for each role."""
    rig = Rig(
        load_scenario(scenario, **settings or {}),
        Options(**{"modbus_port": 0, "mqtt_port": 0, "monitor": False, "respond": not drill} | options),
    )
    thread = AsyncioThread()
    stack = contextlib.AsyncExitStack()
    console = Console(rig, 0, drill=drill, wait=wait)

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


def message(page, role, text):
    """Locate a "status" or an "alert" by its text, since a banner, a notice and a command can all be on show."""
    return page.get_by_role(role).filter(has_text=text)


def go_to(page, name):
    """Open a page from the navigation bar, and wait until it is drawn."""
    link = page.get_by_role("navigation").get_by_role("link", name=name)
    link.click()
    expect(link).to_have_attribute("aria-current", "page")


def wait_for_faceplate(page, title):
    """Wait until the side panel shows this element, since the previous one may have buttons of the same names."""
    expect(page.get_by_role("complementary").get_by_role("heading", name=title, exact=True)).to_be_visible()
