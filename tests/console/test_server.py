import contextlib
import socket

import numpy as np
import pytest
import yaml

from gridloop.console import frames
from gridloop.console.api import ROUTES
from gridloop.console.frames import Frame, History, Islands
from gridloop.console.plain_words import in_plain_words
from gridloop.estimator import Status
from gridloop.scenarios import Testbed
from support.console import Desk, served, values
from support.grids import case, points_of
from support.programs import FREE_PORTS, gridloop, mbpoll

SECRET = """
version: 1
name: secret-name
description: secret description
case: nine-bus
duration_s: 3000
briefing: Mind the grid.
select_before_operate: true
rtus: [{rtu: 4, protocol: modbus}, {rtu: 5, protocol: mqtt}, {rtu: 6, protocol: modbus}, {rtu: 7, protocol: mqtt}]
automation:
  interlocks:
    - {breaker: "4-5:1", to: open, needs_open: ["4-6:1"]}
events:
  - {at_s: 0, do: meter_error, point: "speed:1", bias: 1, note: secret note}
  - {at_s: 2900, do: open, load: 8, note: secret future}
expectations:
  - {name: secret expectation, always: {stable: true}}
response:
  - {at_s: 2950, do: acknowledge, note: secret answer}
"""


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    path = tmp_path_factory.mktemp("drill") / "secret.yaml"
    path.write_text(SECRET)
    with served(path, drill=True, wait=True, speed=4) as run:
        yield run


@pytest.fixture
def run(started):
    """Gives the drill, running from its start."""
    started.instructor.do("back", number=1)
    started.trainee.do("begin")
    return started


@contextlib.contextmanager
def slow_clock(run):
    """Slow the plant's clock, by which a selection lapses at the RTU, so that it outlasts a busy machine."""
    speed = run.instructor.frame()["speed"]
    run.instructor.do("speed", speed=0.25)
    try:
        yield
    finally:
        run.instructor.do("speed", speed=speed)


def has_silent_rtu(frame):
    return any(alarm["kind"] == "silent_rtu" for alarm in frame["alarms"])


def test_a_drill_waits_for_its_beginning_and_takes_no_command_until_then(started):
    started.instructor.do("back", number=1)
    assert started.trainee.frame()["phase"] == "briefing"
    assert started.trainee.post("select", point="p_set:1", value=300)["error"] == "the drill has not begun"
    started.trainee.do("begin")
    started.instructor.do("pause")
    started.trainee.do("begin")
    assert started.trainee.post("select", point="p_set:1", value=300)["error"] == "the run is paused"


def test_the_trainee_gets_nothing_of_the_truth_or_the_scenario(run):
    seen = run.instructor.until(lambda frame: frame["t"] > 0.5)
    run.instructor.do("pause")
    assert values(seen, run.points, "speed:1")[::2] == pytest.approx([61, 60], abs=1e-3)
    queries = {"station": "?number=0", "trend": f"?rows={run.points.find('speed:1')}"}
    readable = [name for name, route in ROUTES.items() if route.method == "GET"]
    answers = {name: run.trainee.request(f"api/{name}{queries.get(name, '')}") for name in readable}
    assert {name for name, (status, *_) in answers.items() if status == 403} == {"debrief", "scenario"}
    assert not [name for name, (_, body, _) in answers.items() if b"secret" in body or b"is off by" in body]
    truth = run.instructor.frame()["arrays"][8 * len(run.points) : 12 * len(run.points)]
    for frame in (run.trainee.frame(), run.trainee.frame(at=1e6)):
        assert len(frame["arrays"]) == len(run.instructor.frame()["arrays"]) - len(truth)
        assert truth[:32] not in frame["arrays"]
    assert len(run.trainee.get("trend", rows=0)["series"][0]) == 2
    assert any("secret note" in text for *_, text in run.instructor.frame()["lines"])


def test_only_the_instructors_link_steers_the_run(run):
    for name in ("pause", "resume", "speed", "inject", "end", "snapshot", "back", "finish"):
        assert run.trainee.request(f"api/{name}", {"number": 1, "speed": 2})[0] == 403
    root, key, _ = run.instructor.link.rsplit("/", 2)
    assert len(key) >= 24
    for wrong in ("", key[:-1], key + "a", key.swapcase(), "instructor", "%C3%A9", "%00"):
        assert [Desk(f"{root}/{wrong}/").request(path)[0] for path in ("", "api/frame", "main.js")] == [404] * 3
    for path in ("../server.py", "%2e%2e/server.py", "api/../api/frame", "pages"):
        assert run.trainee.request(path)[0] == 404
    assert run.trainee.frame()["phase"] == "running"


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://127.0.0.1:1"},
        {"origin": "null"},
        {"sec-fetch-site": "same-site"},
        {"content-type": "text/plain"},
    ],
)
def test_a_request_from_another_page_is_refused_even_with_the_link(run, headers):
    assert run.instructor.request("api/pause", {}, headers)[0] == 403
    assert run.instructor.request("api/pause")[0] == 405
    assert run.trainee.frame()["phase"] == "running"


