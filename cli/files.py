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
from .output import check_target, format_number, print_json, print_messages, print_table, printable, save_case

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
        if "buses" in document:
            kind = "case"
        elif "objectives" in document:
            kind = "drill"
        else:
            kind = "scenario"
        return {"name": name, "kind": kind, "description": document["description"]}

    bundled = {"cases": bundled_cases(), "scenarios": bundled_scenarios()}
    groups = {group: [entry_of(name, path) for name, path in files.items()] for group, files in bundled.items()}
    if as_json:
        print_json(dict(groups))
        return
    rows = (tuple(entry.values()) for entries in groups.values() for entry in entries)
    print_table(("name", "kind", "description"), rows, text_columns=3)


def check(grid: Model, as_json: bool) -> None:
    """Print what was read of a case, what looks wrong in it, and whether its power flow converges."""
    network = grid.network
    inspection = inspect_case(grid)
    flow = inspection.flow
    areas: list[tuple[str, str, float | None, float | None]] = []
    findings = {
        "approximated": network.approximated,
        "ignored": network.ignored,
        "lacking_models": (),
        "invalid_models": (),
        "unused": network.unused,
        "suspect": inspection.suspect,
    }
    if isinstance(grid, Grid) and isinstance(flow, PowerFlow):
        findings["lacking_models"] = tuple(map(str, lacking_models(grid)))
        findings["invalid_models"] = tuple(map(str, refused_models(grid, flow)))
        findings["suspect"] += tuple(f"out of service: {error}" for error in invalid_models(grid, in_service=False))
        areas = [
            (area.id, area.name, area.export_mw, inspection.exports_mw.get(area.id)) for area in grid.network.areas
        ]
    if as_json:
        exports = [dict(zip(("id", "name", "scheduled_export_mw", "export_mw"), row, strict=True)) for row in areas]
        solved = {"converged": flow.converged, "failure": flow.failure, "notes": (*network.notes, *flow.notes)}
        print_json({"name": network.name, "read": inspection.counts, **findings, **solved, "areas": exports})
        return
    counts = ", ".join(f"{what.replace('_', ' ')} {count:,}" for what, count in inspection.counts.items() if count)
    solution = f"Converged in {flow.iterations} iterations." if flow.converged else f"No solution: {flow.failure}."
    _print_section("Read", (*filter(None, (network.description, f"{counts}.")), *network.notes))
    for key, heading in _HEADINGS.items():
        if findings[key] or key in ("approximated", "ignored", "suspect"):
            _print_section(heading, findings[key] or ("nothing",))
    _print_section("Power flow", (solution, *flow.notes))
    if len(areas) > 1 and flow.converged:
        rows = [(area, name, _format_mw(scheduled), _format_mw(actual)) for area, name, scheduled, actual in areas]
        print_table(("area", "name", "scheduled MW", "AC export MW"), rows, text_columns=2)


def convert(grid: Model, source: str, target: Path | None, as_json: bool) -> None:
    """Write a case as YAML, to `target` or else to standard output."""
    if target is None and as_json:
        raise InputError("with --json, name the file to write")
    print_messages(*grid.network.caveats)
    if target is None:
        write_case(sys.stdout, grid.network)
        return
    check_target(target, source, ".yaml", ".yml")
    save_case(target, grid.network)
    if as_json:
        print_json({"file": str(target), "buses": len(grid.buses)})


def _format_mw(p_mw: float | None) -> str:
    return "-" if p_mw is None else format_number(p_mw, 1)


def _print_section(heading: str, lines: tuple[str, ...]) -> None:
    print(heading, *(f"  {printable(line)}" for line in lines), "", sep="\n")
