"""The pages in Chromium. Any error in its console fails the test."""

import math
import re
import signal
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
import yaml
from playwright.sync_api import expect

from gridloop.grid.cases import bundled_cases
from support.console import Desk, button, go_to, message, served, values, wait_for_faceplate
from support.programs import FREE_PORTS, GRIDLOOP, PATIENCE_S, wait_for

LINE = "612-643:559"


@pytest.fixture(scope="module")
def started():
    with served("itaipu40", drill=True, speed=2) as run:
        yield run


@pytest.fixture
def itaipu(started):
    started.instructor.do("back", number=1)
    started.instructor.do("resume")
    return started


def shown_mw(place):
    match = re.search(r"(\d+) MW", place.text_content())
    return int(match[1]) if match else math.nan


def wait_for_mw(place, low, high):
    wait_for(lambda: low <= shown_mw(place) <= high)


def breaker(page, label, exact=False):
    """Locate a breaker on the diagram. The side panel's buttons may name it too, in the text of an alarm."""
    return page.get_by_role("main").get_by_role("button", name=f"Breaker {label}", exact=exact)


def test_open_a_breaker_watch_the_flows_acknowledge_the_alarm_and_go_back(itaipu, visit):
    """Bus 643 is fed by two lines, with about 600 and 425 MW."""
    instructor = visit(itaipu.instructor.link)
    button(instructor, "Take snapshot").click()
    expect(message(instructor, "status", "Snapshot taken")).to_be_visible()
    page = visit(itaipu.trainee.link)
    page.get_by_role("main").get_by_role("link", name="Santa Bárbara").click()
    own, other = (page.locator(f'main [data-point="p_flow:{end}"]') for end in ("643-612:559", "643-638:621"))
    wait_for_mw(own, 590, 615)
    wait_for_mw(other, 415, 440)

    breaker(page, "643-612:559: closed").click()
    button(page, "Open").click()
    expect(page.get_by_role("alertdialog")).to_contain_text("Open breaker 643-612:559 at Santa Bárbara?")
    page.reload()
    button(page, "Execute").click()
    expect(breaker(page, "643-612:559: open")).to_be_visible()
    wait_for_mw(own, 0, 10)

    def true_mw(frame):
        return -values(frame, itaipu.points, "p_flow:643-638:621")[2]

    alarmed = itaipu.instructor.until(lambda frame: any(alarm["kind"] == "v_low" for alarm in frame["alarms"]))
    assert true_mw(alarmed) > 450
    wait_for(lambda: abs(shown_mw(other) - true_mw(itaipu.instructor.frame())) <= 30)

    alarm = page.get_by_role("main").get_by_role("row").filter(has_text=re.compile("bus 643 at 0.8.* under 0.9"))
    expect(button(page.get_by_role("main"), "Bus 643").locator(".mark.high.new")).to_be_visible()
    go_to(page, "Alarms")
    button(alarm, "Acknowledge").click()
    expect(alarm.locator(".state")).to_have_text("acknowledged")
    button(alarm, "Shelve").click()
    expect(alarm).to_have_count(0)
    button(page, "Shelved (1)").click()
    button(alarm, "Unshelve").click()
    go_to(page, "Events")
    expect(page.get_by_role("main")).to_contain_text("the operator sends status:643-612:559 = 0 (open)")

    button(instructor, "Go back").click()
    expect(message(page, "status", "PAUSED")).to_be_visible()
    expect(page.get_by_role("main")).not_to_contain_text("the operator sends")
    go_to(page, "Station")
    expect(breaker(page, "643-612:559: closed")).to_be_visible()
    button(instructor, "Resume").click()
    expect(page.get_by_text("PAUSED")).to_have_count(0)
    wait_for_mw(own, 590, 615)
    expect(page.get_by_role("contentinfo")).not_to_contain_text("bus 643")


