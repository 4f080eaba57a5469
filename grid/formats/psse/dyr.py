"""DYR files: each record is a bus, a model's name, a machine's id and the model's values, up to a slash."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ..builder import MAX_MEGABYTES, Fields, to_number
from ..text import read_text
from .case import Case
from .dyr_models import COLUMNS, slot_of
from .records import Line, Row, split

_REMOTE_BUSES = ("JBUS", "IB", "IB1", "IB2")


def add_dynamics(case: Case, path: Path) -> None:
    file, position = str(path), {id(record): k for k, record in enumerate(case.tables["generators"])}
    machines = {(case.bus(row, "I"), row.label("ID")): row for row in case.deck.rows("generator")}
    for line in _records(read_text(path, MAX_MEGABYTES), file):
        head = Row(line, ["IBUS", "MODEL", "ID"], "dynamics data", file)
        model = head.text("MODEL").upper()
        if model == "TOGGLE":
            case.say("ignored", f"the ANDES switching events of {path.name}, which belong in a scenario", line.number)
            continue
        if not model[:1].isalpha():
            raise head.error("a record starts with a bus and a model's name; is there a slash too many above?")
        if (slot := slot_of(model)) is None:
            name = "".join(line.values[3:4]).upper() if model.startswith("USR") else ""
            case.origin.elsewhere["other_dynamics", len(case.tables["other_dynamics"])] = file, line.number
            case.add("other_dynamics", 0, model=f"{model} {name}".strip(), bus=head.text("IBUS"))
            continue
        bus, label = str(abs(head.whole("IBUS"))), head.label("ID")
        if (bus, label) not in machines:
            case.say("ignored", f"models in {path.name} of machines that are not in the case", line.number)
            continue
        generator = case.terminals[bus, "M", label][0]
        dynamics, place = (
            generator.setdefault("dynamics", {}),
            ("generators", position[id(generator)], "dynamics", slot),
        )
        if slot in dynamics:
            raise head.error(f"machine {label} at bus {bus} has its {slot} on line {case.origin.elsewhere[place][1]}")
        case.origin.elsewhere[place] = file, line.number
        dynamics[slot] = {"model": model} | (_parameters(case, line, model, bus, path) if model in COLUMNS else {})
        if slot == "machine" and model in COLUMNS:
            dynamics[slot]["ra_pu"] = machines[bus, label].number("ZR", 0)
        if model == "GENCLS":
            dynamics[slot]["xd1_pu"] = machines[bus, label].number("ZX", 1)
    if not case.origin.elsewhere:
        raise InputError("the file has no model for any machine of the case", file)


def _records(text: str, file: str) -> Iterator[Line]:
    values: list[str] = []
    first = 0
    for number, written in enumerate(text.split("\n"), 1):
        if written.lstrip().startswith(("@!", "//")):
            continue
        line = split(written, file, number)
        first = first if values else number
        values += line.values
        if line.comment is not None and values:
            yield Line(first, values, None)
            values = []
    if values and values != ["Q"]:
        raise InputError("this record has no slash to end it; is the file cut short?", file, first)


def _parameters(case: Case, line: Line, model: str, bus: str, path: Path) -> Fields:
    columns, given = COLUMNS[model].split(), line.values[3:]
    if len(given) != len(columns):
        hint = "; is a slash missing?" if len(given) > len(columns) else ""
        raise InputError(
            f"{model} takes {len(columns)} values, and this has {len(given)}{hint}", str(path), line.number
        )
    values = {}
    for column, text in zip(columns, given, strict=True):
        values[column] = to_number(text or "0")
        if math.isnan(values[column]) and column != "M":
            raise InputError(f"{model}: {column} should be a number, not {text[:40]!r}", str(path), line.number)
    if any(values.get(column, 0) not in (0, int(bus)) for column in _REMOTE_BUSES):
        case.say("approximated", f"models in {path.name} that name a second bus use their own", line.number)
    for ratio in (column for column in columns if "/" in column):
        top, _, bottom = ratio.partition("/")
        values[top] = values.pop(ratio) * values[bottom]
    return {column: value for column, value in values.items() if column.islower()}
