"""The schemas, made from the records that read the files. They are in draft 7, which every editor knows.

They check keys, types and ranges. Whether a name exists, and which keys go together, only the readers can tell.
"""

from __future__ import annotations

import inspect
import json
import re
from collections.abc import Iterable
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
from .meanings import meaning, record_name

KINDS: dict[str, tuple[type[BaseModel], ...]] = {
    "case": (Network, FeederNetwork),
    "scenario": (Plan,),
    "security": (SecurityFile,),
}
Schema = JsonSchemaValue


def schema_text(kind: str) -> str:
    for model in KINDS[kind]:
        model.model_rebuild()  # a record is built only when it is first used
    generator = _Generator(ref_template="#/definitions/{model}")
    roots, records = generator.generate_definitions(
        [(m, "validation", m.__pydantic_core_schema__) for m in KINDS[kind]]
    )
    first, *others = roots.values()
    is_feeder = {"anyOf": [{"required": ["kind"]}, {"required": ["sources"]}]}
    schema = {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": f"A gridloop {kind} file",
        **({"if": is_feeder, "then": others[0], "else": first} if others else {"allOf": [first]}),
    }
    return _text(schema | {"definitions": records}, "") + "\n"


def _text(value: Any, indent: str) -> str:
    """One key of a record a line."""
    if not isinstance(value, dict) or "description" in value or len(json.dumps(value)) < 80:
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            return "[" + ", ".join(_text(each, indent) for each in value) + "]"
        return json.dumps(value)
    lines = (f"{indent}  {json.dumps(key)}: {_text(item, indent + '  ')}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _words(words: Iterable[str]) -> Schema:
    """An editor offers them as they are written here, and takes them in any letter case."""
    listed = list(words)
    spelt = (re.sub("[a-z]", lambda letter: f"[{letter[0]}{letter[0].upper()}]", word.lower()) for word in listed)
    return {"anyOf": [{"enum": listed}, {"type": "string", "pattern": f"^({'|'.join(spelt)})$"}]}


def _by_tag(tag: str, choices: Iterable[tuple[Iterable[str], Schema]]) -> list[Schema]:
    """Unlike `oneOf`, this has an editor report only the faults of the choice that was made."""
    return [{"if": {"required": [tag], "properties": {tag: _words(words)}}, "then": then} for words, then in choices]


def _or_empty(schema: Schema) -> Schema:
    """A key with no value counts as left out."""
    if "type" in schema:
        return schema | {"type": [*one_or_more(schema["type"]), "null"]}
    return {"anyOf": [*schema.get("anyOf", [schema]), {"type": "null"}]}


class _Generator(GenerateJsonSchema):
    """pydantic's, with the shorthands that the readers take and the meaning of each key."""

    def sort(self, value: Schema, parent_key: str | None = None) -> Schema:
        return value

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def get_defs_ref(self, core_mode_ref: CoreModeRef) -> DefsRef:
        """Records that share a name are told apart by their kind of case, and not by where they are in the source."""
        module, _, name = core_mode_ref[0].rpartition(".")
        return super().get_defs_ref((CoreRef(record_name(module, name)), core_mode_ref[1]))

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        inner, default = _or_empty(self.generate_inner(schema["schema"])), schema.get("default")
        return inner if default in (None, "", ()) else inner | {"default": self.encode_default(default)}

    def str_schema(self, schema: Any) -> Schema:
        """Every scalar is read as text, so `7` and `true` can be names."""
        return super().str_schema(schema) | {"type": ["string", "number", "boolean"]}

    def bool_schema(self, schema: Any) -> Schema:
        """Also 0 and 1, as other programs' files have them, and the words that only YAML 1.1 takes as such."""
        return {"type": ["boolean", "integer", "string"], "minimum": 0, "maximum": 1, "pattern": "^(yes|no|on|off)$"}

    def literal_schema(self, schema: Any) -> Schema:
        return _words(schema["expected"])

    def enum_schema(self, schema: Any) -> Schema:
        return _words(member.value for member in schema["members"])

    def tuple_schema(self, schema: Any) -> Schema:
        """The items of each are all of one type."""
        found = super().tuple_schema(schema)
        return found | {"items": found.pop("prefixItems")[0]} if "prefixItems" in found else found

    def function_before_schema(self, schema: Any) -> Schema:
        inner = super().function_before_schema(schema)
        if schema["function"]["function"] is one_or_more:
            return {"anyOf": [inner, inner["items"]]}
        if VoltageModel.__name__ in inner.get("$ref", ""):
            return {"anyOf": [inner, *_words(("power", "current", "impedance"))["anyOf"]]}
        return inner

    def tagged_union_schema(self, schema: Any) -> Schema:
        tag, choices = schema["discriminator"], schema["choices"]
        return {
            "type": "object",
            "required": [tag],
            "properties": {tag: _words(choices)},
            "allOf": _by_tag(tag, (([word], self.generate_inner(choice)) for word, choice in choices.items())),
        }

    def model_schema(self, schema: Any) -> Schema:
        record, found = schema["cls"], super().model_schema(schema)
        keys = found["properties"]
        if record is Dynamics:
            keys |= {slot: _or_empty(self._device(slot)) for slot in keys}
        elif record in (Condition, HandleAlarm):
            keys["finding"] = _or_empty(_words(RULES))
        elif record is Plan:
            rule = keys["alarms"]["additionalProperties"]
            keys["alarms"] = _or_empty(
                {"type": "object", "properties": dict.fromkeys(RULES, rule), "additionalProperties": False}
            )
        if "version" in keys:
            keys["version"] = {"enum": list(range(1, record.model_fields["version"].default + 1))}
            found["required"] = ["version", *found.get("required", ())]
        found["properties"] = {key: {"description": meaning(record, key)} | own for key, own in keys.items()}
        found.pop("description", None)
        return found | {"title": record_name(record.__module__, record.__name__)}

    def _device(self, slot: str) -> Schema:
        """A model that the plant lacks may be named too, with any parameters, for a case that lets it substitute."""
        models = {name: model.parameters for name, model in MODELS.items() if model.parameters.slot == slot}
        name = {"description": f"The {slot} model.", "anyOf": [{"enum": list(models)}, {"type": "string"}]}
        choices = (([word], self._parameters(word, parameters)) for word, parameters in models.items())
        return {
            "type": "object",
            "required": ["model"],
            "properties": {"model": name},
            "allOf": _by_tag("model", choices),
        }

    def _parameters(self, name: str, parameters: type[BaseModel]) -> Schema:
        """The model's equations are at the top of its file."""
        keys = parameters.model_json_schema(schema_generator=type(self))["properties"]
        model = {"description": inspect.getdoc(inspect.getmodule(parameters)) or name}
        return {"properties": {"model": model, **keys}, "additionalProperties": False}
