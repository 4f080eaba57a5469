import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support.grids import MATPOWER
from support.programs import FREE_PORTS, GRIDLOOP, as_json, gridloop

ROOT = Path(__file__).parents[2]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *GRIDLOOP[1:], "run", "--help"], capture_output=True, text=True
    )
    assert "--lockstep" in done.stdout
    assert "numpy" not in done.stderr


def test_list():
    listed = as_json("list")
    assert "itaipu40" in [entry["name"] for entry in listed["cases"]]
    assert "itaipu-tour" in gridloop("list").stdout


def test_powerflow():
    solved = as_json("powerflow", "itaipu40")
    assert solved["converged"]
    assert {"bus": "603", "vm_pu": 1.045, "va_deg": 5.0} in solved["buses"]
    inverter = next(converter for converter in solved["converters"] if converter["name"] == "22")
    assert [inverter[key] for key in ("p_mw", "q_mvar", "vd_kv")] == pytest.approx(
        [-331.6, 123.5, 0.986 * 600], abs=0.2
    )
    assert "S.Roque FCE" in gridloop("powerflow", "itaipu40").stdout


def test_no_solution_is_status_1(tmp_path):
    (tmp_path / "heavy.m").write_text((MATPOWER / "case9.m").read_text() + "\nmpc.bus(:, 3) = mpc.bus(:, 3) * 10;")
    done = gridloop("powerflow", tmp_path / "heavy.m", "--json")
    assert (done.returncode, json.loads(done.stdout)["converged"]) == (1, False)
    assert "largest mismatch" in done.stderr


def test_simulate():
    options = ("--duration", 5, "--step", 1 / 120, "--fault-bus", 16)
    result = as_json("simulate", MATPOWER / "case39.m", *options)
    assert (result["steps"], result["stable"]) == (600, True)
    assert "typical values" in gridloop("simulate", "itaipu-tour").stderr


def test_points_has_the_promised_columns_and_every_kind():
    rows = list(csv.DictReader(io.StringIO(gridloop("points", "itaipu40").stdout)))
    promised = (
        "point,kind,bus,to_bus,circuit,unit,rtu,modbus_unit,modbus_table,modbus_address,command_address,mqtt_topic"
    )
    assert list(rows[0])[:12] == promised.split(",")
    assert len({row["kind"] for row in rows if row["kind"].startswith(("dc_", "converter_"))}) == 8
    assert {row["unit"] for row in rows if row["kind"] == "v"} == {"kV"}
    assert {row["unit"] for row in as_json("points", MATPOWER / "case14.m")["points"] if row["kind"] == "v"} == {"pu"}


def test_measure_then_estimate_finds_a_spoiled_row_by_its_own_label(tmp_path):
    rows = list(csv.DictReader(io.StringIO(gridloop("measure", "itaipu40", "--scans", 3, "--seed", 4).stdout)))
    for row in rows:
        if row["point"] == "q_inj:76":
            row["point"], row["value"] = "my meter", float(row["value"]) + 40 * (row["t"] == "0.1")
    with (tmp_path / "scans.csv").open("w", newline="") as file:
        csv.writer(file).writerows([list(rows[0]), *(row.values() for row in rows)])
    tracked, alone = (
        as_json("estimate", "itaipu40", tmp_path / "scans.csv", *more)["scans"] for more in ([], ["--no-tracking"])
    )
    assert [(scan["t"], scan["bad_data"]) for scan in tracked] == [(0, []), (0.1, ["my meter"]), (0.2, [])]
    solved = [bus["vm_pu"] for bus in as_json("powerflow", "itaipu40")["buses"]]
    assert [bus["vm_pu"] for bus in tracked[1]["buses"]] == pytest.approx(solved, abs=0.003)
    assert [bus["vm_pu"] for bus in tracked[2]["buses"]] == pytest.approx(
        [bus["vm_pu"] for bus in alone[2]["buses"]], abs=1e-6
    )
    assert "bad data: my meter" in gridloop("estimate", "itaipu40", tmp_path / "scans.csv").stdout


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run itaipu-tuor", "did you mean 'itaipu-tour'"),
        ("run missing.yaml", "missing.yaml: no such file"),
        ("run itaipu40 --duration -1", "duration_s: should be greater than 0"),
        ("run itaipu40 --speed nan", "the speed must be"),
        ("run itaipu40 --broker http://", "mqtt://HOST:PORT"),
        ("simulate itaipu40 --fault-bus 96", "unknown bus '96'"),
        ("estimate itaipu40 missing.csv", "missing.csv: cannot be read"),
    ],
)
def test_bad_input_is_status_2_and_one_line(arguments, cause):
    done = gridloop(*arguments.split(), "--json")
    assert (done.returncode, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert cause in line


def test_the_wheel_holds_all_that_a_run_needs_and_nothing_outside_gridloop(tmp_path):
    ignored = shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info")
    shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    install = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*install, "--target", tmp_path / "site", tmp_path / "source"], check=True)
    assert {path.name.partition("-")[0] for path in (tmp_path / "site").iterdir()} == {"bin", "gridloop"}
    installed = tmp_path / "site" / "gridloop"
    for part in installed.iterdir():
        files = (
            {p.relative_to(root) for p in root.rglob("*.*") if "__pycache__" not in p.parts}
            for root in (part, ROOT / part.name)
        )
        assert next(files) == next(files)
    assert len(list(installed.iterdir())) == len(list(ROOT.glob("*/py.typed")))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(tmp_path / "site")}, "stderr": subprocess.PIPE}
    with subprocess.Popen([*GRIDLOOP, "run", "itaipu-tour", *FREE_PORTS], **options) as process:
        assert process.stderr.readline().startswith(b"Compiling")  # so it is this copy, which has read its scenario
        process.kill()


def test_estimate_takes_its_settings_and_phasors_at_any_bus(tmp_path):
    rows = [row for row in gridloop("measure", "itaipu40").stdout.splitlines() if "converter_tap" not in row]
    (tmp_path / "s.csv").write_text("\n".join([*rows, "0,my pmu,v_angle,69,,,,12.5,,"]))
    options = ["--method", "IA", "--taps", "633-602", "--detection", "j", "--recover", "--pseudo", "--points"]
    (scan,) = as_json("estimate", "itaipu40", tmp_path / "s.csv", *options)["scans"]
    assert (scan["status"], scan["critical"]) == ("good", ["my pmu"])
    assert [tap["point"] for tap in scan["taps"]] == ["tap:633-602:546"]
    converter = next(each for each in scan["converters"] if each["name"] == "21")
    assert converter["tap_pu"] == pytest.approx(0.9875, abs=4 * converter["tap_sigma_pu"])
    assert {each["point"]: each["value"] for each in scan["points"]}["my pmu"] == pytest.approx(12.5)


def test_the_version_is_that_of_the_project():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert gridloop("--version").stdout == f"gridloop {project['version']}\n"
