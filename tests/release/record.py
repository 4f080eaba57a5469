"""Add what is new to the lists in `promised/`, and rewrite the schemas. Nothing is ever taken from a list."""

import json
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from release.face import HERE, KINDS, RECORD, SURFACES, promised, schema


def paragraph(subject, facts):
    """YAML, with no line break inside a fact."""
    lines = [f"{subject}: ["]
    for fact in (json.dumps(fact) if re.search(r"[][,:]|^[*]", fact) else fact for fact in facts):
        if len(lines[-1]) + len(fact) > 118:
            lines.append("  ")
        lines[-1] += f"{fact}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + "]\n"


if __name__ == "__main__":
    for kind in KINDS:
        (HERE.parents[1] / "docs" / "schemas" / f"{kind}.schema.json").write_text(schema(kind), "utf-8", newline="\n")
    for surface, facts in SURFACES.items():
        before, subjects = promised(surface), {}
        for subject, fact in (every := dict.fromkeys((*before, *facts()))):
            subjects.setdefault(subject, []).append(fact)
        text = "".join(paragraph(*each) for each in subjects.items())
        (HERE / "promised" / f"{surface}.yaml").write_text(f"# Written by `{RECORD}`.\n{text}", "utf-8", newline="\n")
        print(f"{surface}: {len(every) - len(before)} added")
