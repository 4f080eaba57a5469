"""Makes the JSON Schemas from the pydantic records that read the files. They are in draft 7, which every editor knows.

A schema checks keys, types and ranges. Only the readers can tell whether a name exists, and which keys go together.
"""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import CoreModeRef, CoreRef, DefsRef, GenerateJsonSchema, JsonSchemaValue

from ....ems.findings import RULES
from ....emulator.devices.registry import MODELS
from ....grid.feeder.records import FeederNetwork, VoltageModel
from ....grid.formats.security_file import SecurityFile
from ....grid.records.network import Dynamics, Network
from ....grid.records.schema import one_or_more
from ...events import HandleAlarm
from ...expectations.conditions import Condition
from ..scenario import Plan
from .meanings import description, record_name

KINDS: dict[str, tuple[type[BaseModel], ...]] = {
    "case": (Network, FeederNetwork),
    "scenario": (Plan,),
    "security": (SecurityFile,),
}
Schema = JsonSchemaValue
# A part of a schema that is shorter than this, in characters, is written on one line.
ONE_LINE_LENGTH = 80


def schema_text(kind: str) -> str:
    """Return the JSON Schema of a kind of file, which is a key of `KINDS`."""
    for record in KINDS[kind]:
        record.model_rebuild()  # pydantic builds a record only when it is first used
    generator = _SchemaGenerator(ref_template="#/definitions/{model}")
    roots, definitions = generator.generate_definitions(
        [(record, "validation", record.__pydantic_core_schema__) for record in KINDS[kind]]
    )
    schema: Schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"A gridloop {kind} file"}
    if kind == "case":
        grid, feeder = roots.values()
        is_feeder = {"anyOf": [{"required": ["kind"]}, {"required": ["sources"]}]}
        schema |= {"if": is_feeder, "then": feeder, "else": grid}
    else:
        schema["allOf"] = list(roots.values())
    schema["definitions"] = definitions
    return _format_json(schema, indent="") + "\n"


