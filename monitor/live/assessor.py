"""Runs one assessment of one operating point, as the live monitor asks for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...grid.errors import GridloopError
from ...grid.model import Grid
from ...grid.powerflow import operating_point
from ..assessments.results import Progress, Result, json_number, no_progress
from ..assessments.study import CHECKS, Study, with_ratings
from ..redispatch import MIN_MOVE_MW, suggest
from ..transfer.capability import capability
from .operating_point import OperatingPoint, study_of

# Lists in a report are cut to so many.
MAX_LISTED = 10


@dataclass(frozen=True)
class AssessmentReport:
    """The outcome of one assessment of the operating point of time `t`.

    `margin` is None if it could not be assessed, and `text` then says why.
    """

    name: str
    t: float
    margin: float | None
    unit: str
    text: str
    compute_s: float
    detail: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def secure(self) -> bool | None:
        return None if self.margin is None else self.margin >= 0

    def to_json(self) -> dict[str, Any]:
        brief = {key: getattr(self, key) for key in ("name", "t", "secure", "unit", "text")}
        return brief | {"margin": json_number(self.margin), "compute_s": round(self.compute_s, 4)}


class _Outcome(NamedTuple):
    """The fields of a report that depend on the kind of assessment."""

    margin: float | None
    unit: str
    text: str
    detail: dict[str, Any]


def _transfer_outcome(study: Study) -> _Outcome:
    """Find the secure transfer limit. The margin is the room between the present transfer and that limit."""
    transfer = capability(study, "simple")
    present_mw = transfer.base.transfer_mw
    limit_mw = transfer.secure_mw
    text = f"{present_mw:.0f} MW from area {transfer.boundary.from_area} to area {transfer.boundary.to_area}; "
    detail = {key: value for key, value in transfer.to_json().items() if key != "iterations"}
    detail["flows"] = transfer.boundary.flows()
    if limit_mw is None:
        return _Outcome(None, "MW", text + "no transfer is secure", detail)
    text += f"the limit is {limit_mw:.0f} MW ({transfer.limited_by})"
    return _Outcome(limit_mw - present_mw, "MW", text, detail)


class Assessor:
    """Assesses operating points of one grid.

    Several threads may call `run`. They share the study of the newest operating point, and its results.
    """

    def __init__(self, grid: Grid, checks: Sequence[str] = CHECKS) -> None:
        self._grid = with_ratings(operating_point(grid)).state.topology.grid
        self._checks = checks
        self._lock = threading.Lock()
        self._newest: tuple[tuple[float, bytes], Study, dict[str, Result]] | None = None

    def run(
        self, name: str, snapshot: OperatingPoint, failing: Sequence[str] = (), progress: Progress = no_progress
    ) -> AssessmentReport:
        """Run the job `name`, which is one of the checks, `transfer`, or `redispatch` for the checks that are
        `failing`.
        """
        started = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                margin, unit, text, detail = self._assess(name, snapshot, failing, progress)
        except GridloopError as error:
            margin = None
            unit = ""
            text = str(error)
            detail = {}
        return AssessmentReport(
            name=name,
            t=snapshot.t,
            margin=margin,
            unit=unit,
            text=text,
            compute_s=time.perf_counter() - started,
            detail=detail,
        )

    def _redispatch_outcome(self, study: Study, snapshot: OperatingPoint, failing: Sequence[Result]) -> _Outcome:
        """Suggest a redispatch, as set-point commands. The margin is minus the number of problems that it leaves."""
        suggestion = suggest(study, failing, self._checks)
        studied_mw = study.flow.state.p_set * self._grid.base_mva
        p_set_mw = np.where(np.isnan(snapshot.p_set_mw), studied_mw, snapshot.p_set_mw)
        commands = [
            {
                "point": f"p_set:{self._grid.generators.names[k]}",
                "value": json_number(p_set_mw[k] + mw, 1),
                "change_mw": mw,
            }
            for k, mw in enumerate(suggestion.change_mw.tolist())
            if abs(mw) >= MIN_MOVE_MW
        ]
        detail: dict[str, Any] = {"commands": commands}
        for key, problems in (("clears", suggestion.cleared), ("leaves", suggestion.left)):
            detail[key] = [" ".join(filter(None, problem)) for problem in problems[:MAX_LISTED]]
        return _Outcome(-float(len(suggestion.left)), "", suggestion.text, detail)

    def _assess(self, name: str, snapshot: OperatingPoint, failing: Sequence[str], progress: Progress) -> _Outcome:
        with self._lock:
            key = snapshot.t, snapshot.voltage.tobytes()
            if self._newest is None or self._newest[0] != key:
                self._newest = key, study_of(self._grid, snapshot), {}
            study = replace(self._newest[1], progress=progress)
            results = self._newest[2]

        def result_of(check: str) -> Result:
            progress(check, 0, 1)  # while it waits there, another thread may come up with the result
            return results.get(check) or results.setdefault(check, study.check(check, cct_count=1))

        if name == "transfer":
            return _transfer_outcome(study)
        if name == "redispatch":
            return self._redispatch_outcome(study, snapshot, [result_of(check) for check in failing])
        result = result_of(name)
        return _Outcome(result.margin, result.unit, result.text, result.to_json(MAX_LISTED))
