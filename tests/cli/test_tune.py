import pytest

from support.programs import as_json, gridloop, rendered

RIO = ["--num", "643.25,68380,2763500,39034000", "--den", "2.0451; 180,08; -486,33; -296390; -5246400"]


def test_the_published_design_and_its_page(tmp_path):
    design = as_json("tune", *RIO, "--kp", 0.7, "--html", tmp_path / "rio.html")
    assert design["kp_min"] == pytest.approx(0.1344, abs=1e-4)
    tuned = [design["tuned"][key] for key in ("kp", "ki", "overshoot_pct", "peak_s", "settling_s")]
    assert tuned == pytest.approx([0.7, 14.4, 26.81, 0.029, 0.092], rel=0.02)
    assert rendered(tmp_path / "rio.html").count('class="plot-container plotly"') == 5


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("--num 1 --den 1,x", 2, "--den takes numbers"),
        ("foz-ibiuna-rio", 2, "give --converter; this case has foz, ibiuna, rio"),
        ("--num -1 --den 1,-1", 1, "no positive proportional gain"),
    ],
)
def test_what_cannot_be_tuned_is_one_line(arguments, status, cause):
    done = gridloop("tune", *arguments.split())
    assert (done.returncode, done.stderr.count("\n")) == (status, 1)
    assert cause in done.stderr
