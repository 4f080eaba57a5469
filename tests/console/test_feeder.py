"""A feeder's console: what each role is sent, and the pages in Chromium."""

import json
import re

import numpy as np
import pytest
import yaml
from playwright.sync_api import expect

from gridloop.grid.cases import bundled_cases
from support.console import button, go_to, random_feeder, served, values, wait_for_faceplate
from support.programs import wait_for


@pytest.fixture(scope="module")
def started():
    with served("feeder", drill=True, speed=8, settings={"scans_per_s": 1}) as run:
        yield run


@pytest.fixture
def feeder(started):
    started.instructor.do("back", number=1)
    started.instructor.do("resume")
    return started


def find(page, name):
    page.get_by_role("combobox", name="Search").fill(name)
    page.get_by_role("listbox").get_by_role("option").first.click()


def wait_for_truth(run, point, value):
    run.instructor.until(lambda frame: values(frame, run.points, point)[2] == pytest.approx(value, abs=1e-5))


def execute(run, page):
    """Execute the selected command, and wait until the field reports it done.

    The server is asked, since at this speed the page shows the outcome for only a second.
    """
    button(page, "Execute").click()
    run.trainee.until(lambda frame: frame["control"]["state"] == "done")
    expect(page.get_by_role("alertdialog")).to_have_count(0)


def test_a_fault_from_the_form_locks_a_recloser_out_and_the_operator_restores_the_far_end(feeder, visit):
    instructor, page = visit(feeder.instructor.link), visit(feeder.trainee.link)
    expect(page.get_by_role("navigation")).to_have_text(re.compile(r"^OverviewProfileAlarms\d*EventsTrendsBriefing$"))
    find(instructor, "n4-n5")
    instructor.get_by_label("Phases").select_option("1 and 2")
    button(instructor, "Inject").click()
    feeder.instructor.until(lambda frame: "locks out" in str(frame["lines"]))
    for name in ("Recloser R1: open, a fault has passed", "Switch S1: closed", "Bus n8: dead", "Bus n2: live"):
        expect(button(page, name)).to_be_visible()

    for switch, position, verb in (("S1", "closed", "Open"), ("TIE", "open", "Close")):
        button(page, f"Switch {switch}: {position}").click()
        wait_for_faceplate(page, f"Switch {switch}")
        button(page, verb).click()
        expect(page.get_by_role("alertdialog")).to_contain_text(f"{verb} switch {switch} at bus")
        execute(feeder, page)
    expect(button(page, "Bus n8: live")).to_be_visible()
    expect(button(page, "Bus n4: dead")).to_be_visible()

    go_to(page, "Profile")
    page.get_by_role("combobox", name="Feeder").select_option("Through CB2")
    expect(page.locator("svg.profile text", has_text="n8")).to_be_visible()
    go_to(page, "Alarms")
    page.get_by_role("row").filter(has_text="section n3 is de-energised").get_by_role("link", name="Section n3").click()
    expect(page.get_by_role("complementary")).to_contain_text("section n3 is de-energised")
    button(instructor, "Go back").click()
    expect(button(page, "Recloser R1: closed")).to_be_visible()
    expect(button(page, "Bus n4: live")).to_be_visible()


def test_controls_taps_and_set_points_reach_the_plant_and_a_blown_fuse_is_inferred(feeder, visit):
    page = visit(feeder.trainee.link)

    def command(label, verb, asked):
        button(page.get_by_role("form", name=label, exact=True), verb).click()
        expect(page.get_by_role("alertdialog")).to_contain_text(asked)
        execute(feeder, page)

    find(page, "VR3 regulator")
    command("Tap control", "Switch off", "Switch off the tap control of regulator VR3")
    wait_for_truth(feeder, "auto:tap:VR3", 0)
    tap = values(feeder.instructor.frame(), feeder.points, "tap:VR3")[2]
    # The page raises the tap from the reading that it shows, which may be behind the last automatic step.
    reading = page.get_by_role("complementary").locator('[data-point="tap:VR3"]').first
    wait_for(lambda: float(reading.text_content().split()[0]) == pytest.approx(tap, abs=1e-4))
    command("Tap", "Raise", "Set the tap of regulator VR3")
    wait_for_truth(feeder, "tap:VR3", tap + 0.00625)
    button(page, "Generator solar").click()
    page.get_by_label("P set-point, kW").fill("250")
    command("P set-point", "Select", "generator solar to 250 kW")
    wait_for_truth(feeder, "p_set:solar", 0.25)

    feeder.instructor.do("inject", do="open", breaker="F4")
    expect(button(page, "Fuse F4: open, inferred")).to_be_visible()
    page.get_by_role("contentinfo").get_by_role("link", name="F4").first.click()
    expect(page.get_by_role("complementary")).to_contain_text("none: it has no RTU")


