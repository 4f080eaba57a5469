"""How soon a change in the plant is on screen, and what open pages do to the pacing, on two cores.

The peer for the pacing is the same run, with the same switchings, and no page. Chromium shares the two cores, and draws
without a GPU. The "remote" pages only fetch their frames, as the server would see pages on other machines.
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
DURATION_S, ROUNDS, POLL_S = 30, 2, 0.15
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
        const closed = (was = !was);
        requestAnimationFrame(() => seen.push([Date.now() / 1000, closed]));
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


def fetch_frames(link, until):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    time.sleep(random.uniform(0, POLL_S))
    while time.monotonic() < until:
        opener.open(f"{link}api/frame").read()
        time.sleep(POLL_S)


def with_pages(browser, count, remote=0):
    """The summary, and for each switching the seconds from its injection to the trainee's screen."""
    with drill("--wait", "--console-port", "0") as process:
        links = (line.split()[1] for line in process.stderr if "http://" in line)
        trainee, instructor = next(links), next(links)
        threading.Thread(target=process.stderr.read, daemon=True).start()
        # Each has a window of its own, since a tab behind another is drawn only once a second.
        pages = [browser.new_page(viewport={"width": 1366, "height": 768}) for _ in range(count)]
        for k, page in enumerate(pages):
            page.goto(f"{instructor if k % 3 == 1 else trainee}#{OTHERS[(k - 1) % len(OTHERS)]}")
            page.wait_for_selector("main")
        for watched in pages[:1]:
            watched.wait_for_selector(selector := f'[data-point="status:{BREAKER}"]')
            watched.evaluate(WATCH, selector)
        post(trainee, "begin")
        end, sent = time.monotonic() + DURATION_S, []
        for _ in range(remote):
            threading.Thread(target=fetch_frames, args=(instructor, end)).start()
        while time.monotonic() < end - 4:
            time.sleep(random.uniform(1, 1.3))
            sent.append(time.time())
            post(instructor, "inject", do="open" if len(sent) % 2 else "close", breaker=BREAKER)
        time.sleep(1.5)
        seen = pages[0].evaluate("seen") if pages else []
        delays = [
            min((t - at for t, closed in seen if t > at and closed == k % 2), default=np.inf)
            for k, at in enumerate(sent)
        ]
        time.sleep(end - time.monotonic() + 0.5)
        for page in pages:
            page.close()
        process.send_signal(signal.SIGINT)
        return json.loads(process.stdout.read()), delays


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(ROUNDS):
            counts = {"no page": (0, 0), "10 remote": (0, 10), "1 page": (1, 0), "10 pages": (10, 0)}
            runs = {name: with_pages(browser, *own) for name, own in counts.items()}
            peer = runs["no page"][0]["timing"]["lateness_ms"]["p99"]
            for name, (summary, delays) in runs.items():
                timing, late = summary["timing"], summary["timing"]["lateness_ms"]
                pacing = f"lateness p99 {late['p99']:.2f} ms ({late['p99'] / peer:.2f} x), max {late['max']:.1f} ms"
                lost = f"{timing['overruns']} overruns, {summary['estimator']['dropped']} scans dropped"
                print(f"{name:<11} {pacing}; {lost}")
                if counts[name][0]:
                    spread = f"median {1e3 * np.median(delays):.0f} ms, worst {1e3 * max(delays):.0f} ms"
                    print(f"{'':<11} on screen after: {spread}, of {len(delays)}", flush=True)


if __name__ == "__main__":
    main()
