"""Reading YAML and MATPOWER cases: encodings, the places and causes of errors, and damaged files."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.grid import InputError, load_case, make_points, solve_power_flow
from support.effort import examples

YAML = """\
version: 1
buses:
  - {id: São José, slack: true, base_kv: 138}
  - {id: 007}
  - {id: no}
lines:
  - {from_bus: São José, to_bus: 007, x_pu: 1e-1}
  - {from_bus: 007, to_bus: no, x_pu: 0.2}
loads:
  - {bus: no, p_mw: 30}
generators:
  - {bus: São José, vm_pu: 1.02}
"""

MATLAB = """\
function mpc = small
mpc.version = '2';  % it's version 2
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1 1 0 10 1 1.1 0.9;
    2, 1, 5000, 1000, 0, 0, 1, 1, 0, 10, 1, 1.1, 0.9   % kW
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 200 0];
mpc.branch = [
    1 2 0 0.1 0 0 0 0 0 0 1;
    2 1 0 1/5 0 0 0 0 0 ...
      0 0;
];
mpc.bus_name = {'O''Hara 5%'; 'Águas}'};
define_constants;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return load_case(tmp_path / name)

    return write_and_load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends_change_nothing(load, encoding, newline):
    grid = load("a.yaml", YAML.replace("\n", newline), encoding)
    assert grid.buses == ("São José", "007", "no")
    assert grid.impedance.tolist() == [0.1j, 0.2j]
    network = load("a.M", MATLAB.replace("\n", newline), encoding).network
    assert [bus.name for bus in network.buses] == ["O'Hara 5%", "Águas}"]
    assert (network.loads[0].p_mw, network.loads[0].q_mvar) == (5, 1)
    assert [(line.circuit, line.x_pu, line.in_service) for line in network.lines] == [
        ("1", 0.1, True),
        ("2", 0.2, False),
    ]


def test_keys_may_have_any_case(load):
    assert (
        load("a.yaml", YAML.replace("x_pu", "X_pu").replace("buses", "Buses")).network == load("b.yaml", YAML).network
    )


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("x_pu: 0.2", "x_p: 0.2", 8, "unknown key 'x_p'; did you mean 'x_pu'"),
        ("x_pu: 0.2", "x_pu: fast", 8, "valid number, not 'fast'"),
        ("x_pu: 0.2", "x_pu: nan", 8, "finite number"),
        ("x_pu: 0.2", "x_pu: 0,2", 8, "decimals with a point"),
        ("x_pu: 0.2", "x_pu: 0", 8, "impedance is zero"),
        (", x_pu: 0.2", "", 8, "'x_pu' is missing"),
        ("{bus: no,", "{bus: 0007,", 10, "unknown bus '0007'; did you mean '007'"),
        ("{id: no}", "{id: 007}", 5, "already a bus '007'"),
        ("{bus: no,", "{bus: no, section: x,", 10, "unknown section of bus no 'x'"),
        ("loads:", "lines:", 9, "'lines' stands twice"),
        ("version: 1", "version: 2", 1, "up to version 1"),
        ("version: 1", "", 2, "starts with `version: 1`"),
        ("  - {id: 007}", "\t- {id: 007}", 4, "not tabs"),
        ("{id: 007}", "!!python/object/apply:os.getcwd []", 4, "is not allowed"),
        ("{id: 007}", "[" * 50, 4, "nested deeper"),
    ],
)
def test_yaml_errors_name_line_and_cause(load, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load("a.yaml", YAML.replace(old, new))
    assert str(caught.value).startswith(f"{caught.value.file}, line {line}: ")


def test_an_alias_bomb_is_refused(load):
    levels = "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 10)}]\n" for k in range(12))
    with pytest.raises(InputError, match="aliases stand for more than"):
        load("a.yaml", "a0: &a0 x\n" + levels)


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "a.yaml").open("wb") as file:
        file.truncate(65_000_000)
    with pytest.raises(InputError, match="limit of 64 MB"):
        load_case(tmp_path / "a.yaml")


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("5000", "5k", 6, "not all numbers: `5k`"),
        ("5000, ", "", 6, "has 12 values, and the first has 13"),
        ("5000", "NaN", 6, "PD is nan"),
        ("1 2 0 0.1", "1 7 0 0.1", 10, "unknown bus '7'"),
        ("define_constants", "mpc = scale_load(2, mpc)", 15, "cannot apply `mpc = scale_load"),
        ("define_constants", "system('ls')", 15, "only assignments"),
        ("define_constants", "", 16, "is not a known number"),
        ("'Águas}'};", "", 14, "never closed"),
    ],
)
def test_matpower_errors_name_line_and_cause(load, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load("a.m", MATLAB.replace(old, new))
    assert caught.value.line == line


@settings(max_examples=examples(600))
@given(data=st.data(), sample=st.sampled_from([("a.yaml", YAML), ("a.m", MATLAB)]))
def test_a_damaged_file_gives_a_grid_or_an_error_that_names_it(tmp_path_factory, data, sample):
    name, text = sample
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(text)))
        inserted = data.draw(st.text("019-.e,;:[]{}()'\"&*!% \n\tx\x01", max_size=3))
        deleted_count = data.draw(st.integers(0, 6))
        text = text[:at] + inserted + text[at + deleted_count :]
    path = tmp_path_factory.getbasetemp() / name
    path.write_text(text, encoding="utf-8")
    try:
        grid = load_case(path)
        points, flow = make_points(grid), solve_power_flow(grid)
    except InputError as error:
        outcome = error.file == str(path)
    else:
        outcome = bool(points) and flow.converged != bool(flow.failure)
    assert outcome
