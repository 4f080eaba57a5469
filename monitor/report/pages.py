"""Renders an assessment, or a transfer limit, as one HTML page."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from ...grid.formats.page import heading, page, paragraph, plot, table
from ...grid.records.security import Security
from ..assessments.modal import ModalResult
from ..assessments.n1 import StaticResult
from ..assessments.results import Result
from ..assessments.study import Assessment
from ..assessments.transient import TransientResult
from ..assessments.voltage import VoltageResult
from ..transfer import Transfer
from . import plots, tables

MAX_ROWS = 30
MAX_SWINGS = 2


def assessment_page(assessment: Assessment, title: str) -> str:
    """Return the HTML page of an assessment."""
    criteria = assessment.flow.state.topology.grid.network.security
    parts = [_table(tables.verdicts(assessment)), *map(paragraph, assessment.notes)]
    return page(title, [*parts, *_sections(assessment.results, criteria, "")])


def transfer_page(transfer: Transfer, title: str) -> str:
    """Return the HTML page of a transfer limit, with the assessments at that limit, or else of the base case."""
    criteria = transfer.base.study.grid.network.security
    static = transfer.iterations[0]
    shown = transfer.best or transfer.base
    parts = [*map(paragraph, (*tables.conclusion(transfer), *transfer.notes)), heading("The path to the limit")]
    parts += [plot(plots.transfer_path(transfer, criteria), 480), _table(tables.iterations(transfer))]
    if transfer.best:
        parts += [heading("The dispatch"), _table(tables.dispatch(transfer)), _table(tables.other_set_points(transfer))]
    compared = [
        (f"{name}, {trial.transfer_mw:.0f} MW: {result.swings[0].outage.name}", result.swings[0])
        for name, trial in (("Secure limit" if transfer.best else "Now", shown), ("Static limit", static))
        for result in trial.results
        if isinstance(result, TransientResult) and result.swings
    ]
    if compared:
        parts += [
            heading("Swing curves"),
            plot(plots.swing_curves(compared, shown.study.grid.generators.names, criteria)),
        ]
    others = (result for result in shown.results if not isinstance(result, TransientResult))
    return page(title, [*parts, *_sections(others, criteria, f" at {shown.transfer_mw:.0f} MW")])


def _sections(results: Iterable[Result], criteria: Security, title_suffix: str) -> Iterator[str]:
    """Yield the HTML of a section for each result."""
    for result in results:
        yield heading(_TITLES[result.name] + title_suffix) + paragraph(f"{result.text[0].upper()}{result.text[1:]}.")
        if isinstance(result, StaticResult):
            yield _table(tables.outages(result, MAX_ROWS))
        elif isinstance(result, TransientResult) and result.swings:
            worst = [(swing.outage.name, swing) for swing in result.swings[:MAX_SWINGS]]
            curves = plot(plots.swing_curves(worst, result.generators, criteria))
            yield curves + _table(tables.swings(result, MAX_ROWS))
        elif isinstance(result, VoltageResult):
            yield plot(plots.pv_curves(result, criteria))
        elif isinstance(result, ModalResult) and result.modes:
            yield plot(plots.mode_map(result, criteria)) + _table(tables.modes(result))
            yield heading("Mode shapes" + title_suffix) + plot(plots.mode_shapes(result), 360)


_TITLES = {"n-1": "Outages", "transient": "Swing curves", "voltage": "PV curves", "modes": "Modes"}


def _table(content: tables.Table) -> str:
    """Return a table as HTML, or nothing if it has only its header."""
    return table(*content, tables.BAD) if len(content.rows) > 1 else ""
