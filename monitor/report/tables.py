"""Builds the tables of an assessment and of a transfer limit."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.errors import list_some
from ..assessments.modal import ModalResult, dominant_generators
from ..assessments.n1 import StaticResult
from ..assessments.results import format_rounded_down
from ..assessments.study import Assessment
from ..assessments.transient import LONGEST_FAULT_S, Swing, TransientResult
from ..transfer import Transfer

# The cell texts that are highlighted as failures.
BAD = ("INSECURE", "UNSTABLE", "SPLITS")


class Table(NamedTuple):
    """Rows of text. The first row is the header. The first `text_columns` columns hold words, and the rest numbers."""

    rows: list[tuple[str, ...]]
    text_columns: int


def verdicts(assessment: Assessment) -> Table:
    """Return a row for each assessment, and one for any limits that are violated before an outage."""
    rows = [(result.name, _verdict(result.secure), result.text) for result in assessment.results]
    if assessment.n1 and assessment.n1.present:
        rows.insert(0, ("limits", _verdict(False), f"before any outage: {list_some(assessment.n1.present, 3)}"))
    return Table([("assessment", "verdict", "why"), *rows], 3)


def outages(result: StaticResult, max_rows: int) -> Table:
    """Return the worst outages of an N-1 result. Those that decide the verdict come first."""
    deciding = {entry.outage for entry in result.deciding}
    ordered = sorted(result.outages, key=lambda entry: entry.outage not in deciding)[:max_rows]
    rows = [
        (
            entry.outage.name,
            _verdict(entry.secure) if entry.outage in deciding else "not judged",
            entry.text,
            *(_number(*pair) for pair in ((entry.v_min_pu, 3), (entry.max_loading_pct, 0), (entry.severity, 2))),
        )
        for entry in ordered
    ]
    return Table([("outage", "verdict", "what happens", "lowest pu", "loading %", "severity"), *rows], 3)


def swings(result: TransientResult, max_rows: int) -> Table:
    """Return the worst contingencies of a transient result."""
    rows = [
        (
            swing.outage.name,
            _swing_verdict(swing),
            swing.generator,
            _number(swing.peak_deg, 0),
            _number(swing.outage.clearing_s * 1e3 if swing.outage.fault else None, 0),
            _critical_time(swing),
        )
        for swing in result.swings[:max_rows]
    ]
    return Table([("contingency", "verdict", "generator", "furthest deg", "cleared ms", "critical ms"), *rows], 3)


def modes(result: ModalResult) -> Table:
    """Return the least damped modes, each with the generators that swing against each other in it."""
    rows = []
    for mode in result.modes:
        parts = [(name, part) for name, part in dominant_generators(mode) if abs(part) > 0.2]
        sides = [list_some([name for name, part in parts if sign * part.real > 0], 3) for sign in (1, -1)]
        if mode.electromechanical:
            description = " against ".join(filter(None, sides))
        else:
            description = f"control: {next(iter(mode.participation))}"
        rows.append((description, f"{mode.hz:.3f}", format_rounded_down(mode.damping_pct, 2)))
    return Table([("mode of", "Hz", "damping %"), *rows], 1)


def conclusion(transfer: Transfer) -> list[str]:
    """Return the sentences that state a transfer limit."""
    boundary = transfer.boundary
    base = transfer.base
    lines = [
        f"From area {boundary.from_area} to area {boundary.to_area}, at the {boundary.metered} end: "
        f"{base.transfer_mw:.1f} MW now, which is {'secure' if base.secure else 'not secure'}.",
        f"The static limit is {transfer.static_mw:.1f} MW.",
    ]
    if transfer.secure_mw is None:
        return [*lines, f"No transfer was found secure: {transfer.reason}."]
    return [
        *lines,
        f"The secure limit is {transfer.secure_mw:.1f} MW, limited by {transfer.limited_by}: {transfer.reason}.",
    ]


def iterations(transfer: Transfer) -> Table:
    """Return a row for each operating point that the transfer search has tried."""
    rows = [
        (
            str(k),
            trial.phase,
            _verdict(trial.secure),
            ", ".join(result.name for result in trial.failed),
            _number(trial.transfer_mw, 1),
            format_rounded_down(trial.load_margin_pct, 1),
            format_rounded_down(trial.damping_pct, 2),
        )
        for k, trial in enumerate((transfer.base, *transfer.iterations))
    ]
    return Table([("iteration", "set by", "verdict", "fails", "MW", "load margin %", "damping %"), *rows], 4)


def dispatch(transfer: Transfer) -> Table:
    """Return each generator's output now and at the secure limit."""
    columns = (("base_mw", 1), ("p_mw", 1), ("q_mvar", 1), ("vm_pu", 3))
    rows = [
        (entry["generator"], *(_number(entry[key], digits) for key, digits in columns))
        for entry in transfer.set_points()["dispatch"]
    ]
    return Table([("generator", "MW now", "MW at the limit", "Mvar", "V pu"), *rows], 1)


def other_set_points(transfer: Transfer) -> Table:
    """Return the taps and the DC orders that have moved at the secure limit."""
    moved = transfer.set_points()
    rows = [(entry["point"], f"{entry['base']:.4f}", f"{entry['value']:.4f}") for entry in moved["taps"]]
    rows += [
        (f"converter {entry['name']}, MW", f"{entry['base_mw']:.1f}", f"{entry['p_mw']:.1f}")
        for entry in moved["converters"]
    ]
    return Table([("also moved", "now", "at the limit"), *rows], 1)


def _verdict(secure: bool) -> str:
    return "secure" if secure else "INSECURE"


def _swing_verdict(swing: Swing) -> str:
    if swing.stable:
        return "stable, splits" if swing.splits else "stable"
    return "SPLITS" if swing.splits else "UNSTABLE"


def _critical_time(swing: Swing) -> str:
    if swing.cct_s is None:
        return "-"
    milliseconds = _number(swing.cct_s * 1e3, 0)
    return f"over {milliseconds}" if swing.cct_s == LONGEST_FAULT_S else milliseconds


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}"
