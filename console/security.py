"""The monitor's results, cut down to what the security panel shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..monitor.live.assessor import AssessmentReport
from ..monitor.live.scheduler import SecurityStatus

MAX_ROWS = 6
_COLUMNS = {
    "n-1": ("name", "judged", "secure", "converged", "v_min_pu", "max_loading_pct", "lost_load_mw"),
    "transient": ("name", "stable", "splits", "cause", "peak_angle_deg", "cct_s"),
    "modes": ("hz", "damping_pct", "shape"),
}


def security_panel(status: SecurityStatus, assessments: Sequence[str]) -> dict[str, Any]:
    """Return the system's state and each assessment's latest report, which is None until it has made one."""
    reports: dict[str, dict[str, Any] | None] = dict.fromkeys(assessments)
    for name in assessments:
        report = status.reports.get(name)
        if report:
            reports[name] = report.to_json() | {"stale": name in status.stale, "rows": _table_rows(report)}
    return {"state": status.state, "reports": reports}


def _table_rows(report: AssessmentReport) -> list[dict[str, Any]]:
    """Return the rows of a report's table, the worst first."""
    detail = report.detail
    name = report.name
    if not detail:
        return []
    if name == "redispatch":
        return list(detail["commands"])
    if name == "voltage":
        curves = detail["voltage"]["pv_curves"][:MAX_ROWS]
        return [{"bus": curve["bus"], "now_pu": curve["vm_pu"][0], "nose_pu": curve["vm_pu"][-1]} for curve in curves]
    if name == "transfer":
        return [{key: detail.get(key) for key in ("base_mw", "static_mw", "secure_mw", "flows")}]
    if name == "n-1":
        rows = sorted([*detail["n1"], *detail["n1_other"]], key=lambda row: (not row["judged"], row["rank"]))
    elif name == "modes":
        rows = detail["modes"]
    else:
        rows = detail["transient"]["contingencies"]
    return [{key: row.get(key) for key in _COLUMNS[name]} for row in rows[:MAX_ROWS]]
