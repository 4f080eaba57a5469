"""The output of the commands on case files."""

from __future__ import annotations

import sys
from pathlib import Path

from ..emulator.devices.selection import invalid_models, lacking_models
from ..emulator.plant import refused_models
from ..grid import Grid, InputError, PowerFlow, inspect_case, write_case
from ..grid.cases import Model, bundled_cases
from ..grid.formats.yaml_file import read_document
from ..scenarios.definition.scenario import bundled_scenarios
from .output import check_target, number, print_json, print_table, printable, save_case, say

_HEADINGS = {
    "approximated": "Approximated",
    "ignored": "Ignored",
    "lacking_models": "Dynamic models that the plant lacks (--substitute lets it run)",
    "invalid_models": "Dynamic models that the plant refuses",
    "unused": "Not used, and without electrical effect",
    "suspect": "Looks wrong",
}


def list_bundled(as_json: bool) -> None:
    def entry_of(name: str, path: Path) -> dict[str, str]:
        document = read_document(path)[1]
        kind = "case" if "buses" in document else "drill" if "objectives" in document else "scenario"
        return {"name": name, "kind": kind, "description": document["description"]}

    bundled = {"cases": bundled_cases(), "scenarios": bundled_scenarios()}
    groups = {group: [entry_of(*each) for each in files.items()] for group, files in bundled.items()}
    if as_json:
        return print_json(dict(groups))
    rows = (tuple(entry.values()) for entries in groups.values() for entry in entries)
    print_table(("name", "kind", "description"), rows, 3)


def check(grid: Model, as_json: bool) -> None:
    network, found = grid.network, inspect_case(grid)
    flow, areas = found.flow, list[tuple[str, str, float | None, float | None]]()
    lists = {
        "approximated": network.approximated,
        "ignored": network.ignored,
        "lacking_models": (),
        "invalid_models": (),
        "unused": network.unused,
        "suspect": found.suspect,
    }
    if isinstance(grid, Grid) and isinstance(flow, PowerFlow):
        lists["lacking_models"] = tuple(map(str, lacking_models(grid)))
        lists["invalid_models"] = tuple(map(str, refused_models(grid, flow)))
        lists["suspect"] += tuple(f"out of service: {error}" for error in invalid_models(grid, in_service=False))
        areas = [(a.id, a.name, a.export_mw, found.exports_mw.get(a.id)) for a in grid.network.areas]
    if as_json:
        exports = [dict(zip(("id", "name", "scheduled_export_mw", "export_mw"), row, strict=True)) for row in areas]
        solved = {"converged": flow.converged, "failure": flow.failure, "notes": (*network.notes, *flow.notes)}
        return print_json({"name": network.name, "read": found.counts, **lists, **solved, "areas": exports})
    counts = ", ".join(f"{what.replace('_', ' ')} {count:,}" for what, count in found.counts.items() if count)
    solution = f"Converged in {flow.iterations} iterations." if flow.converged else f"No solution: {flow.failure}."
    _section("Read", (*filter(None, (network.description, f"{counts}.")), *network.notes))
    for key, heading in _HEADINGS.items():
        if lists[key] or key in ("approximated", "ignored", "suspect"):
            _section(heading, lists[key] or ("nothing",))
    _section("Power flow", (solution, *flow.notes))
    if len(areas) > 1 and flow.converged:
        rows = ((area, name, *("-" if mw is None else number(mw, 1) for mw in both)) for area, name, *both in areas)
        print_table(("area", "name", "scheduled MW", "AC export MW"), rows, 2)


def convert(grid: Model, source: str, target: Path | None, as_json: bool) -> None:
    if target is None and as_json:
        raise InputError("with --json, name the file to write")
    say(*grid.network.caveats)
    if target is None:
        return write_case(sys.stdout, grid.network)
    check_target(target, source, ".yaml", ".yml")
    save_case(target, grid.network)
    if as_json:
        print_json({"file": str(target), "buses": len(grid.buses)})


def _section(heading: str, lines: tuple[str, ...]) -> None:
    print(heading, *(f"  {printable(line)}" for line in lines), "", sep="\n")
