from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

from gridloop.emulator import Plant
from gridloop.emulator.devices.registry import MODELS
from gridloop.grid import InputError, load_case
from gridloop.grid.formats.psse.dyr_models import COLUMNS, slot_of
from support.decks import DYR, load, raw, whole_raw

ANDES = Path(find_spec("andes").origin).parent / "cases"


@pytest.fixture
def with_dyr(tmp_path):
    def read(text, **options):
        (tmp_path / "a.dyr").write_text(text)
        return load(tmp_path, "a.raw", whole_raw(33), dyr=tmp_path / "a.dyr", **options)

    return read


def test_columns_become_named_parameters(with_dyr):
    first, _, third = (generator.dynamics for generator in with_dyr(DYR).network.generators)
    assert (first.machine.h_s, first.machine.xd2_pu, first.machine.xl_pu, first.machine.ra_pu) == (
        6.5,
        0.25,
        0.2,
        0.003,
    )
    assert (first.exciter.ta_s, first.exciter.tb_s, first.exciter.k) == (1, 10, 100)
    assert (third.governor.model, third.governor.r_pu, third.governor.t3_s, third.machine) == ("TGOV1", 0.04, 6, None)


def test_models_that_the_plant_lacks_are_listed_and_stood_in_for_only_when_asked(with_dyr):
    text = DYR + "2 'GGOV1' 1 1 2 3 /\n3 'CLODBL' '*' 1 2 /\n"
    with pytest.raises(
        InputError, match=r"a\.dyr: .*\n  line 6: governor GGOV1 at bus 2\n  line 7: CLODBL at bus 3\n.*--subs"
    ):
        Plant(with_dyr(text))
    plant = Plant(with_dyr(text, substitute=True))
    plant.run_for(2)
    assert plant.stable
    assert any("lacks 2 dynamic models" in note for note in plant.notes)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("/ the first", "", 2, "GENROU takes 14 values, and this has 23; is a slash missing"),
        ("100 0.1", "100", 4, "SEXS takes 6 values, and this has 5"),
        ("6.5", "six", 2, "h_s should be a number, not 'six'"),
        ("6,0/", "6,0", 5, "no slash to end it"),
        ("2,'tgov1','g2',0.04,0.5,1,0,2,6,0/", "1 'SEXS' 1 0.1 10 100 0.1 -4 5 /", 5, "has its exciter on line 4"),
        ("6.5", "-1", 2, "h_s should be greater"),
    ],
)
def test_errors_name_the_line_of_the_dyr_file(with_dyr, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        Plant(with_dyr(DYR.replace(old, new)))
    assert (Path(caught.value.file).name, caught.value.line) == ("a.dyr", line)


@pytest.mark.parametrize(
    ("name", "dyr", "expected"),
    [
        ("kundur", "kundur_full", {"GENROU": 4, "EXDC2": 4, "TGOV1": 4}),
        ("ieee14", "ieee14", {"GENROU": 5, "ESST3A": 4, "EXST1": 1, "TGOV1": 3, "IEEEG1": 2, "ST2CUT": 2, "IEEEST": 1}),
        ("npcc", "npcc_full", {"GENROU": 27, "GENCLS": 21, "IEEEX1": 24, "TGOV1": 29}),
        (
            "wecc",
            "wecc_full",
            {"GENROU": 29, "EXST1": 17, "ESDC2A": 8, "ESST3A": 4, "IEEEG1": 29, "ST2CUT": 25, "IEEEST": 4},
        ),
    ],
)
def test_the_files_of_andes_are_read_whole(name, dyr, expected):
    network = load_case(ANDES / name / f"{name}.raw", dyr=ANDES / name / f"{dyr}.dyr").network
    devices = [device for generator in network.generators for _, device in generator.dynamics if device]
    assert Counter(device.model for device in devices) == expected
    assert all(device.model_extra for device in devices)


@pytest.mark.parametrize("model", COLUMNS)
def test_a_record_full_of_zeros_does_not_matter_on_a_machine_that_is_off(tmp_path, model):
    (tmp_path / "a.dyr").write_text(f"1 'GENCLS' 1 5 0 /\n1 '{model}' 2 {'0 ' * len(COLUMNS[model].split())}/")
    text = raw(bus="1,'',230,3", load="1,1,1,1,1,20", gen="1,1\n1,2,0,0,9,-9,1,0,100,0,0,0,0,1,0")
    plant = Plant(load(tmp_path, "a.raw", text, dyr=tmp_path / "a.dyr"))
    plant.run_for(1)
    assert (plant.stable, plant.state().generation) == (True, pytest.approx([0.2, 0], abs=1e-6))
    assert any(f"a.dyr, line 2: generator 1.2, {model}" in note for note in plant.notes)


def test_every_model_of_the_plant_has_columns_for_its_own_parameters():
    for name, model in MODELS.items():
        columns = {column.partition("/")[0] for column in COLUMNS[name].split() if column.islower()}
        assert columns <= set(model.parameters.model_fields), name
        assert slot_of(name) == model.parameters.slot


def test_the_models_that_psse_lacks_are_read_too(with_dyr):
    grid = with_dyr(
        "1 'GEN5' 1 7 0.04 0.06 5 0 1.1 0.7 0.3 0.2 /\n1 'EXPI' 1 0.01 25 0 1 3 6 -4 /\n"
        "1 'HYPI' 1 0.04 1 2 0.3 0.05 0.2 0.2 0.1 1 0 1.7 1.2 0.5 0.08 /\n"
    )
    own = grid.network.generators[0].dynamics
    assert (own.machine.h_s, own.exciter.ti_s, own.governor.tw_s) == (5, 3, 1.7)
    assert Plant(grid).stable