def test_faults_injected_from_the_diagram_are_marked_where_they_are(itaipu, visit):
    instructor = visit(itaipu.instructor.link + "#page=station&station=araraquara")
    page = visit(itaipu.trainee.link + "#page=station&station=araraquara")
    instructor.locator(f'main [data-point="p_flow:{LINE}"]').click()
    instructor.get_by_label("Bias, MW").fill("200")
    button(instructor, "Inject").click()
    expect(page.locator("main .reading").filter(has=page.locator(f'[data-point="p_flow:{LINE}"]'))).to_contain_text(
        "BAD"
    )
    wait_for_mw(page.locator(f'main [data-point="p_flow:{LINE}"]'), 795, 825)
    button(page, "Estimate").click()
    wait_for_mw(page.locator(f'main [data-point="p_flow:{LINE}"]'), 600, 620)
    button(page, "Telemetry").click()

    breaker(instructor, "612-619:556").click()
    wait_for_faceplate(instructor, "Breaker 612-619:556")
    instructor.get_by_label("Event to inject").select_option("Reports the wrong status")
    expect(instructor.get_by_label("For, s")).to_be_visible()
    button(instructor, "Inject").click()
    expect(breaker(page, "612-619:556: open, wrong")).to_contain_text("is closed")

    instructor.keyboard.press("Escape")
    expect(instructor.get_by_label("Event to inject")).to_contain_text("The RTU falls silent")
    button(instructor, "Inject").click()
    expect(breaker(page, "612-649:560: closed, stale")).to_be_visible()
    go_to(instructor, "Truth")
    instructor.get_by_role("row").filter(has_text="falls silent").get_by_role("button", name="End").click()
    expect(breaker(page, "612-649:560: closed", exact=True)).to_be_visible()


def test_a_converter_is_ordered_by_keyboard_alone_and_a_refusal_shows_its_reason(itaipu, visit):
    page = visit(itaipu.trainee.link)
    keys = page.keyboard
    expect(page.locator('[data-between="foz sao-roque"]')).to_have_text(re.compile(r"DC 13[234]\d MW"))
    keys.press("/")
    keys.type("11 converter iguacu")
    keys.press("Enter")
    expect(page.get_by_role("row", name="Power order")).to_contain_text("335 MW")
    expect(page.get_by_role("row", name="Mode").first).to_contain_text("rectifier")
    order = page.get_by_label("P order, MW")
    expect(page.get_by_role("complementary")).to_be_focused()
    for _ in range(15):
        if not order.evaluate("element => element === document.activeElement"):
            keys.press("Tab")
    keys.type("9999\n")
    expect(message(page, "alert", "p_order:11 takes 0 to 1722.6 MW, not 9999")).to_be_visible()
    keys.press("ControlOrMeta+a")
    keys.type("380\n")
    expect(page.get_by_role("alertdialog")).to_be_focused()
    keys.press("Tab")
    expect(button(page, "Execute")).to_be_focused()
    keys.press("Enter")
    wait_for_mw(page.locator('main [data-point="converter_p:11"]'), 376, 384)


def test_a_page_that_has_lost_its_data_says_so_and_then_catches_up(itaipu, visit):
    visit.allowed = ("ERR_INTERNET_DISCONNECTED",)
    page = visit(itaipu.trainee.link + "#page=events")
    expect(page.get_by_role("heading", name="Event log")).to_be_visible()
    page.context.set_offline(True)
    expect(message(page, "alert", re.compile("NO DATA.*No connection"))).to_be_visible()
    itaipu.instructor.do("inject", do="open", load="614")
    itaipu.trainee.until(lambda frame: "status:load:614 reports open" in str(frame["lines"]))
    expect(page.get_by_role("main")).not_to_contain_text("load:614")
    page.context.set_offline(False)
    expect(page.get_by_role("main").get_by_text("status:load:614 reports open")).to_have_count(1)
    expect(page.get_by_role("alert")).to_have_count(0)


