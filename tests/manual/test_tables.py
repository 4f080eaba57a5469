"""The generated parts of the manual are current, and its tables leave nothing out."""

import importlib
import re

import pytest
from manual.pages import DOCS, PAGES, ROOT, names_in, page_named, prose_of, text_of

from gridloop.grid import Kind
from gridloop.grid.cases import bundled_cases


@pytest.fixture
def generate(monkeypatch):
    """The module docs/generate.py."""
    monkeypatch.syspath_prepend(DOCS)
    return importlib.import_module("generate")


def names_written_by_hand(file_name):
    """Return the names in the first column of a page's tables, leaving out the generated tables."""
    text = re.sub(r"(?s)<!-- generated: .*?<!-- end -->", "", text_of(page_named(file_name)))
    return {name for cell in re.findall(r"(?m)^\|(.*?)\|", text) for name in names_in(cell)}


def test_everything_that_is_generated_is_current(generate):
    assert [path.name for path in generate.outdated_files()] == [], "run `python docs/generate.py`"


def test_a_table_that_was_edited_by_hand_is_restored(generate):
    page = "<!-- generated: keys case.lines only=x_pu -->\n| `x_pu` | ohm |\n<!-- end -->\n"
    assert "| `x_pu` | pu | required | Series reactance |" in generate.with_current_tables(page)


def test_every_key_of_every_file_is_in_a_table(generate):
    key_tables = generate.key_tables
    documented = set()
    for page in PAGES:
        for marker in generate.GENERATED.findall(text_of(page)):
            table, paths, settings = generate.parse_marker(marker)
            if table == "keys":
                settings.pop("hide", None)
                documented |= {key.declaration for path in paths for key in key_tables.keys_at(path, **settings)}

    def all_keys(record):
        for name, field in record.model_fields.items():
            if name not in key_tables.TAGS:
                yield key_tables.Key(record, name).declaration
            for inner in key_tables.records_in(field.annotation):
                yield from all_keys(inner)

    declared = {key for record in key_tables.FILES.values() for key in all_keys(record)}
    assert sorted(f"{owner.__name__}.{name}" for owner, name in declared - documented) == []


def test_every_dynamic_model_is_described(generate):
    assert set(generate.other_tables.MODELS) == names_written_by_hand("machines.md")


def test_every_kind_of_alarm_is_described(generate):
    assert set(generate.other_tables.RULES) - names_written_by_hand("alarms.md") == set()


def test_every_kind_of_point_has_its_place_and_sign():
    described = {name.partition(":")[0] for name in names_written_by_hand("points.md")}
    assert {kind.value for kind in Kind} - described == set()


def test_all_that_is_bundled_is_listed():
    scenarios = {path.stem for path in (ROOT / "scenarios/library").glob("*.yaml")}
    listed = names_in(prose_of(page_named("bundled.md")) + prose_of(page_named("drills.md")))
    assert scenarios | set(bundled_cases()) <= set(listed)


def test_every_bundled_case_has_a_diagram():
    assert [name for name in bundled_cases() if not (DOCS / "images" / f"{name}.svg").exists()] == []
