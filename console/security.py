"""The monitor's results, cut down to what the security panel shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ..monitor.live.assessor import AssessmentReport
from ..monitor.live.scheduler import SecurityStatus

WORST = 6
_KEPT = {
    "n-1": ("name", "judged", "secure", "converged", "v_min_pu", "max_loading_pct", "lost_load_mw"),
    "transient": ("name", "stable", "splits", "cause", "peak_angle_deg", "cct_s"),
    "modes": ("hz", "damping_pct", "shape"),
}


def panel(picture: SecurityStatus, assessments: Sequence[str]) -> dict[str, Any]:
    """An assessment that runs, and has not reported yet, is null."""
    reports = {name: picture.reports.get(name) for name in assessments}
    return {
        "state": picture.state,
        "reports": {
            name: report and report.to_json() | {"stale": name in picture.stale, "rows": _rows(report)}
            for name, report in reports.items()
        },
    }


def _rows(report: AssessmentReport) -> list[dict[str, Any]]:
    detail, name = report.detail, report.name
    if not detail:
        return []
    if name == "redispatch":
        return list(detail["commands"])
    if name == "voltage":
        curves = detail["voltage"]["pv_curves"][:WORST]
        return [{"bus": curve["bus"], "now_pu": curve["vm_pu"][0], "nose_pu": curve["vm_pu"][-1]} for curve in curves]
    if name == "transfer":
        return [{key: detail.get(key) for key in ("base_mw", "static_mw", "secure_mw", "flows")}]
    if name == "n-1":
        rows = sorted([*detail["n1"], *detail["n1_other"]], key=lambda row: (not row["judged"], row["rank"]))
    else:
        rows = detail["modes"] if name == "modes" else detail["transient"]["contingencies"]
    return [{key: row.get(key) for key in _KEPT[name]} for row in rows[:WORST]]
