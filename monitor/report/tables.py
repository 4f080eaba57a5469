"""The tables of an assessment and of a transfer limit."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...grid.errors import some
from ..assessments.modal import ModalResult, largest
from ..assessments.n1 import StaticResult
from ..assessments.results import down
from ..assessments.study import Assessment
from ..assessments.transient import LONGEST_FAULT_S, Swing, TransientResult
from ..transfer import Transfer

# The cells that say that something is wrong.
BAD = ("INSECURE", "UNSTABLE", "SPLITS")


class Table(NamedTuple):
    """The first row is the header, and the first `text_columns` hold words."""

    rows: list[tuple[str, ...]]
    text_columns: int


def verdicts(assessment: Assessment) -> Table:
    rows = [(result.name, _word(result.secure), result.text) for result in assessment.results]
    if assessment.n1 and assessment.n1.present:
        rows.insert(0, ("limits", _word(False), f"before any outage: {some(assessment.n1.present, 3)}"))
    return Table([("assessment", "verdict", "why"), *rows], 3)


def outages(result: StaticResult, most: int) -> Table:
    """Those that decide the verdict come first."""
    deciding = {each.outage for each in result.deciding}
    ordered = sorted(result.outages, key=lambda each: each.outage not in deciding)[:most]
    rows = [
        (
            each.outage.name,
            _word(each.secure) if each.outage in deciding else "not judged",
            each.text,
            *(_number(*pair) for pair in ((each.v_min_pu, 3), (each.max_loading_pct, 0), (each.severity, 2))),
        )
        for each in ordered
    ]
    return Table([("outage", "verdict", "what happens", "lowest pu", "loading %", "severity"), *rows], 3)


def swings(result: TransientResult, most: int) -> Table:
    rows = [
        (
            swing.outage.name,
            _swing_word(swing),
            swing.generator,
            _number(swing.peak_deg, 0),
            _number(swing.outage.clearing_s * 1e3 if swing.outage.fault else None, 0),
            "over " * (swing.cct_s == LONGEST_FAULT_S) + _number(swing.cct_s and swing.cct_s * 1e3, 0),
        )
        for swing in result.swings[:most]
    ]
    return Table([("contingency", "verdict", "generator", "furthest deg", "cleared ms", "critical ms"), *rows], 3)


def modes(result: ModalResult) -> Table:
    rows = []
    for mode in result.modes:
        parts = [(name, part) for name, part in largest(mode) if abs(part) > 0.2]
        sides = [some([name for name, part in parts if sign * part.real > 0], 3) for sign in (1, -1)]
        what = (
            " against ".join(filter(None, sides))
            if mode.electromechanical
            else f"control: {next(iter(mode.participation))}"
        )
        rows.append((what, f"{mode.hz:.3f}", down(mode.damping_pct, 2)))
    return Table([("mode of", "Hz", "damping %"), *rows], 1)


def conclusion(transfer: Transfer) -> list[str]:
    boundary, base = transfer.boundary, transfer.base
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
    rows = [
        (
            str(k),
            trial.phase,
            _word(trial.secure),
            ", ".join(result.name for result in trial.failed),
            _number(trial.transfer_mw, 1),
            down(trial.load_margin_pct, 1),
            down(trial.damping_pct, 2),
        )
        for k, trial in enumerate((transfer.base, *transfer.iterations))
    ]
    return Table([("iteration", "set by", "verdict", "fails", "MW", "load margin %", "damping %"), *rows], 4)


def dispatch(transfer: Transfer) -> Table:
    columns = (("base_mw", 1), ("p_mw", 1), ("q_mvar", 1), ("vm_pu", 3))
    rows = [
        (each["generator"], *(_number(each[key], digits) for key, digits in columns))
        for each in transfer.set_points()["dispatch"]
    ]
    return Table([("generator", "MW now", "MW at the limit", "Mvar", "V pu"), *rows], 1)


def other_set_points(transfer: Transfer) -> Table:
    moved = transfer.set_points()
    rows = [(each["point"], f"{each['base']:.4f}", f"{each['value']:.4f}") for each in moved["taps"]]
    rows += [
        (f"converter {each['name']}, MW", f"{each['base_mw']:.1f}", f"{each['p_mw']:.1f}")
        for each in moved["converters"]
    ]
    return Table([("also moved", "now", "at the limit"), *rows], 1)


def _word(secure: bool) -> str:
    return "secure" if secure else "INSECURE"


def _swing_word(swing: Swing) -> str:
    if swing.stable:
        return "stable, splits" if swing.splits else "stable"
    return "SPLITS" if swing.splits else "UNSTABLE"


def _number(value: float | None, digits: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{round(value, digits) + 0.0:.{digits}f}"