def test_another_page_that_knows_the_link_cannot_send_a_command(itaipu, visit):
    class Blank(BaseHTTPRequestHandler):
        """Serves a page of another origin."""

        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n<p>elsewhere")

    visit.allowed = ("CORS", "Failed to load", "WebSocket connection")
    with HTTPServer(("127.0.0.1", 0), Blank) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        page = visit(f"http://127.0.0.1:{server.server_port}/")
        read = page.evaluate(
            """async (link) => {
                const tries = [{ mode: "no-cors" }, { headers: { "content-type": "application/json" } }];
                const post = (more) => fetch(link + "api/pause", { method: "POST", body: "{}", ...more });
                await Promise.allSettled(tries.map(post));
                const socket = new WebSocket(link.replace("http", "ws") + "api/frame");
                const opened = await new Promise((done) => Object.assign(socket, { onopen: done, onerror: done }));
                return [opened.type, await fetch(link + "api/about").then((reply) => reply.text(), () => null)];
            }""",
            itaipu.instructor.link,
        )
        server.shutdown()
    assert (read, itaipu.trainee.frame()["phase"]) == (["error", None], "running")


def test_every_page_shows_names_as_text_and_the_security_panel_gives_ages(tmp_path, visit):
    name = "<b>x</b>"
    case = yaml.safe_load(bundled_cases()["nine-bus"].read_text())
    case |= {"name": name, "substations": [{"id": f"{name}&#/", "name": name}]}
    case["buses"][4] |= {"name": name, "substation": f"{name}&#/"}
    case["loads"][0]["id"] = name
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(case))
    plan = {
        "version": 1,
        "case": "case.yaml",
        "description": name,
        "briefing": name,
        "monitor": {"assess": ["n-1", "voltage", "modes"], "every_s": 1000},
        "events": [
            {"do": "meter_error", "point": "v:5", "bias": 0.2, "note": name},
            {"at_s": 1, "do": "open", "load": name},
        ],
        "objectives": [{"name": name, "always": {"stable": True}}],
    }
    (tmp_path / "drill.yaml").write_text(yaml.safe_dump(plan))
    with served(
        tmp_path / "drill.yaml", drill=True, wait=True, lockstep=True, monitor=True, settings={"duration_s": 4}
    ) as run:
        run.trainee.do("begin")
        run.trainee.until(lambda frame: frame["phase"] == "ended")
        page = visit(run.instructor.link + "#page=overview")
        page.locator("main").get_by_role("link", name=name).click()
        button(page.locator("main"), "Bus 5").click()
        button(page, "Voltage").click()
        go_to(page, "Events")
        page.go_back()
        button(page, "Add to trends").click()
        expect(page.locator("main .chart .curve.truth").first).to_have_attribute("d", re.compile("L"))
        for title in ("Trends", "Overview", "Station", "Alarms", "Events", "Briefing", "Debrief", "Truth", "Security"):
            go_to(page, title)
            expect(page.get_by_role("link", name=title).and_(page.locator("[aria-current]"))).to_be_visible()
            expect(page.get_by_role("main")).to_contain_text(name)
            assert page.locator("b").count() == 0
        expect(page.get_by_role("region", name="Damping")).to_contain_text(re.compile(r"secure4 s old.*Hz"))
        expect(page.get_by_role("region", name="Contingencies")).to_contain_text("fault at 7")
        page.close()


