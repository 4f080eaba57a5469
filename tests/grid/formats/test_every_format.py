"""What must hold whatever the format."""

import io
import zlib

import numpy as np
import pytest
import scipy.io
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from gridloop.emulator import Plant
from gridloop.estimator import Estimator
from gridloop.grid import InputError, Network, inspect_case, load_case, make_points, solve_power_flow, write_case
from support.decks import DYR, WHOLE_PWF, load, whole_raw
from support.effort import examples
from support.grids import case, scan_of

SAMPLES = {"a.raw": whole_raw(35).replace("Three", "Três"), "b.raw": whole_raw(30), "a.pwf": WHOLE_PWF}
TABLES = {
    "baseMVA": 100.0,
    "bus": np.array([[1, 3, 0, 0, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9], [2, 1, 0, 0, 100, 0, 1, 1, 0, 230, 1, 1.1, 0.9]]),
    "gen": np.array([[1, 0, 0, 300, -300, 1, 100, 1, 250, 0]], np.int16),
    "branch": np.array([[1, 2, 0, 0.1, 0, 0, 0, 0, 0, 0, 1]]),
    "bus_name": np.array([["São"], ["B"]], object),
}


def as_yaml(network):
    write_case(text := io.StringIO(), network)
    return text.getvalue()


def as_mat(variables, **options):
    scipy.io.savemat(data := io.BytesIO(), variables, **options)
    return data.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encoding_and_line_ends_change_nothing(tmp_path, name, encoding, line_end):
    expected = load(tmp_path, name, SAMPLES[name]).network
    (tmp_path / name).write_bytes(SAMPLES[name].replace("\n", line_end).encode(encoding))
    assert load_case(tmp_path / name).network == expected


@pytest.mark.parametrize("name", SAMPLES)
def test_letter_case_changes_nothing(tmp_path, name):
    lower, upper = load(tmp_path, name, SAMPLES[name].lower()), load(tmp_path, name.upper(), SAMPLES[name].upper())
    assert np.array_equal(solve_power_flow(lower).state.voltage, solve_power_flow(upper).state.voltage)
    assert [point.name for point in make_points(lower)] == [point.name for point in make_points(upper)]


@pytest.mark.parametrize("name", [*SAMPLES, "itaipu40", "foz-ibiuna-rio", "case300"])
def test_converted_and_read_again_it_is_the_same_network(tmp_path, name):
    (tmp_path / "a.dyr").write_text(DYR + "3 'CLODBL' '*' 1 /")
    dyr = tmp_path / "a.dyr" if name.endswith("raw") else None
    network = (load(tmp_path, name, SAMPLES[name], dyr=dyr) if name in SAMPLES else case(name)).network
    assert load(tmp_path, "again.yaml", as_yaml(network)).network == network


@given(name=st.text(st.characters(exclude_categories=["Cs"])), x_pu=st.floats(1e-9, 1e9))
def test_any_text_and_number_survive_conversion_and_suit_other_yaml_readers(tmp_path_factory, name, x_pu):
    lines = [{"from_bus": "no", "to_bus": "007", "x_pu": x_pu}]
    network = Network.model_validate({"buses": [{"id": "no", "name": name}, {"id": "007"}], "lines": lines})
    assert load(tmp_path_factory.getbasetemp(), "text.yaml", as_yaml(network)).network == network
    assert yaml.safe_load(as_yaml(network))["lines"] == lines