@pytest.mark.parametrize(("load", "way"), [("5", "MQTT"), ("6", "Modbus")])
def test_a_command_is_selected_at_the_rtu_and_then_operates_once(run, load, way):
    point, taken = f"status:load:{load}", run.rig.parts.observer.score.command_history
    assert "nothing is selected" in run.trainee.post("execute", ticket="")["error"]
    with slow_clock(run):
        run.trainee.do("select", point=point, value=0)
        assert "another client" in run.instructor.post("select", point=point, value=0)["error"]
    ticket = run.trainee.frame()["control"]["ticket"]
    assert not run.instructor.post("execute", ticket=ticket)["ok"]
    assert [run.trainee.post("execute", ticket=ticket)["ok"] for _ in range(2)] == [True, False]
    done = run.trainee.until(lambda frame: frame["control"]["state"] == "done")
    assert done["control"]["text"] == "it reports open"
    assert [(each.point, each.source) for each in taken if not each.refused] == [(point, f"{way} from the operator")]
    assert [text for _, source, text in done["lines"] if source == "field"] == [f"{point} reports open"]


def test_a_cancelled_selection_frees_the_point_for_another_client(run):
    layout, row = (
        run.rig.parts.field_side.rtus.outstations["modbus"].layout.units["6"],
        run.points.find("status:load:6"),
    )
    select = run.rig.modbus_ports[0], layout.unit, 0, 0x8000 + layout.selectable_rows.index(row), 1
    with slow_clock(run):
        run.trainee.do("select", point="status:load:6", value=0)
        assert "busy" in mbpoll(*select)
        run.trainee.do("cancel")
        assert mbpoll(*select) == []


def test_each_refusal_gives_its_reason(run):
    assert run.trainee.post("select", point="v_set:1", value=99)["error"].startswith(
        "v_set:1 takes 14.025 to 18.975 kV"
    )
    assert run.trainee.post("select", point="v:1", value=1)["error"] == "v:1 takes no commands"
    for point, value, reason in (
        ("status:4-5:1", 0, "an interlock refuses to open 4-5:1: 4-6:1 is closed"),
        ("field:2", 2, "field:2 is not taken while auto:exciter:2 is on"),
    ):
        assert run.trainee.command(point, value)["ok"]
        assert run.trainee.until(lambda frame: frame["control"]["state"] == "refused")["control"]["text"] == reason
    run.instructor.do("inject", do="silence", rtu="6")
    run.trainee.until(has_silent_rtu)
    assert run.trainee.post("select", point="status:load:6", value=0)["error"].endswith("it does not respond")


def test_a_silent_rtus_readings_stay_and_are_marked_and_its_trend_has_a_gap(run):
    run.instructor.do("inject", do="silence", rtu="5", at_s=0.5)
    # The alarms are always the latest, while the arrays may be those of an earlier scan.
    alarm_t = run.trainee.until(has_silent_rtu)["now"]
    frame = run.trainee.until(lambda frame: frame["t"] >= alarm_t)
    count, row = len(run.points), run.points.find("p_inj:5")
    assert frame["arrays"][row - count] == 3
    assert values(frame, run.points, "p_inj:5")[0] == pytest.approx(-187.5, abs=25)
    readings, estimates = run.trainee.get("trend", rows=row)["series"][0]
    assert (readings[0] is None, readings[-1] is None, estimates[-1] is None) == (False, True, False)


def test_alarms_are_handled_one_by_one_and_the_log_is_sent_from_where_a_page_left_off(run):
    for rtu in "56":
        run.instructor.do("inject", do="silence", rtu=rtu)
    had = run.trainee.until(lambda frame: sum(alarm["kind"] == "silent_rtu" for alarm in frame["alarms"]) == 2)
    run.trainee.do("alarms", do="acknowledge", alarms=[["silent_rtu", "5"]])
    run.trainee.do("alarms", do="shelve", alarms=[["silent_rtu", "6"]], for_s=60)
    now = run.trainee.until(lambda frame: any(text.startswith("shelved") for *_, text in frame["lines"]))
    states = {alarm["element"]: alarm["state"] for alarm in now["alarms"] if alarm["kind"] == "silent_rtu"}
    assert states == {"5": "acknowledged", "6": "shelved"}
    run.instructor.do("pause")
    rest = run.trainee.frame(epoch=had["epoch"], lines=had["line_count"])["lines"]
    assert had["lines"] + rest == run.trainee.frame()["lines"]


