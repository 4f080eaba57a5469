"""DYR files: each record is a bus, a model's name, a machine's id and the model's values, up to a slash."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ..builder import MAX_MEGABYTES, Fields, parse_number
from ..text import read_text
from .case import MACHINE_TERMINAL, RawCase
from .dyr_models import COLUMNS, slot_of
from .records import Line, Row, split_line

_REMOTE_BUS_COLUMNS = ("JBUS", "IB", "IB1", "IB2")


def add_dynamics(case: RawCase, path: Path) -> None:
    """Give the generators of a case their models from a DYR file, and list its other models in `other_dynamics`."""
    file = str(path)
    places = case.origin.other_places
    generator_index = {id(record): index for index, record in enumerate(case.tables["generators"])}
    machine_rows = {(case.bus(row, "I"), row.identifier("ID")): row for row in case.deck.rows("generator")}
    for line in _records(read_text(path, MAX_MEGABYTES), file):
        head = Row(line, ["IBUS", "MODEL", "ID"], "dynamics data", file)
        model = head.text("MODEL").upper()
        if model == "TOGGLE":
            text = f"the ANDES switching events of {path.name}, which belong in a scenario"
            case.remark("ignored", text, line.number)
            continue
        if not model[:1].isalpha():
            raise head.error("a record starts with a bus and a model's name; is there a slash too many above?")
        slot = slot_of(model)
        if slot is None:
            _add_other_model(case, head, model)
            continue
        bus = str(abs(head.integer("IBUS")))
        machine_id = head.identifier("ID")
        machine_row = machine_rows.get((bus, machine_id))
        if machine_row is None:
            case.remark("ignored", f"models in {path.name} of machines that are not in the case", line.number)
            continue
        generator, _ = case.terminals[bus, MACHINE_TERMINAL, machine_id]
        dynamics = generator.setdefault("dynamics", {})
        field_path = ("generators", generator_index[id(generator)], "dynamics", slot)
        if slot in dynamics:
            _, earlier_line = places[field_path]
            raise head.error(f"machine {machine_id} at bus {bus} has its {slot} on line {earlier_line}")
        places[field_path] = file, line.number
        dynamics[slot] = {"model": model}
        if model in COLUMNS:
            dynamics[slot] |= _parameters(case, line, model, bus, path)
            if slot == "machine":
                dynamics[slot]["ra_pu"] = machine_row.number("ZR", 0)
        if model == "GENCLS":
            dynamics[slot]["xd1_pu"] = machine_row.number("ZX", 1)
    if not places:
        raise InputError("the file has no model for any machine of the case", file)


def _add_other_model(case: RawCase, head: Row, model: str) -> None:
    """List a model that fills no slot of a generator. A user-written one has its own name as the fourth value."""
    if model.startswith("USR") and len(head.values) > 3:
        model = f"{model} {head.values[3].upper()}".strip()
    case.origin.other_places["other_dynamics", len(case.tables["other_dynamics"])] = head.file, head.line
    case.add("other_dynamics", 0, model=model, bus=head.text("IBUS"))


def _records(text: str, file: str) -> Iterator[Line]:
    """Yield each record as one line, with the number of the line on which it starts."""
    values: list[str] = []
    first_number = 0
    for number, line_text in enumerate(text.split("\n"), 1):
        if line_text.lstrip().startswith(("@!", "//")):
            continue
        line = split_line(line_text, file, number)
        if not values:
            first_number = number
        values += line.values
        has_slash = line.comment is not None
        if has_slash and values:
            yield Line(first_number, values, comment=None)
            values = []
    if values and values != ["Q"]:
        raise InputError("this record has no slash to end it; is the file cut short?", file, first_number)


def _parameters(case: RawCase, line: Line, model: str, bus: str, path: Path) -> Fields:
    """Return a record's values under the names that the plant's model has for them."""
    columns = COLUMNS[model].split()
    texts = line.values[3:]
    if len(texts) != len(columns):
        hint = "; is a slash missing?" if len(texts) > len(columns) else ""
        cause = f"{model} takes {len(columns)} values, and this has {len(texts)}{hint}"
        raise InputError(cause, str(path), line.number)
    values = {}
    for column, text in zip(columns, texts, strict=True):
        values[column] = parse_number(text or "0")
        # M is the id of a second machine, which need not be a number.
        if math.isnan(values[column]) and column != "M":
            raise InputError(f"{model}: {column} should be a number, not {text[:40]!r}", str(path), line.number)
    if any(values.get(column, 0) not in (0, int(bus)) for column in _REMOTE_BUS_COLUMNS):
        case.remark("approximated", f"models in {path.name} that name a second bus use their own", line.number)
    for column in columns:
        if "/" in column:
            numerator, _, denominator = column.partition("/")
            values[numerator] = values.pop(column) * values[denominator]
    return {column: value for column, value in values.items() if column.islower()}