@pytest.mark.long
def test_a_drill_from_the_command_line_to_its_debrief_and_replay(tmp_path, visit):
    (tmp_path / "drill.yaml").write_text(
        """
version: 1
case: nine-bus
duration_s: 600
briefing: Restore any load that you lose.
events: [{at_s: 0.5, do: open, load: 6}, {at_s: 0.5, do: silence, rtu: 8}]
objectives:
  - {name: Supply is restored, eventually: {measure: not_served_mw, max: 0}, from_s: 0.7, points: 3}
  - {name: No energy is lost, always: {measure: not_served_mwh, max: 0}}
"""
    )
    log = tmp_path / "log"
    command = [*GRIDLOOP, "drill", "drill.yaml", "--no-monitor", "--console-port", "0", *FREE_PORTS]
    with log.open("w") as file, subprocess.Popen(command, cwd=tmp_path, stdout=file, stderr=file) as process:
        try:
            links = wait_for(
                lambda: re.search(r"^Trainee: +(\S+)\nInstructor: +(\S+)\n", log.read_text(), re.MULTILINE)
            )
            page = visit(links[1])
            expect(page.get_by_role("main")).to_contain_text("Restore any load that you lose.")
            button(page, "Begin the drill").click()
            button(page.get_by_role("row").filter(has_text="no data from RTU 8"), "Acknowledge").click()
            page.locator("main").get_by_role("link", name="6", exact=True).click()
            expect(page.locator('[data-point="status:load:6"] .mark.new')).to_be_visible()
            breaker(page, "load:6: open").click()
            button(page, "Close").click()
            expect(page.get_by_role("alertdialog")).to_be_visible()
            trainee = Desk(links[1])
            still_open_t = math.floor(10 * trainee.frame()["t"]) / 10
            button(page, "Execute").click()
            expect(message(page, "status", "it reports closed")).to_be_visible()
            instructor = visit(links[2])
            with instructor.expect_download() as saved:
                instructor.get_by_role("link", name="Save scenario").click()
            assert yaml.safe_load(saved.value.path().read_text())["response"][-1]["point"] == "status:load:6"
            button(instructor, "Finish drill").click()
            expect(instructor.get_by_role("heading", name="Debrief")).to_be_visible()
            instructor.close()

            expect(page.get_by_role("group", name="Score")).to_contain_text("75 %NOT PASSED")
            expect(page.get_by_role("region", name="Objectives")).to_contain_text(
                re.compile(r"at 00:00, [\d.]+ MWh had")
            )
            expect(page.get_by_role("region", name="Events and actions")).to_contain_text("load 6 opens")
            closed_t = next(t for t, _, text in trainee.get("debrief")["timeline"] if text.endswith("reports closed"))
            shown = re.search(r"([\d.]+) MWh", page.get_by_role("group", name="Energy not served").text_content())
            assert float(shown[1]) == pytest.approx(90 * (closed_t - 0.5) / 3600, abs=0.012)
            button(page, "Replay").click()
            go_to(page, "Station")
            page.get_by_role("slider").fill(f"{still_open_t:g}")
            expect(breaker(page, "load:6: open")).to_be_visible()
            button(page, "Play").click()
            expect(breaker(page, "load:6: closed")).to_be_visible()
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE_S) == 1
            expect(message(page, "alert", "The run has ended.")).to_be_visible()
        finally:
            process.kill()
    assert "score 75 %" in log.read_text()
    assert "Traceback" not in log.read_text()


def test_a_relays_trip_is_shown_as_a_state_and_is_reset_by_a_button(visit):
    relays = {"relays": [{"id": "d", "type": "distance", "branch": "8-9", "reclose_s": [0.3]}]}
    fault = {"do": "fault", "branch": "8-9", "position": 0.2, "at_s": 0.2, "for_s": 0.06}
    with served("nine-bus", settings={"ieds": True, "automation": relays, "events": [fault]}) as run:
        page = visit(run.trainee.link)
        page.get_by_role("combobox", name="Search").fill("trip:d")
        page.get_by_role("option", name="trip:d").first.click()
        panel = page.get_by_role("complementary")
        expect(panel.get_by_role("cell", name="tripped", exact=True)).to_be_visible()
        button(page, "Reset").click()
        button(page, "Execute").click()
        expect(panel.get_by_role("cell", name="clear", exact=True)).to_be_visible()
        page.close()  # or it would go on asking while the server ends
