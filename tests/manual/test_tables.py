"""The reference tables have every key, model and kind of point, with the units and the defaults of the code.

A table of keys stands under `<!-- keys: PATH ... -->`, the way to its records from the top of a file. A column before
that of the keys goes on from there, and so does a dotted key. In a list of several kinds, a step picks one by its tag.
"""

import inspect
import re
import typing
from collections import defaultdict

from manual.pages import PAGES, ROOT, names_in, prose_of, tables_in, text_of
from pydantic import BaseModel

from gridloop.emulator.devices.registry import MODELS
from gridloop.grid.cases import bundled_cases
from gridloop.grid.feeder.records import FeederNetwork
from gridloop.grid.records.network import Network
from gridloop.grid.telemetry.kinds import UNITS, Kind
from gridloop.scenarios.definition.scenario import Plan

FILES = {"case": Network, "feeder": FeederNetwork, "scenario": Plan}
TAGS = ("do", "type")
# The records have defaults for these, but a file must state them.
STATED = {(Network, "version"), (FeederNetwork, "version"), (FeederNetwork, "kind"), (Plan, "version")}
UNIT_OF_ENDING = {
    "_s": "s", "_pu": "pu", "_mw": "MW", "_mvar": "Mvar", "_mva": "MVA", "_kw": "kW", "_kvar": "kvar", "_kva": "kVA",
    "_kv": "kV", "_v": "V", "_a": "A", "_hz": "Hz", "_deg": "deg", "_pct": "%", "_ohm": "ohm", "_km": "km",
}  # fmt: skip


def records_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return [annotation]
    return [record for inner in typing.get_args(annotation) for record in records_in(inner)]


def reachable(record):
    inner = (each for field in record.model_fields.values() for each in records_in(field.annotation))
    return {record}.union(*map(reachable, inner))


def walk(records, path):
    for step in filter(None, path.split(".")):
        fields = [(record, record.model_fields) for record in records]
        tagged = [r for r, own in fields for tag in TAGS if tag in own and step in typing.get_args(own[tag].annotation)]
        records = tagged or [each for _, own in fields if step in own for each in records_in(own[step].annotation)]
        assert records, f"there is no {step} in {path}"
    return records


def rows_of_keys():
    """Each key that a table has: its record, its name, and its unit and default as they are written."""
    for page in PAGES:
        for above, rows in tables_in(text_of(page)):
            if not (marked := re.fullmatch(r"<!-- keys: (.*) -->", above)):
                continue
            paths = (path.partition(".") for path in marked[1].split())
            tops, steps = [record for top, _, rest in paths for record in walk([FILES[top]], rest)], [""]
            for row in rows:
                first, second, *_ = row
                grouped = second == "Key"
                steps = names_in(row[first]) or steps if grouped else steps
                keys = names_in(row[second if grouped else first])
                for k, key in enumerate(keys):
                    within, _, name = key.rpartition(".")
                    unit, default = (nth(row.get(column), k, len(keys)) for column in ("Unit", "Default"))
                    for record in (each for step in steps for each in walk(tops, f"{step}.{within}")):
                        yield record, name, unit, default


def nth(cell, k, count):
    parts = cell.split(", ") if cell and count > 1 else [cell]
    return parts[k] if len(parts) == count else cell


def written(default):
    if isinstance(default, bool):
        return str(default).lower()
    return f"{default:g}" if isinstance(default, int | float) else f"`{default}`"


def test_no_key_is_left_out_and_none_is_invented():
    listed = defaultdict(set)
    for record, name, *_ in rows_of_keys():
        listed[record].add(name)
    records = set.union(*map(reachable, FILES.values()))
    assert {r.__qualname__: wrong for r in records if (wrong := listed[r] ^ r.model_fields.keys())} == {}


def test_each_key_has_its_unit_and_its_default():
    wrong = []
    for record, name, unit, default in rows_of_keys():
        field = record.model_fields[name]
        ending = "_" + name.rpartition("_")[2]
        if "_per_" not in name and unit != UNIT_OF_ENDING.get(ending, unit) and unit is not None and "_" in name:
            wrong.append((record.__name__, name, unit))
        if default is None or default.startswith("[as in"):
            continue
        if field.is_required() or (record, name) in STATED or name in TAGS:
            right = default == "required"
        elif isinstance(field.default, int | float | str) and field.default != "":
            right = default == written(field.default)
        else:
            right = default != "required"
        wrong += [(record.__name__, name, default)] * (not right)
    assert wrong == []


def test_every_model_is_listed_with_its_typical_values():
    rows = text_of("machines.md").splitlines()
    for name, model in MODELS.items():
        (row,) = (row for row in rows if row.startswith("|") and f"`{name}`" in row)
        assert all(f"`{key}` {float(field.default):g}" in row for key, field in model.parameters.model_fields.items())


def test_every_kind_of_point_is_listed_with_its_unit():
    listed = set()
    for rows in (rows for above, rows in tables_in(text_of("points.md")) if above == "<!-- kinds -->"):
        for row in rows:
            kinds = [Kind(name.partition(":")[0]) for name in names_in(next(iter(row.values())))]
            assert [nth(row["Unit"], k, len(kinds)) for k in range(len(kinds))] == [UNITS.get(k, "") for k in kinds]
            listed |= set(kinds)
    assert listed == set(Kind)


def test_all_that_is_bundled_is_listed():
    scenarios = {path.stem for path in (ROOT / "scenarios/library").glob("*.yaml")}
    assert scenarios | set(bundled_cases()) <= set(names_in(prose_of("install.md") + prose_of("drills.md")))
