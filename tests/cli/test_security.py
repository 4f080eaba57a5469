"""`gridloop assess` and `gridloop transfer`."""

import json

import pytest

from gridloop.grid import write_case
from support.grids import case, changed
from support.programs import as_json, gridloop, rendered


def test_assess_has_the_promised_fields_and_a_page_in_which_names_stay_text(tmp_path):
    name = "<img src=x onerror=alert(1)>"
    grid = changed(case("nine-bus"), generators={0: {"id": name}})
    with (tmp_path / "case.yaml").open("w") as file:
        write_case(file, grid.network)
    found = as_json("assess", tmp_path / "case.yaml", "--html", tmp_path / "a.html", "--min-damping", 9)
    assert [each["secure"] for each in found["assessments"]] == [True, True, True, False]
    assert (found["secure"], len(found["n1"]), found["transient"]["stable"]) == (False, 9, True)
    assert {"from_bus", "to_bus", "circuit", "converged", "splits", "v_min_pu"} <= found["n1"][0].keys()
    assert found["n1_compute_s"] > 0
    assert (found["modes"][0]["damping_pct"], found["load_margin_pct"]) == pytest.approx((8.44, 33.94), abs=0.03)
    page = rendered(tmp_path / "a.html")
    assert page.count('class="plot-container plotly"') == 4
    assert "<img src=" not in page.rpartition("<h1>")[2].replace(f'data-unformatted="{name}"', "")


def test_transfer_writes_the_case_at_its_limit_and_a_page(tmp_path):
    outputs = ("-o", tmp_path / "at.yaml", "--html", tmp_path / "t.html")
    found = as_json("transfer", "nine-bus", "--method", "fuzzy", *outputs)
    assert (found["static_mw"], found["limited_by"]) == (pytest.approx(256, abs=2), "modes")
    assert found["secure_mw"] in [each["transfer_mw"] for each in found["iterations"] if each["secure"]]
    solved = as_json("powerflow", tmp_path / "at.yaml")["generators"]
    assert [each["p_mw"] for each in solved] == pytest.approx([each["p_mw"] for each in found["dispatch"]], abs=1e-3)
    assert rendered(tmp_path / "t.html").count('class="plot-container plotly"') == 5


def test_without_a_secure_point_the_status_is_1_and_the_json_is_still_there():
    done = gridloop("transfer", "nine-bus", "--min-damping", 40, "--json")
    assert (done.returncode, json.loads(done.stdout)["secure_mw"]) == (1, None)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("assess nine-bus --only mode", "did you mean 'modes'"),
        ("assess nine-bus --clearing 7", "transient.clearing_s: should be less than or equal to 2"),
        ("assess nine-bus --html nowhere/a.html", "no such folder"),
        ("transfer nine-bus --from-area 1 --to-area 1", "are the same"),
    ],
)
def test_bad_input_is_one_line(arguments, cause):
    done = gridloop(*arguments.split())
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert cause in done.stderr
