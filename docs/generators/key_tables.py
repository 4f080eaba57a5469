"""Makes the tables of the keys of files, from the pydantic records that read them and from meanings.yaml.

A record is named by its path from the top of a file, such as `case.automation.agc`. In a list of several kinds of
record, the last step picks one by its tag, as in `scenario.events.fault`.
"""

import enum
import inspect
import typing
from typing import NamedTuple

from pydantic import BaseModel

from gridloop.grid import FeederNetwork, Network
from gridloop.scenarios import Plan
from gridloop.scenarios.definition.schemas.meanings import meaning, unit_of

from .markdown import code_list, default_cell, table

FILES = {"case": Network, "feeder": FeederNetwork, "scenario": Plan}
# The keys that choose the kind of a record. They label the rows of a table, and have no row themselves.
TAGS = ("do", "type")
# A file must state these at its top level, although the records have defaults for them.
REQUIRED_IN_FILES = ("version", "kind")


class Key(NamedTuple):
    """A key of a record. `prefix` leads to it from the record that the table is about, as in `banks.`."""

    record: type[BaseModel]
    name: str
    prefix: str = ""

    @property
    def declaration(self):
        """The class that declares the key, and its name. An inherited key need be documented only once."""
        owner = next(base for base in self.record.__mro__ if self.name in inspect.get_annotations(base))
        return owner, self.name

    @property
    def cells(self):
        """The key's name, unit, default and meaning."""
        field = self.record.model_fields[self.name]
        if field.is_required() or (self.record in FILES.values() and self.name in REQUIRED_IN_FILES):
            default = "required"
        elif field.default_factory:
            default = ""
        else:
            default = default_cell(field.default)
        text = meaning(self.record, self.name)
        choices = choices_in(field.annotation)
        if choices:
            text += f". Choices: {code_list(choices)}"
        return f"`{self.prefix}{self.name}`", unit_of(self.name), default, text


def choices_in(annotation):
    """Return the words that a key with this type annotation may have, or none if it is not a choice."""
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    if inspect.isclass(annotation) and issubclass(annotation, enum.Enum):
        return [member.value for member in annotation]
    return [word for inner in typing.get_args(annotation) for word in choices_in(inner)]


def records_in(annotation):
    """Return the records that a key with this type annotation may hold."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        annotation.model_rebuild()  # pydantic builds a record only when it is first used
        return [annotation]
    return [record for inner in typing.get_args(annotation) for record in records_in(inner)]


def tags_of(record):
    """Return the values of `do` or `type` that choose this record."""
    fields = record.model_fields
    return [word for tag in TAGS if tag in fields for word in choices_in(fields[tag].annotation)]


def record_at(path):
    """Return the one record that a path leads to."""
    top, *steps = path.split(".")
    records = records_in(FILES[top])
    for step in steps:
        if len(records) > 1:
            records = [record for record in records if step in tags_of(record)]
        else:
            records = records_in(records[0].model_fields[step].annotation)
    (record,) = records
    return record


def keys_at(path, only=None, omit=(), nested=()):
    """Return the keys of the record at a path, with the required ones first, and each nested key after its parent."""
    record = record_at(path)
    names = [name for name in only or record.model_fields if name not in (*TAGS, *omit)]
    keys = []
    for name in sorted(names, key=lambda name: (name != "id", Key(record, name).cells[2] != "required")):
        keys.append(Key(record, name))
        if name in nested:
            keys += [key._replace(prefix=f"{name}.") for key in keys_at(f"{path}.{name}")]
    return keys


def keys(*paths, only=None, omit=(), nested=(), hide=()):
    """Return the table of the keys of one or several records.

    With several, a first column says which record has each key, and the keys that all have alike come first.
    `only` and `omit` choose keys, `nested` adds the keys inside those that it names, and `hide` drops columns.
    """
    rows_by_label = {}
    for path in paths:
        label = code_list(tags_of(record_at(path)) or [path.rpartition(".")[2]])
        rows_by_label[label] = [key.cells for key in keys_at(path, only, omit, nested)]
    first_rows, *other_rows = rows_by_label.values()
    shared = [row for row in first_rows if all(row in rows for rows in other_rows)]
    groups = {"": shared}
    if other_rows:
        groups = {"both" if len(paths) == 2 else "all": shared}
        groups |= {label: [row for row in rows if row not in shared] for label, rows in rows_by_label.items()}

    headings = ("In", "Key", "Unit", "Default", "Meaning")
    lines = []
    for label, rows in groups.items():
        for number, row in enumerate(rows):
            cells = (label if number == 0 else "", *row)
            lines.append(["" if heading in hide else cell for heading, cell in zip(headings, cells, strict=True)])
    return table(headings, lines)