def test_the_debrief_opens_at_the_end_and_closes_when_the_run_goes_back(run):
    run.instructor.do("inject", do="open", load="6")
    run.instructor.until(lambda frame: frame["instructor"]["measures"]["not_served_mw"])
    run.instructor.do("finish")
    debrief = run.trainee.get("debrief")
    assert debrief["cut_short"]
    assert debrief["not_served_mwh"] > 0
    assert debrief["response"] == [[2950, "acknowledge every alarm", "secret answer"]]
    assert "ended" in run.instructor.post("resume")["error"]
    saved = yaml.safe_load(run.instructor.request("api/scenario")[1])
    assert (saved["case"], [event["do"] for event in saved["events"]]) == ("nine-bus", ["meter_error", "open", "open"])
    run.instructor.do("back", number=1)
    assert run.trainee.request("api/debrief")[0] == 403


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("inject", {"do": "open", "load": "nowhere"}, "nowhere"),
        ("inject", {"do": "fault", "bus": "5", "for_s": -1}, "for_s"),
        ("inject", {"do": "explode"}, "explode"),
        ("inject", {"do": "open", "load": "5", "at_s": 1e6}, "after the end"),
        ("inject", {"do": "redispatch"}, "no suggestions"),
        ("speed", {"speed": 0}, "speed"),
        ("speed", {}, "speed"),
        ("back", {"number": 99}, "no longer kept"),
        ("end", {"number": 1}, "has begun"),
        ("end", {"number": -1}, "no such fault"),
        ("select", {"point": "p_set:1", "value": "much"}, "value"),
        ("alarms", {"do": "acknowledge", "alarms": [["nothing", ""]]}, "nothing"),
        ("select", b"[1]", "not a JSON object"),
        ("select", b" " * 300_000, "at most"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_bad_request_is_refused_with_its_cause(started, route, body, cause):
    started.instructor.do("resume")
    status, answer, _ = started.instructor.request(f"api/{route}", body)
    assert (status, b'"ok":false' in answer, cause.encode() in answer) == (200, True, True), answer


@pytest.mark.parametrize(
    ("detail", "said"),
    [
        ("at 185.5 s, the true status:6-9:1 was 0", "at 03:05, status:6-9:1 was open"),
        ("at 2 s, the reading of v:8 was 0.9", "at 00:02, the reading of v:8 was 207 kV"),
        ("it never held; at 61 s, unacknowledged_s was 60.6", "it never held; at 01:01, an alarm had waited for 61 s"),
    ],
)
def test_the_debrief_gives_verdicts_with_units(detail, said):
    assert in_plain_words(detail, points_of(case("nine-bus"))) == said


def test_the_control_centre_alone_has_an_operators_desk_that_commands_its_rtus():
    with Testbed("nine-bus", part="plant", lockstep=False) as plant:
        with served("nine-bus", part="ems", modbus_port=plant.modbus_port) as centre:
            assert not hasattr(centre, "instructor")
            centre.trainee.until(lambda frame: frame["estimate"]["status"] == "good")
            assert centre.trainee.command("status:load:6", 0)["ok"]
            centre.trainee.until(lambda frame: frame["control"]["state"] == "done")
        assert [(taken.point, taken.value) for taken in plant.commands] == [("status:load:6", 0)]


def test_the_history_keeps_the_whole_run_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(frames, "MAX_HISTORY_BYTES", 100 * 2100)
    history = History()
    for k in range(1, 5001):
        frame = Frame(
            t=k / 5,
            values=np.full((3, 1), k / 5, np.float32),
            flags=np.zeros(1, np.uint8),
            network=Islands(b""),
            status=Status.GOOD,
            good_t=0,
            alarms=(),
            security=None,
        )
        history.add(frame)
    trend = history.trend([0], 1e9, 1e9, False)
    assert (trend["t"][0], trend["t"][-1]) == (0.2, 1000)
    assert trend["series"][0][0] == pytest.approx(trend["t"], abs=1e-3)
    assert len(history.trend([0], 5, 1e9, False)["t"]) == 26
    assert len({history.at(k / 5).t for k in range(5001)}) <= 104


def test_run_prints_its_links_unless_headless_and_a_busy_port_is_a_failure_of_the_rig():
    words = "run", "nine-bus", "--duration", 0.2, "--lockstep", *FREE_PORTS
    assert gridloop(*words, "--console-port", 0).stderr.count("http://127.0.0.1:") == 2
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        failed, headless = (gridloop(*words, "--console-port", port, *more) for more in ((), ["--headless"]))
    assert (failed.returncode, headless.returncode, "http://" in headless.stderr) == (3, 0, False)
    assert f"the console port {port} on 127.0.0.1 is already in use" in failed.stderr
