"""The examples in the manual work as written."""

import re
import subprocess
import sys
from pathlib import Path

from gridloop.grid import load_case, read_scans
from support.grids import points_of
from support.programs import FREE_PORTS, as_json

DOCS = Path(__file__).parents[1] / "docs"


def example(page, language, path):
    path.write_text(re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)[1])
    return path


def test_the_scenario(tmp_path):
    summary = as_json("run", example("scenarios.md", "yaml", tmp_path / "s.yaml"), "--lockstep", *FREE_PORTS)
    assert [expectation["passed"] for expectation in summary["expectations"]] == [True, True]


def test_the_case(tmp_path):
    assert as_json("simulate", example("cases.md", "yaml", tmp_path / "c.yaml"), "--fault-bus", "town")["stable"]


def test_the_python_program(tmp_path):
    assert subprocess.run([sys.executable, example("commands.md", "python", tmp_path / "p.py")]).returncode == 0


def test_the_scan_file(tmp_path):
    (scan,) = read_scans(example("protocols.md", "csv", tmp_path / "s.csv"), points_of(load_case("itaipu40")))
    assert scan.value("my meter") == 183.9


def test_the_mbpoll_addresses():
    rows = {row["point"]: row for row in as_json("points", "itaipu40")["points"]}
    volts, breaker = rows["v:643"], rows["status:643-612:559"]
    page = (DOCS / "protocols.md").read_text(encoding="utf-8")
    assert f"-t 3:float -a {volts['modbus_unit']} -r {volts['modbus_address']} " in page
    assert f"-t 0 -a {breaker['modbus_unit']} -r {breaker['command_address']} " in page
