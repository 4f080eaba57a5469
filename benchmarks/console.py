"""How soon a change in the plant is on screen, and what open pages do to the pacing, on two cores.

The peer for the pacing is the same run with no console. Chromium shares the two cores, and draws without a GPU.
"""

import contextlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
import urllib.request

import numpy as np
from playwright.sync_api import sync_playwright

GRIDLOOP = [sys.executable, "-m", "gridloop.cli"]
DURATION_S, ROUNDS = 30, 2
BREAKER = "load:627"
STATION = "page=station&station=embu-guacu"
OTHERS = ["page=overview", "page=hvdc", "page=alarms", "page=trends", "page=security", "page=events", STATION]
# The time of the first frame after the one that draws the new position.
WATCH = """(selector) => {
    const symbol = document.querySelector(selector);
    window.seen = [];
    let was = symbol.classList.contains("closed");
    new MutationObserver(() => {
        if (was === symbol.classList.contains("closed")) return;
        was = !was;
        requestAnimationFrame(() => seen.push(Date.now() / 1000));
    }).observe(symbol, { attributes: true });
}"""


def post(link, route, **body):
    request = urllib.request.Request(
        f"{link}api/{route}", json.dumps(body).encode(), {"content-type": "application/json"}
    )
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).close()


@contextlib.contextmanager
def drill(*more):
    words = ["drill", "itaipu40", "--duration", str(DURATION_S), "--json", "--modbus-port", "0", "--mqtt-port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*GRIDLOOP, *words, *more], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def headless():
    with drill("--headless") as process:
        return json.loads(process.communicate()[0]), []


def with_pages(browser, count):
    """The summary, and for each switching the seconds from its injection to the trainee's screen."""
    with drill("--wait", "--console-port", "0") as process:
        links = (line.split()[1] for line in process.stderr if "http://" in line)
        trainee, instructor = next(links), next(links)
        threading.Thread(target=process.stderr.read, daemon=True).start()
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        for k in range(count):
            page = context.new_page()
            page.goto(f"{instructor if k % 3 == 1 else trainee}#{OTHERS[(k - 1) % len(OTHERS)]}")
            page.wait_for_selector("main")
        watched, selector = context.pages[0], f'[data-point="status:{BREAKER}"]'
        watched.wait_for_selector(selector)
        watched.evaluate(WATCH, selector)
        post(trainee, "begin")
        end, sent = time.monotonic() + DURATION_S, []
        while time.monotonic() < end - 4:
            time.sleep(random.uniform(1, 1.3))
            sent.append(time.time())
            post(instructor, "inject", do="open" if len(sent) % 2 else "close", breaker=BREAKER)
        time.sleep(1.5)
        delays = np.array(watched.evaluate("seen")) - sent
        time.sleep(end - time.monotonic() + 0.5)
        context.close()
        process.send_signal(signal.SIGINT)
        return json.loads(process.stdout.read()), delays


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(ROUNDS):
            runs = {"no console": headless(), "1 page": with_pages(browser, 1), "10 pages": with_pages(browser, 10)}
            peer = runs["no console"][0]["timing"]["lateness_ms"]["p99"]
            for name, (summary, delays) in runs.items():
                timing, late = summary["timing"], summary["timing"]["lateness_ms"]
                pacing = f"lateness p99 {late['p99']:.2f} ms ({late['p99'] / peer:.2f} x), max {late['max']:.1f} ms"
                lost = f"{timing['overruns']} overruns, {summary['estimator']['dropped']} scans dropped"
                print(f"{name:<11} {pacing}; {lost}")
                if len(delays):
                    spread = f"median {1e3 * np.median(delays):.0f} ms, worst {1e3 * max(delays):.0f} ms"
                    print(f"{'':<11} on screen after: {spread}, of {len(delays)}", flush=True)


if __name__ == "__main__":
    main()
