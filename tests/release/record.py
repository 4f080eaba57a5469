"""Add what is new to the lists in `promised/`. Nothing is ever taken from a list."""

import json
import re
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from release.face import HERE, RECORD, SURFACES, promised

LINE_LENGTH = 118
NEEDS_QUOTES = re.compile(r"[][,:]|^[*]")


def paragraph(subject, facts):
    """Return a subject's facts as a YAML list, wrapped so that no line break falls inside a fact."""
    lines = [f"{subject}: ["]
    for fact in facts:
        item = json.dumps(fact) if NEEDS_QUOTES.search(fact) else fact
        if len(lines[-1]) + len(item) > LINE_LENGTH:
            lines.append("  ")
        lines[-1] += f"{item}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + "]\n"


def record(surface):
    """Rewrite a surface's file with the facts that it had and those that are new."""
    recorded = promised(surface)
    all_facts = dict.fromkeys((*recorded, *SURFACES[surface]()))
    facts_by_subject = {}
    for subject, fact in all_facts:
        facts_by_subject.setdefault(subject, []).append(fact)
    text = "".join(paragraph(subject, facts) for subject, facts in facts_by_subject.items())
    (HERE / "promised" / f"{surface}.yaml").write_text(f"# Written by `{RECORD}`.\n{text}", "utf-8", newline="\n")
    print(f"{surface}: {len(all_facts) - len(recorded)} added")


if __name__ == "__main__":
    for name in SURFACES:
        record(name)
