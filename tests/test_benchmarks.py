"""The benchmarks' harness, on jobs that take no time."""

import json
import math
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks need Linux")
HEAD = "from benchmarks.harness import Row, within\ndef run():\n"


@pytest.fixture(autouse=True)
def importable(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT)
    monkeypatch.syspath_prepend(tmp_path)


def test_sides_take_turns_and_the_warm_up_does_not_count():
    from benchmarks.harness import Timed, race

    order = []

    def side(name, scale):
        return lambda k: order.append(name) or Timed(scale * k, f"{name}{k}")

    a, b = race([100, 1, 2, 6], side("a", 1), side("b", 10))
    assert "".join(order) == "abababab"
    assert (a.seconds, b.seconds, b.answers) == (2, 20, ("b1", "b2", "b6"))


def test_a_row_is_set_against_its_target():
    from benchmarks.harness import Row, within
    from benchmarks.table import cells

    slow = Row("job", 0.002, "s", "peer", 0.003, times=2, agreement=within(math.nan, 1e-6))
    assert cells(slow)[1:6] == ("2 ms", "peer: 3 ms", "1.5", "ratio 2", "**missed**")
    assert cells(slow)[6].startswith("**FAILS**")
    assert Row("job", 3000, "/s", "peer", 1000, times=2).met
    assert [Row("job", value, under=5).met for value in (4, 5, math.nan)] == [True, False, False]
    assert [Row("job", value, "x", at_least=5).met for value in (4, 5)] == [False, True]
    assert Row("job", 1).met is None


@pytest.mark.parametrize(
    ("body", "status", "said"),
    [
        ("yield Row('slow', 2, under=1, agreement=within(0, 1))", 0, "Targets met: 0 of 1."),
        ("yield Row('wrong', 1, agreement=within(2, 1))", 1, "Wrong answers: 1."),
        ("raise ModuleNotFoundError(name='dpsimpy')", 3, "pip install -c constraints.txt dpsim\n"),
    ],
)
def test_the_status_tells_a_wrong_answer_from_a_missing_peer(tmp_path, capsys, body, status, said):
    from benchmarks.runner import report

    (tmp_path / "job.py").write_text(f"{HEAD}    {body}\n")
    assert report({"job": "job"}) == status
    assert said in capsys.readouterr().out


def test_rows_before_a_crash_are_kept_and_the_output_is_only_json(tmp_path, capfd):
    from benchmarks.runner import report

    (tmp_path / "job.py").write_text(
        f"{HEAD}    print('noise')\n    yield Row('a', 1, 's', 'b', 4, times=3)\n    1 / 0\n"
    )
    assert report({"job": "job"}, as_json=True) == 3
    found = json.loads(capfd.readouterr().out)
    assert [(row["job"], row["ratio"], row["met"]) for row in found["rows"]] == [("a", 4, True)]
    assert list(found["unfinished"]) == ["job"]
