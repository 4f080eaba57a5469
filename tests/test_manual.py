"""The examples in the manual work as written."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from gridloop.emulator.devices.registry import MODELS
from gridloop.grid import load_case, read_scans
from gridloop.scenarios import load_scenario
from support.grids import points_of
from support.programs import FREE_PORTS, as_json, gridloop

DOCS = Path(__file__).parents[1] / "docs"


def example(page, language, path):
    path.write_text(re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1])
    return path


def test_the_scenario(tmp_path):
    summary = as_json("run", example("scenarios.md", "yaml", tmp_path / "s.yaml"), "--lockstep", *FREE_PORTS)
    assert [expectation["passed"] for expectation in summary["expectations"]] == [True, True]


def test_the_drill_passes_with_its_response_and_fails_with_nobody_at_the_desk(tmp_path):
    words = example("drills.md", "yaml", tmp_path / "d.yaml"), "--lockstep", *FREE_PORTS
    assert as_json("run", *words)["drill"]["score_pct"] == 100
    idle = gridloop("drill", *words, "--console-port", 0, "--json")
    assert (idle.returncode, json.loads(idle.stdout)["drill"]["score_pct"]) == (1, 0)


def test_the_case(tmp_path):
    assert as_json("simulate", example("cases.md", "yaml", tmp_path / "c.yaml"), "--fault-bus", "town")["stable"]


def test_the_feeder(tmp_path):
    found = as_json("simulate", example("feeders.md", "yaml", tmp_path / "f.yaml"), "--fault-bus", "town")
    assert found["happenings"][-1]["text"] == "recloser R1 closes again"


def test_the_automation(tmp_path):
    said = as_json("simulate", example("automation.md", "yaml", tmp_path / "s.yaml"))["happenings"]
    assert said[-1]["text"] == "relay lines:9-8:1 recloses"


@pytest.mark.parametrize("page", ["commands.md", "console.md", "feeders.md", "plant.md", "security.md"])
def test_the_python_program(page, tmp_path):
    assert subprocess.run([sys.executable, example(page, "python", tmp_path / "p.py")]).returncode == 0


def test_the_security_file(tmp_path):
    found = as_json(
        "assess", "nine-bus", "--only", "n-1", "--security", example("security.md", "yaml", tmp_path / "s.yaml")
    )
    assert {each["name"]: each["splits"] for each in found["n1_other"]}["both ties"]


def test_the_scan_file(tmp_path):
    (scan,) = read_scans(example("protocols.md", "csv", tmp_path / "s.csv"), points_of(load_case("itaipu40")))
    assert scan.value("my meter") == 183.9


def test_the_mbpoll_addresses():
    rows = {row["point"]: row for row in as_json("points", "itaipu40")["points"]}
    volts, breaker = rows["v:643"], rows["status:643-612:559"]
    page = (DOCS / "protocols.md").read_text(encoding="utf-8")
    assert f"-t 3:float -a {volts['modbus_unit']} -r {volts['modbus_address']} " in page
    assert f"-t 0 -a {breaker['modbus_unit']} -r {breaker['command_address']} " in page


def test_every_model_is_listed_with_its_typical_values():
    rows = (DOCS / "machines.md").read_text(encoding="utf-8").splitlines()
    for name, model in MODELS.items():
        (row,) = (row for row in rows if row.startswith("|") and f"`{name}`" in row)
        assert all(f"`{key}` {float(field.default):g}" in row for key, field in model.parameters.model_fields.items())


def test_every_link_leads_somewhere():
    for page in (*DOCS.glob("*.md"), DOCS.parent / "README.md"):
        for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            target = page.parent / (path or page.name)
            assert target.exists(), (page.name, path)
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], page.name


def test_the_first_test_and_the_other_pytest_examples(tmp_path):
    def blocks(page):
        return re.findall("```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)

    function, failing, relay = blocks(DOCS / "first-test.md")
    files = {"relay.py": relay, "my_relay.py": relay, "test_function.py": function + failing}
    files["test_program.py"] = (function + failing).replace("controllers=[shed]", 'devices=["relay.py"]')
    files |= {"test_readme.py": blocks(DOCS.parent / "README.md")[0], "test_search.py": blocks(DOCS / "testing.md")[0]}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    said = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert "1 failed, 5 passed" in said
    assert "FAILED test_function.py::test_it_ignores_one_bad_reading" in said
    shown = example("first-test.md", "text", tmp_path / "shown").read_text().splitlines()
    assert all(line.removeprefix("E   ") in said for line in shown if not line.startswith("-"))


def test_the_register_map(tmp_path):
    read = load_scenario("nine-bus", map=example("rtus.md", "csv", tmp_path / "m.csv")).map
    assert [(entry.table.name, entry.address, entry.scale) for entry in read.entries[-2:]] == [
        ("COIL", 0, 1),
        ("HOLDING", 0, 0.1),
    ]
