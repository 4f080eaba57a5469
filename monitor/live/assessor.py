"""One assessment of one snapshot, as the live monitor asks for it."""

from __future__ import annotations

import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...grid.errors import GridloopError
from ...grid.model import Grid
from ...grid.powerflow import operating_point
from ..assessments.results import Progress, Result, plain, quiet
from ..assessments.study import CHECKS, Study, with_ratings
from ..redispatch import suggest
from ..transfer.capability import capability
from .operating_point import OperatingPoint, study_of

# Lists in a report are cut to so many.
MOST_LISTED = 10


@dataclass(frozen=True)
class AssessmentReport:
    """Of the snapshot of time `t`. `margin` is None if it could not be assessed, and `text` then says why."""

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
        return brief | {"margin": plain(self.margin), "compute_s": round(self.compute_s, 4)}


class Assessor:
    """Several threads may call `run`. They share the study of the newest snapshot, and its results."""

    def __init__(self, grid: Grid, checks: Sequence[str] = CHECKS) -> None:
        self._grid, self._checks = with_ratings(operating_point(grid)).state.topology.grid, checks
        self._lock = threading.Lock()
        self._newest: tuple[tuple[float, bytes], Study, dict[str, Result]] | None = None

    def run(
        self, name: str, snapshot: OperatingPoint, failing: Sequence[str] = (), progress: Progress = quiet
    ) -> AssessmentReport:
        """`name` is one of the checks, `transfer`, or `redispatch` for those that are `failing`."""
        started = time.perf_counter()
        try:
            with np.errstate(all="ignore"):
                margin, unit, text, detail = self._work(name, snapshot, failing, progress)
        except GridloopError as error:
            margin, unit, text, detail = None, "", str(error), {}
        return AssessmentReport(name, snapshot.t, margin, unit, text, time.perf_counter() - started, detail)

    def _work(
        self, name: str, snapshot: OperatingPoint, failing: Sequence[str], progress: Progress
    ) -> tuple[float | None, str, str, dict[str, Any]]:
        with self._lock:
            key = snapshot.t, snapshot.voltage.tobytes()
            if self._newest is None or self._newest[0] != key:
                self._newest = key, study_of(self._grid, snapshot), {}
            study, results = replace(self._newest[1], progress=progress), self._newest[2]

        def result_of(check: str) -> Result:
            progress(check, 0, 1)  # while it waits there, another thread may come up with the result
            return results.get(check) or results.setdefault(check, study.check(check, timed=1))

        if name == "transfer":
            found = capability(study, "simple")
            now, limit = found.base.transfer_mw, found.secure_mw
            text = f"{now:.0f} MW from area {found.boundary.from_area} to area {found.boundary.to_area}; "
            text += "no transfer is secure" if limit is None else f"the limit is {limit:.0f} MW ({found.limited_by})"
            detail = {key: value for key, value in found.to_json().items() if key != "iterations"}
            detail["flows"] = found.boundary.flows()
            return None if limit is None else limit - now, "MW", text, detail
        if name == "redispatch":
            suggestion = suggest(study, [result_of(check) for check in failing], self._checks)
            p_set = np.where(
                np.isnan(snapshot.p_set_mw), study.flow.state.p_set * self._grid.base_mva, snapshot.p_set_mw
            )
            commands = [
                {"point": f"p_set:{self._grid.generators.names[k]}", "value": plain(p_set[k] + mw, 1), "change_mw": mw}
                for k, mw in enumerate(suggestion.change_mw.tolist())
                if abs(mw) >= 0.5
            ]
            troubles = {"clears": suggestion.cleared[:MOST_LISTED], "leaves": suggestion.left[:MOST_LISTED]}
            named = {key: [" ".join(filter(None, each)) for each in own] for key, own in troubles.items()}
            return -float(len(suggestion.left)), "", suggestion.text, {"commands": commands, **named}
        result = result_of(name)
        return result.margin, result.unit, result.text, result.to_json(MOST_LISTED)
