import pytest

from support.decks import DYR, WHOLE_PWF, whole_raw
from support.programs import FREE_PORTS, as_json, gridloop


@pytest.fixture
def files(tmp_path):
    for name, text in (("a.raw", whole_raw(35)), ("a.dyr", DYR + "2 'GGOV1' 1 1 2 3 /"), ("a.pwf", WHOLE_PWF)):
        (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path


def test_check_says_what_was_read_approximated_and_ignored_and_what_looks_wrong(files):
    (files / "a.raw").write_text(whole_raw(35).replace("'G2', 40", "'G2', 290"))
    report = as_json("check", files / "a.raw", "--dyr", files / "a.dyr")
    assert (report["read"]["buses"], report["read"]["three_winding_transformers"], report["converged"]) == (7, 1, True)
    assert report["approximated"][0].startswith("VSC links are two steady-state injections")
    assert report["lacking_models"] == [f"{files / 'a.dyr'}, line 6: governor GGOV1 at bus 2"]
    assert "generators dispatched outside their P limits: 2.G2." in report["suspect"]
    assert "Looks wrong\n  generators dispatched" in gridloop("check", files / "a.raw").stdout


@pytest.mark.parametrize(
    ("dyr", "expected"),
    [
        (DYR, []),
        (
            DYR.replace("6.5", "-1").replace("0.04", "-1"),
            ["line 2: generator 1, GENROU: h_s", "line 5: generator 2.G2"],
        ),
        ("1 'IEEEG1' 1 0 0 20 0 0 0.2 1 -1 1 0" + " 0" * 12 + " /", ["line 1: generator 1: no stage of its turbine"]),
    ],
)
def test_check_lists_the_dynamic_models_that_the_plant_would_refuse(files, dyr, expected):
    (files / "a.dyr").write_text(dyr)
    listed = as_json("check", files / "a.raw", "--dyr", files / "a.dyr")["invalid_models"]
    assert all(part in text for part, text in zip(expected, listed, strict=True))


def test_convert_keeps_the_solution_and_never_overwrites_its_input(files):
    assert gridloop("convert", files / "a.pwf", files / "a.yaml").returncode == 0
    assert as_json("powerflow", files / "a.yaml") == as_json("powerflow", files / "a.pwf")
    assert gridloop("convert", files / "a.pwf").stdout == (files / "a.yaml").read_text(encoding="utf-8")
    for target in ("a.yaml", "a.raw", "no/a.yaml"):
        assert gridloop("convert", files / "a.yaml", "-o", files / target).returncode == 2
    assert sorted(path.name for path in files.iterdir()) == ["a.dyr", "a.pwf", "a.raw", "a.yaml"]


def test_a_raw_file_runs_live_with_one_command(files):
    arguments = ("run", files / "a.raw", "--dyr", files / "a.dyr", "--duration", 1, *FREE_PORTS)
    refused = gridloop(*arguments)
    assert (refused.returncode, "line 6: governor GGOV1 at bus 2" in refused.stderr) == (2, True)
    summary = as_json(*arguments, "--substitute")
    assert summary["estimator"]["good"] == summary["estimator"]["scans"] > 0


def test_a_scenario_names_its_files_and_switches_a_shunt_over_the_wire(files):
    (files / "s.yaml").write_text(
        "version: 1\ncase: a.raw\ndyr: a.dyr\nsubstitute: true\nduration_s: 2\n"
        "events: [{at_s: 0.5, do: command, point: 'shunt:6.switched', value: 28}]\n"
        "expectations: [{name: nearest, always: {truth: 'shunt:6.switched', min: 30, max: 30}, from_s: 1}]\n"
    )
    summary = as_json("run", files / "s.yaml", "--lockstep", *FREE_PORTS)
    assert summary["estimator"]["good"] == summary["estimator"]["scans"] > 0
