"""How soon a change in the plant is on screen, and what open pages do to the pacing.

The peer for the pacing is the same run, with the same switchings, and no page. Chromium shares the two cores, and draws
without a GPU. Remote pages only fetch their frames, as the server would see pages on other machines.
"""

import json
import random
import shutil
import signal
import statistics
import threading
import time
import urllib.request

from playwright.sync_api import sync_playwright

from .harness import Row, holds
from .programs import Live, lateness_s, step_s

DURATION_S, POLL_S, LONGEST_S = 14, 0.15, 1.0
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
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
    headers = {"content-type": "application/json"}
    OPENER.open(urllib.request.Request(f"{link}api/{route}", json.dumps(body).encode(), headers)).close()


def fetch_frames(link, until):
    time.sleep(random.uniform(0, POLL_S))
    while time.monotonic() < until:
        OPENER.open(f"{link}api/frame").read()
        time.sleep(POLL_S)


def with_pages(browser, count, remote=0):
    """The summary, and for each switching that showed, the seconds from its injection to the trainee's screen."""
    with Live("drill", "itaipu40", "--duration", str(DURATION_S), "--wait", "--console-port", "0") as live:
        trainee, instructor = (line.split()[1] for line in live.wait_for("http://", 2))
        # Each has a window of its own, since a tab behind another is drawn only once a second.
        pages = [browser.new_page(viewport={"width": 1366, "height": 768}) for _ in range(count)]
        for k, page in enumerate(pages):
            page.goto(f"{instructor if k % 3 == 1 else trainee}#{OTHERS[(k - 1) % len(OTHERS)]}")
            page.wait_for_selector("main")
        for watched in pages[:1]:
            watched.wait_for_selector(selector := f'[data-point="status:{BREAKER}"]')
            watched.evaluate(WATCH, selector)
        post(trainee, "begin")
        end, sent, chance = time.monotonic() + DURATION_S, [], random.Random(1)
        for _ in range(remote):
            threading.Thread(target=fetch_frames, args=(instructor, end)).start()
        while time.monotonic() < end - 2 * LONGEST_S:
            time.sleep(chance.uniform(0.7, 1) * LONGEST_S)
            sent.append(time.time())
            post(instructor, "inject", do="open" if len(sent) % 2 else "close", breaker=BREAKER)
        time.sleep(max(end - time.monotonic(), 0) + 0.5)
        seen = pages[0].evaluate("seen") if pages else []
        for page in pages:
            page.close()
        live.process.send_signal(signal.SIGINT)
        shown = ([t - at for t, closed in seen if t > at and closed == k % 2] for k, at in enumerate(sent))
        return (
            live.summary(),
            [min(each) for each in shown if each],
            holds(f"{len(seen)} of {len(sent)} shown", len(seen) == len(sent)),
        )


def run():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        one, alone, ten, remote = (with_pages(browser, *counts) for counts in ((1, 0), (0, 0), (10, 0), (0, 10)))
    for name, (_, delays, all_shown) in (("one page", one), ("ten pages", ten)):
        yield Row(f"A switching on screen, {name}: median", statistics.median(delays), agreement=all_shown)
        yield Row("The same at worst", max(delays), under=0.5)
    peer = {"peer": "no page", "theirs": lateness_s(alone[0]), "is_noisy": True}
    for name, (summary, *_) in (("one page", one), ("ten pages", ten), ("ten remote pages", remote)):
        yield Row(f"Lateness with {name}, p99", lateness_s(summary), **peer, under=step_s(summary))