def _format_json(value: Any, indent: str) -> str:
    """Return the value as JSON, with each key of a record on a line of its own."""
    if isinstance(value, list):
        return "[" + ", ".join(_format_json(item, indent) for item in value) + "]"
    if not isinstance(value, dict) or "description" in value or len(json.dumps(value)) < ONE_LINE_LENGTH:
        return json.dumps(value)
    lines = (f"{indent}  {json.dumps(key)}: {_format_json(item, indent + '  ')}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _one_of_words(words: Iterable[str]) -> Schema:
    """Return the schema of a choice of words. An editor offers them as written, and accepts any letter case."""
    choices = list(words)
    patterns = (re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", word.lower()) for word in choices)
    return {"anyOf": [{"enum": choices}, {"type": "string", "pattern": f"^({'|'.join(patterns)})$"}]}


def _chosen_by_tag(tag: str, choices: Mapping[str, Schema]) -> list[Schema]:
    """Return rules that apply the schema which the value of the key `tag` names.

    With `oneOf`, an editor would report the faults of every choice, and not only of the one that was made.
    """
    return [
        {"if": {"required": [tag], "properties": {tag: _one_of_words([word])}}, "then": schema}
        for word, schema in choices.items()
    ]


def _or_null(schema: Schema) -> Schema:
    """Return the schema with null allowed, since a key with no value counts as left out."""
    if "type" in schema:
        return schema | {"type": [*one_or_more(schema["type"]), "null"]}
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}


class _SchemaGenerator(GenerateJsonSchema):
    """Extends pydantic's generator with the shorthands that the readers accept, and with the meaning of each key."""

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def get_defs_ref(self, core_mode_ref: CoreModeRef) -> DefsRef:
        """Name a record by its kind of case and its class, so that moving it in the source changes no schema."""
        module, _, name = core_mode_ref[0].rpartition(".")
        return super().get_defs_ref((CoreRef(record_name(module, name)), core_mode_ref[1]))

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        inner = _or_null(self.generate_inner(schema["schema"]))
        default = schema.get("default")
        if default in (None, "", ()):
            return inner
        return inner | {"default": self.encode_default(default)}

    def str_schema(self, schema: Any) -> Schema:
        """Accept any scalar as text, as the readers do, so that `7` and `true` can be names."""
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def bool_schema(self, schema: Any) -> Schema:
        """Accept 0 and 1 too, as other programs' files have them, and the booleans of YAML 1.1, such as `yes`."""
        return {"type": ["boolean", "integer", "string"], "minimum": 0, "maximum": 1, "pattern": "^(yes|no|on|off)$"}

    def literal_schema(self, schema: Any) -> Schema:
        return _one_of_words(schema["expected"])

    def enum_schema(self, schema: Any) -> Schema:
        return _one_of_words(member.value for member in schema["members"])

    def tuple_schema(self, schema: Any) -> Schema:
        """Replace `prefixItems`, which draft 7 lacks. The items of every tuple in a record are of one type."""
        json_schema = super().tuple_schema(schema)
        if "prefixItems" in json_schema:
            json_schema["items"] = json_schema.pop("prefixItems")[0]
        return json_schema

    def function_before_schema(self, schema: Any) -> Schema:
        """Accept two shorthands: a single item for a list, and a word for the voltage model of a feeder's load."""
        inner = super().function_before_schema(schema)
        if schema["function"]["function"] is one_or_more:
            return {"anyOf": [inner, inner["items"]]}
        if VoltageModel.__name__ in inner.get("$ref", ""):
            return {"anyOf": [inner, *_one_of_words(("power", "current", "impedance"))["anyOf"]]}
        return inner

    def tagged_union_schema(self, schema: Any) -> Schema:
        tag = schema["discriminator"]
        choices = {word: self.generate_inner(choice) for word, choice in schema["choices"].items()}
        return {
            "type": "object",
            "required": [tag],
            "properties": {tag: _one_of_words(choices)},
            "allOf": _chosen_by_tag(tag, choices),
        }

    def model_schema(self, schema: Any) -> Schema:
        """Describe each key of a record, and list the choices that only a registry or a table knows."""
        record = schema["cls"]
        json_schema = super().model_schema(schema)
        keys = json_schema["properties"]
        if record is Dynamics:
            keys |= {slot: _or_null(self._device_schema(slot)) for slot in keys}
        elif record in (Condition, HandleAlarm):
            keys["finding"] = _or_null(_one_of_words(RULES))
        elif record is Plan:
            rule = keys["alarms"]["additionalProperties"]
            keys["alarms"] = _or_null(
                {"type": "object", "properties": dict.fromkeys(RULES, rule), "additionalProperties": False}
            )
        if "version" in keys:
            keys["version"] = {"enum": list(range(1, record.model_fields["version"].default + 1))}
            json_schema["required"] = ["version", *json_schema.get("required", ())]
        json_schema["properties"] = {
            key: {"description": description(record, key)} | key_schema for key, key_schema in keys.items()
        }
        json_schema.pop("description", None)
        return json_schema | {"title": record_name(record.__module__, record.__name__)}

    def _device_schema(self, slot: str) -> Schema:
        """Return the schema of a generator's machine, exciter, governor or stabiliser.

        It also accepts a model that gridloop lacks, with any parameters, since a case may have `substitute` set.
        """
        choices = {
            name: self._parameters_schema(name, model.parameters)
            for name, model in MODELS.items()
            if model.parameters.slot == slot
        }
        model_key = {"description": f"The {slot} model.", "anyOf": [{"enum": list(choices)}, {"type": "string"}]}
        return {
            "type": "object",
            "required": ["model"],
            "properties": {"model": model_key},
            "allOf": _chosen_by_tag("model", choices),
        }

    def _parameters_schema(self, name: str, parameters: type[BaseModel]) -> Schema:
        """Return the schema of one dynamic model. The docstring of its module, with the equations, describes it."""
        keys = parameters.model_json_schema(schema_generator=type(self))["properties"]
        model_key = {"description": inspect.getdoc(inspect.getmodule(parameters)) or name}
        return {"properties": {"model": model_key, **keys}, "additionalProperties": False}
