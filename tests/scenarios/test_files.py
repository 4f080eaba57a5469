import pytest

from gridloop.grid import InputError
from gridloop.scenarios import Options, Rig, load_scenario

SCENARIO = """\
version: 1
case: itaipu40
duration_s: 2
rtus:
  - {rtu: sul, protocol: MQTT}
events:
  - at_s: 1
    do: Open
    branch: 643-612
  - {at_s: 0.5, do: meter_error, point: v:69, bias: 0.1}
expectations:
  - name: named
    eventually: {finding: bad_data, element: v:69}
  - name: never named
    never: {finding: bad_data}
  - name: flow stays
    always: {truth: "p_flow:612-643:559", min: 100}
  - name: late
    always: {status: good}
    from_s: 1.8
  - name: hopeless
    eventually: {estimate: v:69, min: 2}
    to_s: 0.5
"""


def rig(tmp_path, text, **settings):
    (tmp_path / "s.yaml").write_text(text)
    return Rig(load_scenario(tmp_path / "s.yaml", **settings), Options(lockstep=True, modbus_port=0, mqtt_port=0))


async def test_a_failed_expectation_says_when_and_what(tmp_path):
    async with rig(tmp_path, SCENARIO) as running:
        summary = await running.run()
    assert not summary.passed
    assert [verdict.passed for verdict in summary.verdicts] == [True, False, False, True, False]
    assert summary.verdicts[1].detail.startswith("at 0.7 s, v:69 is bad data")
    assert summary.verdicts[2].detail.startswith("at 1 s, the true p_flow:612-643:559 was")
    assert summary.verdicts[4].detail.startswith("it never held; at 0.5 s, the estimate of v:69 was 0.94")


async def test_a_shortened_run_does_not_judge_what_it_did_not_reach(tmp_path):
    async with rig(tmp_path, SCENARIO, duration_s=0.33) as running:
        summary = (await running.run()).to_json()
    assert (summary["sim_s"], summary["estimator"]["scans"], summary["passed"]) == (0.33, 3, True)
    assert summary["not_reached"] == ["named", "late", "hopeless"]


def test_a_case_file_is_found_beside_its_scenario(tmp_path):
    (tmp_path / "grid.yaml").write_text("version: 1\nbuses: [{id: only}]")
    assert rig(tmp_path, "version: 1\ncase: grid.yaml").scenario.grid.buses == ("only",)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("case: itaipu40", "case: itaipu", 2, "unknown case 'itaipu'; did you mean 'itaipu40'"),
        ("duration_s", "duration", 3, "unknown key 'duration'; did you mean 'duration_s'"),
        ("rtu: sul", "rtu: south", 5, "unknown RTU 'south'"),
        ("do: Open", "do: opne", 8, "unknown action 'opne'; did you mean 'open'"),
        ("    do: Open\n", "", 7, "'do' is missing"),
        ("branch: 643-612", "branch: 643-613", 9, "unknown branch '643-613'; did you mean .*'643-612:559'"),
        ("branch: 643-612", "branch: 69-76", 9, "several circuits"),
        ("branch: 643-612", "brnach: 643-612", 9, "unknown key 'brnach'; did you mean 'branch'"),
        ("branch: 643-612", "note: x", 7, "exactly one of breaker, branch"),
        ("at_s: 1\n", "at_s: 10\n", 7, "after the end"),
        ("point: v:69", "point: v:96", 10, "unknown point 'v:96'"),
        (
            "do: meter_error, point: v:69, bias",
            "do: set, point: p_order:11, value: -",
            10,
            "not valid YAML|valid number",
        ),
        (
            "do: meter_error, point: v:69, bias: 0.1",
            "do: set, point: p_order:11, value: 5000",
            10,
            "takes 0 to 1722.6 MW",
        ),
        ("element: v:69", "element: v:96", 13, "unknown point 'v:96'"),
        ("never: {finding: bad_data}", "never: {finding: baddata}", 15, "did you mean 'bad_data'"),
        (", min: 100", "", 17, "`min` or `max` goes with"),
    ],
)
def test_a_mistake_is_named_by_line_before_anything_starts(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        rig(tmp_path, SCENARIO.replace(old, new))
    assert caught.value.line == line


@pytest.mark.parametrize("note", ["não, here", "a, b c ", "a, b, for_s: 1"])
def test_text_that_a_comma_has_cut_is_refused_and_a_key_with_no_value_is_not(tmp_path, note):
    def load(rest):
        text = f"version: 1\r\nname: São Ĩ €\r\ncase: nine-bus\r\nevents:\r\n- {{do: open, load: 5, {rest}}}\r\n"
        (tmp_path / "s.yaml").write_bytes(text.encode())
        return load_scenario(tmp_path / "s.yaml")

    assert load("note: ").plan.events[0].note == load("note : , at_s: 1").plan.events[0].note == ""
    with pytest.raises(InputError, match=r"s.yaml.*5.*stray .* put quotes"):
        load(f"note: {note}")