@pytest.mark.parametrize("name", SAMPLES)
def test_it_rests_in_the_plant_and_is_estimated_with_its_moved_controls(tmp_path, name):
    grid = load(tmp_path, name, SAMPLES[name])
    scan, state = scan_of(grid)
    plant = Plant(grid)
    plant.run_for(5)
    assert (state.settings != grid.settings).any()
    assert plant.state().voltage == pytest.approx(state.voltage, abs=1e-6)
    estimate = Estimator(grid).estimate(scan)
    assert (estimate.status, estimate.bad_data, estimate.unobservable) == ("good", (), ())
    assert estimate.vm_pu == pytest.approx(np.abs(state.bus_voltage), abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("variables", [{"mpc": TABLES}, {"other": 1, "case2": TABLES}, TABLES])
@pytest.mark.parametrize("packed", [False, True])
def test_mat_files(tmp_path, variables, packed):
    (tmp_path / "a.mat").write_bytes(as_mat(variables, do_compression=packed))
    grid = load_case(tmp_path / "a.mat")
    assert grid.network.buses[0].name == "São"
    assert solve_power_flow(grid).state.bus_voltage[1] == pytest.approx(1 / (1 + 0.1j))


def bomb():
    packed = zlib.compress(bytes(65_000_000))
    return as_mat({}) + np.array([15, len(packed)], "<u4").tobytes() + packed


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (lambda: as_mat({"mpc": TABLES | {"branch": TABLES["branch"] * 2}}), "row 1 of mpc.branch: unknown bus '4'"),
        (lambda: as_mat({"mpc": TABLES})[:-20], "damaged or cut short"),
        (lambda: as_mat({"x": 1.0}), "no number is given for mpc.baseMVA"),
        (lambda: b"MATLAB 7.3 MAT-file".ljust(600), "option -v7"),
        (bomb, "unpacks to more than the limit of 64 MB"),
    ],
)
def test_mat_errors(tmp_path, data, cause):
    (tmp_path / "a.mat").write_bytes(data())
    with pytest.raises(InputError, match=cause):
        load_case(tmp_path / "a.mat")


USABLE = {}


def is_usable(grid):
    """Much damage leaves the network as it was, and one solution of it is enough."""
    if (key := repr(grid.network.model_dump())) not in USABLE:
        USABLE[key] = bool(make_points(grid)) and (flow := inspect_case(grid).flow).converged != bool(flow.failure)
    return USABLE[key]


def gives_a_grid_or_a_located_error(path, **options):
    try:
        return is_usable(load_case(path, **options))
    except InputError as error:
        whole_file = path.suffix == ".mat" or any(word in error.cause for word in ("no buses", "empty", "no model"))
        return error.file.startswith(str(path.with_suffix(""))) and (whole_file or error.line is not None)


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        at, lines = draw(st.randoms()).randrange(len(text) + 1), text.splitlines(keepends=True)
        new = draw(
            st.sampled_from(["", "0", "-", "9e9", "1e-9", "999"]) | st.text("0123459-.e,/'\" \nQMDE", max_size=2)
        )
        if draw(st.integers(0, 4)):
            text = text[:at] + new + text[at + draw(st.sampled_from([len(new), 0, 1, 5])) :]
        else:
            k = at % len(lines)
            text = "".join(lines[:k] + [lines[k]] * draw(st.sampled_from([0, 2])) + lines[k + 1 :])
    return text


@pytest.mark.parametrize("name", [*SAMPLES, "a.dyr"])
@settings(max_examples=examples(150))
@given(data=st.data())
def test_a_damaged_file_never_gives_a_traceback(tmp_path_factory, name, data):
    folder = tmp_path_factory.getbasetemp()
    (folder / "a.raw").write_text(whole_raw(33))
    (folder / name).write_text(data.draw(damaged(SAMPLES.get(name, DYR))), encoding="utf-8")
    options = {"dyr": folder / name} if name == "a.dyr" else {}
    assert gives_a_grid_or_a_located_error(folder / ("a.raw" if options else name), **options)


@settings(max_examples=examples(400))
@given(random=st.randoms(), count=st.integers(1, 3))
def test_a_damaged_mat_file_never_gives_a_traceback(tmp_path_factory, random, count):
    data, path = bytearray(as_mat({"mpc": TABLES})), tmp_path_factory.getbasetemp() / "a.mat"
    for _ in range(count):
        data[random.randrange(128, len(data))] = random.randrange(256)
    path.write_bytes(data)
    assert gives_a_grid_or_a_located_error(path)
