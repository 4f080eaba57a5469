"""The JSON Schemas accept what the readers accept, and refuse typos."""

import functools
import io
import json
import re

import pytest
import yaml
from jsonschema import Draft7Validator

from gridloop.grid import InputError, load_case, write_case
from gridloop.grid.cases import bundled_cases
from gridloop.scenarios import load_scenario
from gridloop.scenarios.definition.scenario import bundled_scenarios
from release.face import HERE, KINDS, SAMPLES, printed, schema
from support.grids import case

ROOT = HERE.parents[1]
GRID = "version: 1\nbuses: [{id: 1, slack: true}, {id: 2}]\n"
FEEDER = "version: 1\nkind: feeder\nbuses: [{id: 1, base_kv: 11}]\nsources: [{id: s, bus: 1}]\n"
SCENARIO = "version: 1\ncase: nine-bus\n"


@functools.cache
def validator(kind):
    return Draft7Validator(json.loads(schema(kind)))


def deepest(error):
    """Return the error of the alternative that matched furthest into the document."""
    return max(map(deepest, error.context), key=lambda inner: len(inner.absolute_path), default=error)


def kind_of(document):
    if "buses" in document:
        return "case"
    if "case" in document:
        return "scenario"
    return "security"


def faults(text):
    """Return a message for each place where a YAML text breaks its schema."""
    document = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    errors = map(deepest, validator(kind_of(document)).iter_errors(document))
    return [f"{error.json_path}: {error.message[:200]}" for error in errors]


@pytest.mark.parametrize("kind", KINDS)
def test_the_published_schema_is_current(kind):
    is_current = (ROOT / "docs" / "schemas" / f"{kind}.schema.json").read_text("utf-8") == printed("schema", kind)
    assert is_current, "run `python docs/generate.py`"


def test_they_are_valid_schemas():
    for kind in ("scenario", "case"):
        Draft7Validator.check_schema(validator(kind).schema)


def test_every_file_of_ours_is_valid():
    files = *bundled_cases().values(), *bundled_scenarios().values(), *SAMPLES.glob("*.yaml")
    texts = {str(path): path.read_text("utf-8") for path in (*files, *ROOT.glob("examples/*/*.yaml"))}
    for page in ROOT.glob("docs/**/*.md"):
        blocks = re.findall(r"```yaml.*\n((?:#.*\n)*version: (?s:.*?))```", page.read_text("utf-8"))
        texts |= {f"{page.name}, example {k}": text for k, text in enumerate(blocks, 1)}
    converted = io.StringIO()
    write_case(converted, case("case14").network)
    texts["converted"] = converted.getvalue()
    assert len(texts) > 30
    faults_by_file = {name: faults(text) for name, text in texts.items()}
    assert {name: messages for name, messages in faults_by_file.items() if messages} == {}


def read(text, folder):
    """Load a YAML text as gridloop itself would."""
    path = folder / "file.yaml"
    path.write_text(text)
    if "buses" in text:
        return load_case(path)
    return load_scenario(path)


@pytest.mark.parametrize(
    "text",
    [
        GRID + "layout: Ring\nsubstitute: 'yes'\nloads:",
        GRID + "lines: [{from_bus: 1, to_bus: 2, circuit: 1, x_pu: 1, name: true, rating_mva: }]",
        GRID + "generators: [{bus: 1, dynamics: {machine: {model: genrou, h_s: 3}, exciter: {model: OTHER, a: 1}}}]",
        FEEDER + "loads: [{id: 1.5, bus: 1, phases: 2, p_kw: 1, model: Impedance}]\nmeters: [{bus: 1, reads: V}]",
        SCENARIO + "events: [{do: OPEN, load: 6}]\nmonitor: {assess: n-1}\nalarms: {v_low: {priority: LOW}}",
        SCENARIO + "events: [&a {do: open, load: 6}, {<<: *a, at_s: 1}]",
    ],
)
def test_shorthands_are_taken_by_both(text, tmp_path):
    read(text, tmp_path)
    assert faults(text) == []


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (GRID.replace("version: 1\n", ""), "'version' is a required"),
        (GRID.replace("version: 1", "version: 2"), "$.version"),
        (GRID + "line: []", "'line' was unexpected"),
        (GRID + "lines: [{from_bus: 1, to_bus: 2}]", "'x_pu' is a required"),
        (GRID + "lines: [{from_bus: 1, to_bus: 2, x_pu: much}]", "$.lines[0].x_pu"),
        (GRID + "base_mva: -1", "$.base_mva"),
        (GRID + "layout: rign", "$.layout"),
        (GRID + "automation: {relays: [{id: a, type: distance, pickup_a: 1}]}", "'pickup_a' was unexpected"),
        (FEEDER + "loads: [{id: a, bus: 1, p_mw: 1}]", "'p_mw' was unexpected"),
        (FEEDER + "loads: [{id: a, bus: 1, p_kw: 1, model: curent}]", "$.loads[0].model"),
        (SCENARIO + "duration: 5", "'duration' was unexpected"),
        (SCENARIO + "events: [{load: 6}]", "'do' is a required"),
        (SCENARIO + "events: [{do: opne, load: 6}]", "$.events[0].do"),
        (SCENARIO + "events: [{do: open, load: 6, for_s: 1}]", "'for_s' was unexpected"),
        (SCENARIO + "events: [{do: open, load: 6, note: one, and more}]", "'and more' was unexpected"),
        (SCENARIO + "expectations: [{name: a, never: {finding: bad_dat}}]", "$.expectations[0].never"),
    ],
)
def test_typos_are_refused_by_both(text, fault, tmp_path):
    with pytest.raises(InputError):
        read(text, tmp_path)
    (found,) = faults(text)
    assert fault in found


def test_a_models_parameters_are_checked():
    (found,) = faults(GRID + "generators: [{bus: 1, dynamics: {machine: {model: GENROU, h: 3}}}]")
    assert found.startswith("$.generators[0].dynamics.machine")
    assert "'h' was unexpected" in found


def test_keys_are_explained_with_their_units():
    records = validator("case").schema["definitions"]
    assert records["Line"]["properties"]["x_pu"]["description"] == "Series reactance. In pu."
    assert records["FeederLine"]["properties"]["length_km"]["description"] == "The length of the line. In km."
    assert records["Converter"]["properties"]["ki_rad_per_ka_s"]["description"].endswith("In rad/(kA s).")
