"""JSON Schemas of the YAML formats, for editors."""

from .generator import KINDS, schema_text

__all__ = ["KINDS", "schema_text"]
