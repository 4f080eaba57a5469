"""Cases and other documents written as YAML, one record a line."""

from __future__ import annotations

import re
from typing import Any, TextIO

from ..records.document import Document

# Text that every YAML reader gives back unchanged without quotes.
_PLAIN_SCALAR = re.compile(
    r"[1-9]\d{0,8}|(?!(y|n|yes|no|on|off|true|false|null)$)[a-z][\w.-]*", re.IGNORECASE | re.ASCII
)


def write_case(stream: TextIO, network: Document) -> None:
    """Write a case as YAML, with only the keys that differ from their defaults. It reads back as an equal network."""
    write_document(stream, network.model_dump(include={"version", "kind"}) | network.model_dump(exclude_defaults=True))


def write_document(stream: TextIO, document: dict[str, Any]) -> None:
    """Write a document as YAML. A tuple at its top level becomes a list with one item a line."""
    for key, value in document.items():
        if isinstance(value, tuple):
            stream.write(f"\n{key}:\n")
            stream.writelines(f"  - {_inline(item)}\n" for item in value)
        elif isinstance(value, str) and _suits_literal_block(value):
            lines = value.removesuffix("\n").split("\n")
            stream.write(f"{key}: |\n" if value.endswith("\n") else f"{key}: |-\n")
            stream.writelines(f"  {line}\n" if line else "\n" for line in lines)
        else:
            stream.write(f"{key}: {_inline(value)}\n")


def _suits_literal_block(text: str) -> bool:
    """Return whether the text has several lines, which a literal block would give back exactly."""
    lines = text.removesuffix("\n").split("\n")
    return "\n" in text and all(map(str.isprintable, lines)) and bool(lines[0][:1].strip() and lines[-1].strip())


def _inline(value: Any) -> str:
    """Return a value in YAML's flow style, on one line."""
    if isinstance(value, str):
        return value if _PLAIN_SCALAR.fullmatch(value) else '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, float):
        text = repr(value)
        if "e" in text:
            # YAML 1.1 takes an exponent for text unless there is a point before it.
            return re.sub(r"^(-?\d)e", r"\1.0e", text)
        return text.removesuffix(".0")
    if isinstance(value, dict):
        pairs = (f"{key if key.isidentifier() else _inline(key)}: {_inline(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return "null" if value is None else str(value).lower()


def _escaped(character: str) -> str:
    if character in '"\\':
        return "\\" + character
    return character if character.isprintable() else f"\\U{ord(character):08x}"
