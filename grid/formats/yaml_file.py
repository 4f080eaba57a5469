"""YAML files read into checked records, with every error traced to its line.

The document is built from parser events, so no tag can run code. Scalars stay text until a record's field converts
them: `no`, `007` and `12:30` are safe as names, and `1e-3` is a number. Keys are read in lower case.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, cast, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import FieldPath, InputError, spell, unknown
from .text import read_text

MAX_MEGABYTES = 64
MAX_DEPTH = 16
MAX_ALIASED_VALUES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_COLON = re.compile(r"\s*:")
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))


@dataclass(frozen=True)
class YamlOrigin:
    file: str
    text: str

    def error(self, path: FieldPath, cause: str) -> InputError:
        node = yaml.compose(self.text, _LOADER)
        line = node.start_mark.line if node else 0
        for key in path:
            if isinstance(node, yaml.SequenceNode) and isinstance(key, int) and 0 <= key < len(node.value):
                node = node.value[key]
                line = node.start_mark.line
            elif isinstance(node, yaml.MappingNode):
                for name, value in node.value:
                    if str(name.value).lower() == key:
                        node, line = value, name.start_mark.line
        return InputError(cause, self.file, line + 1)


def read_record(path: Path, model: type[Model], what: str) -> tuple[Model, YamlOrigin]:
    origin, document = read_document(path)
    return to_record(document, origin, model, what), origin


def read_document(path: Path) -> tuple[YamlOrigin, dict[str, Any]]:
    origin = YamlOrigin(str(path), read_text(path, MAX_MEGABYTES))
    return origin, parse_document(origin)


def parse_document(origin: YamlOrigin) -> dict[str, Any]:
    try:
        document = _Builder(origin).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        cause = f"not valid YAML: {error.problem}"
        if "\t" in "".join(origin.text.split("\n")[line - 1 : line]):
            cause += " (indent with spaces, not tabs)"
        elif error.context and error.context_mark:
            cause += f" ({error.context} that starts on line {error.context_mark.line + 1})"
        raise InputError(cause, origin.file, line) from None
    except yaml.reader.ReaderError as error:
        line = origin.text.count("\n", 0, origin.text.find(chr(error.character))) + 1
        raise InputError("holds a control character", origin.file, line) from None
    if not isinstance(document, dict):
        raise InputError("expected keys and values, starting with `version: 1`", origin.file, 1)
    return document


def to_record(document: dict[str, Any], origin: YamlOrigin, model: type[Model], what: str) -> Model:
    newest = model.model_fields["version"].default
    if "version" not in document:
        raise origin.error((), f"a {what} file starts with `version: {newest}`")
    if document["version"] not in [str(number) for number in range(1, newest + 1)]:
        cause = f"this gridloop reads {what} files up to version {newest}, not {str(document['version'])[:40]!r}"
        raise origin.error(("version",), cause)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problems = error.errors(include_url=False)
        # A mistyped key also leaves the right one missing; the typo is the cause.
        first = problems[0]
        first = next(
            (p for p in problems if p["type"] == "extra_forbidden" and p["loc"][:-1] == first["loc"][:-1]), first
        )
        tag = (first["ctx"]["discriminator"].strip("'"),) if first["type"] == "union_tag_invalid" else ()
        raise origin.error((*first["loc"], *tag), _explain(first, model)) from None


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    path, kind, context = problem["loc"], problem["type"], problem.get("ctx", {})
    where = spell(path[:-1]) + ": " if len(path) > 1 else ""
    if kind == "extra_forbidden":
        return where + unknown("key", str(path[-1]), _keys_at(model, path[:-1]))
    if kind == "missing":
        return f"{where}the key {path[-1]!r} is missing"
    where = spell(path) + ": " if path else ""
    if kind == "union_tag_invalid":
        tags = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        return where + unknown("type" if "type" in context["discriminator"] else "action", context["tag"], tags)
    if kind == "union_tag_not_found":
        return f"{where}the key {context['discriminator']} is missing"
    if kind == "value_error":
        return where + str(context["error"])
    message = {"tuple_type": "should be a list", "model_type": "should be keys and values"}.get(kind, problem["msg"])
    message = message.removeprefix("Input ").partition(", unable to")[0]
    return where + message + (f", not {problem['input'][:60]!r}" if isinstance(problem["input"], str) else "")


def _keys_at(model: type[BaseModel], path: FieldPath) -> list[str]:
    models = [model]
    for key in path:
        if isinstance(key, str):
            tagged = [m for m in models if any(key in get_args(f.annotation) for f in m.model_fields.values())]
            fields = (m.model_fields[key] for m in models if key in m.model_fields)
            models = tagged or [inner for field in fields for inner in _models_in(field.annotation)]
    return [key for m in models for key in m.model_fields]


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


class _Builder:
    def __init__(self, origin: YamlOrigin) -> None:
        self._file, self._text = origin.file, origin.text
        self._next = yaml.parse(origin.text, _LOADER).__next__
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = self._aliased = 0

    def document(self) -> Any:
        self._next()
        if not isinstance(self._next(), yaml.DocumentStartEvent):
            return None
        value = self._value(self._next(), 0)
        self._next()
        if isinstance(event := self._next(), yaml.DocumentStartEvent):
            raise self._error(event, "a file holds one document, and a second starts here")
        return value

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(cause, self._file, event.start_mark.line + 1)

    def _value(self, event: Any, depth: int) -> Any:
        kind, before = type(event), self._values
        if kind is yaml.AliasEvent:
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no finished anchor above it")
            value, size = self._anchors[event.anchor]
            self._values += size
            self._aliased += size
            if self._aliased > MAX_ALIASED_VALUES:
                raise self._error(event, f"aliases stand for more than the limit of {MAX_ALIASED_VALUES:,} values")
            return value
        if event.tag and event.tag.rpartition(":")[2] not in ("str", "int", "float", "bool", "map", "seq"):
            raise self._error(event, f"the tag {event.tag} is not allowed")
        self._values += 1
        if kind is yaml.ScalarEvent:
            value = None if event.value in _NULLS and not event.style else event.value
        elif depth >= MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        elif kind is yaml.SequenceStartEvent:
            value = []
            while type(item := self._next()) is not yaml.SequenceEndEvent:
                value.append(self._value(item, depth + 1))
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        """A key with no value counts as left out."""
        found: dict[str, Any] = {}
        while type(event := self._next()) is not yaml.MappingEndEvent:
            if type(event) is not yaml.ScalarEvent:
                raise self._error(event, "a key must be plain text")
            key = event.value.lower()
            if key in found:
                raise self._error(event, f"the key {key!r} stands twice")
            found[key] = self._value(self._next(), depth)
            if found[key] is None and key.isdecimal():
                raise self._error(event, f"stray {key!r}: write decimals with a point, not a comma")
            if found[key] is None and not _COLON.match(self._text, cast(Any, event).end_mark.index):
                mend = "give it a value, or put quotes around a text that holds a comma"
                raise self._error(event, f"stray {key[:40]!r}: {'put a space after the colon' if ':' in key else mend}")
            if key == "<<" and not isinstance(found[key], dict):
                raise self._error(event, "`<<` takes one alias of keys and values")
        merged = found.pop("<<", {}) | found
        return {key: value for key, value in merged.items() if value is not None}
