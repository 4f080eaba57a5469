"""Write the generated parts of the manual: the reference tables, the diagrams of the bundled cases and the schemas.

Run it as `python docs/generate.py`. docs/develop/manual.md describes the comments that mark a table's place in a page.
"""

import re
import shlex
from pathlib import Path

from generators import diagrams, key_tables, other_tables

from gridloop.scenarios.definition.schemas import KINDS, schema_text

DOCS = Path(__file__).parent
GENERATED = re.compile(r"^<!-- generated: (.*) -->\n(?s:.*?)<!-- end -->$", re.MULTILINE)
TABLES = {
    "keys": key_tables.keys,
    "commands": other_tables.commands,
    "options": other_tables.options,
    "point-kinds": other_tables.point_kinds,
    "alarm-rules": other_tables.alarm_rules,
    "dynamic-models": other_tables.dynamic_models,
}


def parse_marker(marker):
    """Split the text of a marker into the table's name, its arguments, and its `name=a,b` settings."""
    name, *words = shlex.split(marker)
    arguments = []
    settings = {}
    for word in words:
        if "=" in word:
            setting, _, values = word.partition("=")
            settings[setting] = values.split(",")
        else:
            arguments.append(word)
    return name, arguments, settings


def with_current_tables(text):
    """Return the text of a page with each of its generated tables made anew."""

    def regenerate(match):
        name, arguments, settings = parse_marker(match[1])
        return f"<!-- generated: {match[1]} -->\n{TABLES[name](*arguments, **settings)}<!-- end -->"

    return GENERATED.sub(regenerate, text)


def current_files():
    """Yield the path of each page, diagram and schema, with the text that it should have."""
    for page in sorted(DOCS.glob("*/*.md")):
        yield page, with_current_tables(page.read_text(encoding="utf-8"))
    for name, svg in diagrams.all_diagrams():
        yield DOCS / "images" / f"{name}.svg", svg
    for kind in KINDS:
        yield DOCS / "schemas" / f"{kind}.schema.json", schema_text(kind)


def outdated_files():
    """Return the new text of each file that is missing or out of date, by its path."""
    return {path: text for path, text in current_files() if not path.exists() or path.read_text("utf-8") != text}


if __name__ == "__main__":
    for path, text in outdated_files().items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"wrote {path.relative_to(DOCS.parent)}")