def test_the_trainee_is_sent_neither_the_truth_nor_a_load(feeder):
    feeder.instructor.do("pause")
    own, whole = (desk.frame() for desk in (feeder.trainee, feeder.instructor))
    count, nodes = len(feeder.points), feeder.rig.scenario.grid.phase_node_count
    true_at = len(whole["arrays"]) - count - 2 * nodes
    true_vm = np.frombuffer(whole["arrays"], "<f2", nodes, true_at).astype(float) + 1
    assert true_vm == pytest.approx(np.abs(feeder.rig.truth.bus_voltage), abs=1e-4)
    assert own["arrays"] == b"".join(
        whole["arrays"][part] for part in (slice(8 * count), slice(12 * count, true_at), slice(-count, None))
    )
    assert "instructor" not in own

    model = feeder.trainee.get("model")
    assert ["market", 3, [1, 2, 3], "commercial"] in model["loads"]
    assert "p_kw" not in json.dumps(model)


def test_every_page_and_faceplate_shows_names_as_text(tmp_path, visit):
    name = "<b>x</b>&#"
    text = bundled_cases()["feeder"].read_text()
    case = yaml.safe_load(re.sub(r"\b(n9|R1|F4|C1|solar|VR1)(?=[,}\n])", rf'"{name}\1"', text))
    case["buses"].append({"id": "nowhere", "base_kv": 12.47})
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(case | {"name": name}))
    events = [
        {"do": "meter_error", "point": f"v:{name}n9.1", "bias": 0.1},
        {"do": "silence", "rtu": "S1"},
        {"do": "change_load", "load": "d1", "scale": 8},
        {"at_s": 3, "do": "open", "breaker": f"{name}R1"},
    ]
    plan = {"version": 1, "case": "case.yaml", "duration_s": 6, "scans_per_s": 2, "events": events}
    (tmp_path / "drill.yaml").write_text(yaml.safe_dump(plan))
    with served(tmp_path / "drill.yaml", drill=True, wait=True, lockstep=True) as run:
        run.trainee.do("begin")
        run.trainee.until(lambda frame: frame["phase"] == "ended")
        page = visit(run.instructor.link + "#page=overview")
        expect(page.locator("main text", has_text=f"{name}R1")).to_be_visible()
        model = run.trainee.get("model")
        picks = [f"{sort}:{k}" for sort in ("bus", "load", "point", "station") for k in (0, 9)]
        picks += [*{each["owner"] for each in model["settings"]}, "source:0", "generator:0", "bus:38", "load:99"]
        places = [f"page=overview&pick={each}&find=1" for each in picks]
        places += [f"page={each}" for each in ("profile&pick=bus:3", "alarms", "events", "trends", "instructor")]
        marked = page.evaluate(
            """async (places) => {
                let marked = 0;
                for (const place of places) {
                    await new Promise((resolve) => ((onhashchange = resolve), (location.hash = place)));
                    await new Promise(requestAnimationFrame);
                    marked += document.querySelectorAll("b").length + /NaN|undefined/.test(document.body.innerHTML);
                }
                return marked;
            }""",
            places,
        )
        assert marked == 0
        go_to(page, "Debrief")
        button(page, "Replay").click()
        page.get_by_role("slider").fill("1")
        expect(button(page, f"Recloser {name}R1: closed")).to_be_visible()
        button(page, "Truth").click()
        button(page, "Play").click()
        expect(button(page, f"Recloser {name}R1: open")).to_be_visible()
        page.close()


def test_a_large_feeder_shows_more_as_it_is_approached(tmp_path, visit):
    (tmp_path / "case.yaml").write_text(json.dumps(random_feeder(2000)))
    with served(tmp_path / "case.yaml", settings={"scans_per_s": 1}) as run:
        page = visit(run.trainee.link)
        expect(button(page, "Breaker B0: closed")).to_be_visible()
        assert page.locator("main svg *").count() < 200
        find(page, "b1000")
        expect(button(page, "Bus b1000: live")).to_be_visible()
        go_to(page, "Profile")
        wait_for(lambda: page.locator("svg.profile .trace.phase3").count())
        page.close()
