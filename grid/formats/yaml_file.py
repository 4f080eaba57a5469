"""YAML files read into checked records, with every error traced to its line.

The document is built from parser events, so no tag can run code. Scalars stay text until a record's field converts
them: `no`, `007` and `12:30` are safe as names, and `1e-3` is a number. Keys are read in lower case.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import FieldPath, InputError, format_path, unknown_name_message
from .text import read_text

MAX_MEGABYTES = 64
MAX_DEPTH = 16
MAX_ALIASED_VALUES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_COLON = re.compile(r"\s*:")
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_ALLOWED_TAGS = ("str", "int", "float", "bool", "map", "seq")
_PLAINER_MESSAGES = {"tuple_type": "should be a list", "model_type": "should be keys and values"}


@dataclass(frozen=True)
class YamlOrigin:
    """Traces an error back to its line in a YAML file, by parsing the text again."""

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
    """Read a file into a record of `model`. `what` names the kind of file in errors."""
    origin, document = read_document(path)
    return to_record(document, origin, model, what), origin


def read_document(path: Path) -> tuple[YamlOrigin, dict[str, Any]]:
    origin = YamlOrigin(str(path), read_text(path, MAX_MEGABYTES))
    return origin, parse_document(origin)


def parse_document(origin: YamlOrigin) -> dict[str, Any]:
    """Parse the text into dictionaries, lists and strings."""
    try:
        document = _DocumentParser(origin).parse()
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
    """Check a document's version, and validate it as a record of `model`. `what` names the kind of file in errors."""
    newest = model.model_fields["version"].default
    if "version" not in document:
        raise origin.error((), f"a {what} file starts with `version: {newest}`")
    if document["version"] not in [str(number) for number in range(1, newest + 1)]:
        cause = f"this gridloop reads {what} files up to version {newest}, not {str(document['version'])[:40]!r}"
        raise origin.error(("version",), cause)
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problem = _root_problem(error.errors(include_url=False))
        path = problem["loc"]
        if problem["type"] == "union_tag_invalid":
            path = (*path, problem["ctx"]["discriminator"].strip("'"))
        raise origin.error(path, _explain(problem, model)) from None


def _root_problem(problems: list[ErrorDetails]) -> ErrorDetails:
    """Return the first problem, or an unknown key beside it: a mistyped key also leaves the right one missing."""
    first = problems[0]
    for problem in problems:
        if problem["type"] == "extra_forbidden" and problem["loc"][:-1] == first["loc"][:-1]:
            return problem
    return first


def _explain(problem: ErrorDetails, model: type[BaseModel]) -> str:
    """Word one of pydantic's errors for the author of the file."""
    path = problem["loc"]
    kind = problem["type"]
    context = problem.get("ctx", {})
    where = format_path(path[:-1]) + ": " if len(path) > 1 else ""
    if kind == "extra_forbidden":
        return where + unknown_name_message("key", str(path[-1]), _keys_at(model, path[:-1]))
    if kind == "missing":
        return f"{where}the key {path[-1]!r} is missing"
    where = format_path(path) + ": " if path else ""
    if kind == "union_tag_invalid":
        tags = [tag.strip(" '") for tag in context["expected_tags"].split(",")]
        return where + unknown_name_message(
            "type" if "type" in context["discriminator"] else "action", context["tag"], tags
        )
    if kind == "union_tag_not_found":
        return f"{where}the key {context['discriminator']} is missing"
    if kind == "value_error":
        return where + str(context["error"])
    message = _PLAINER_MESSAGES.get(kind, problem["msg"]).removeprefix("Input ").partition(", unable to")[0]
    if isinstance(problem["input"], str):
        message += f", not {problem['input'][:60]!r}"
    return where + message


def _keys_at(model: type[BaseModel], path: FieldPath) -> list[str]:
    """Return the keys that are allowed at a path. Each step of it is an index, a field, or the tag of a union."""
    candidates = [model]
    for key in path:
        if not isinstance(key, str):
            continue
        if tagged := [candidate for candidate in candidates if _has_tag(candidate, key)]:
            candidates = tagged
        else:
            fields = [candidate.model_fields[key] for candidate in candidates if key in candidate.model_fields]
            candidates = [inner for field in fields for inner in _models_in(field.annotation)]
    return [key for candidate in candidates for key in candidate.model_fields]


def _has_tag(model: type[BaseModel], tag: str) -> bool:
    return any(tag in get_args(field.annotation) for field in model.model_fields.values())


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


class _DocumentParser:
    """Builds a document from the YAML parser's events, within limits on nesting and on what aliases expand to."""

    def __init__(self, origin: YamlOrigin) -> None:
        self._file = origin.file
        self._text = origin.text
        self._next_event = yaml.parse(origin.text, _LOADER).__next__
        # The value of each anchor, and how many values it holds in all.
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._value_count = 0
        self._aliased_count = 0

    def parse(self) -> Any:
        self._next_event()  # the start of the stream
        if not isinstance(self._next_event(), yaml.DocumentStartEvent):
            return None
        value = self._value(self._next_event(), depth=0)
        self._next_event()  # the end of the document
        event = self._next_event()
        if isinstance(event, yaml.DocumentStartEvent):
            raise self._error(event, "a file holds one document, and a second starts here")
        return value

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(cause, self._file, event.start_mark.line + 1)

    def _value(self, event: Any, depth: int) -> Any:
        """Read the value that starts with this event."""
        event_type = type(event)
        if event_type is yaml.AliasEvent:
            return self._aliased_value(event)
        if event.tag and event.tag.rpartition(":")[2] not in _ALLOWED_TAGS:
            raise self._error(event, f"the tag {event.tag} is not allowed")
        count_before = self._value_count
        self._value_count += 1
        value: Any
        if event_type is yaml.ScalarEvent:
            value = None if event.value in _NULLS and not event.style else event.value
        elif depth >= MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels")
        elif event_type is yaml.SequenceStartEvent:
            value = []
            while type(item := self._next_event()) is not yaml.SequenceEndEvent:
                value.append(self._value(item, depth + 1))
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._value_count - count_before
        return value

    def _aliased_value(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"the alias *{event.anchor} has no finished anchor above it")
        value, size = self._anchors[event.anchor]
        self._value_count += size
        self._aliased_count += size
        if self._aliased_count > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases stand for more than the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        """Read keys and values up to the end of a mapping. A key with no value counts as left out."""
        mapping: dict[str, Any] = {}
        while type(event := self._next_event()) is not yaml.MappingEndEvent:
            if type(event) is not yaml.ScalarEvent:
                raise self._error(event, "a key must be plain text")
            key = event.value.lower()
            if key in mapping:
                raise self._error(event, f"the key {key!r} stands twice")
            mapping[key] = self._value(self._next_event(), depth)
            if mapping[key] is None:
                self._refuse_stray_text(event, key)
            if key == "<<" and not isinstance(mapping[key], dict):
                raise self._error(event, "`<<` takes one alias of keys and values")
        merged = mapping.pop("<<", {}) | mapping
        return {key: value for key, value in merged.items() if value is not None}

    def _refuse_stray_text(self, event: Any, key: str) -> None:
        """Refuse a key without a value that was not meant as a key, as in `{x: 1,5}` and `{x:1}`."""
        if key.isdecimal():
            raise self._error(event, f"stray {key!r}: write decimals with a point, not a comma")
        if _COLON.match(self._text, event.end_mark.index):
            return
        if ":" in key:
            advice = "put a space after the colon"
        else:
            advice = "give it a value, or put quotes around a text that holds a comma"
        raise self._error(event, f"stray {key[:40]!r}: {advice}")
