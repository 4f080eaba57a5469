"""MATPOWER case files (`.m`, format version 2)."""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from ..errors import FieldPath, InputError
from ..names import circuits
from ..network import Network
from .matlab import Workspace, interpret
from .text import read_text

MAX_MEGABYTES = 64

_PQ, _PV, _REFERENCE, _ISOLATED = 1, 2, 3, 4
_BUS = "bus_i bus_type pd qd gs bs bus_area vm va base_kv zone vmax vmin"
_GEN = "gen_bus pg qg qmax qmin vg mbase gen_status pmax pmin"
_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status"
_MAY_BE_INFINITE = {"qmax", "qmin", "pmax", "pmin", "vmax", "vmin", "rate_a", "rate_b", "rate_c"}
_NOT_ELECTRICAL = {"version", "basemva", "gencost", "areas", "bus_name", "gentype", "genfuel"}


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start=first)}


# In the order in which MATPOWER's functions return them, which is not always that of the columns.
_CONSTANTS = {
    "idx_bus": _numbered("pq pv ref none") | _numbered(_BUS + " lam_p lam_q mu_vmax mu_vmin"),
    "idx_gen": _numbered(_GEN),
    "idx_brch": _numbered(_BRANCH) | _numbered("pf qf pt qt mu_sf mu_st", 14) | _numbered("angmin angmax", 12),
}


@dataclass(frozen=True)
class RowOrigin:
    """The line of each record, table by table."""

    file: str
    lines: dict[str, list[int]]

    def error(self, path: FieldPath, cause: str) -> InputError:
        row = path[1] if len(path) > 1 else None
        return InputError(cause, self.file, self.lines[str(path[0])][row] if isinstance(row, int) else None)


def read_matpower(path: Path) -> tuple[Network, RowOrigin]:
    space = interpret(read_text(path, MAX_MEGABYTES), str(path), _CONSTANTS)
    base = space.values.get(".basemva")
    if not isinstance(base, float):
        raise InputError("no number is given for mpc.baseMVA; only MATPOWER's case format 2 is read", space.file)
    reader = _Reader(space)
    origin = RowOrigin(space.file, reader.lines)
    try:
        return Network.model_validate(
            {"name": path.stem, "base_mva": base, "notes": reader.notes, **reader.tables}
        ), origin
    except ValidationError as error:
        problem = error.errors()[0]
        cause = f"{problem['loc'][-1]}: {problem['msg'].removeprefix('Input ')}, not {str(problem['input'])[:40]}"
        raise origin.error(problem["loc"], cause) from None


class _Reader:
    def __init__(self, space: Workspace) -> None:
        self.space = space
        self.tables: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.lines: dict[str, list[int]] = defaultdict(list)
        self._type: dict[str, float] = {}
        self._kv: dict[str, float] = {}
        self._buses()
        self._generators()
        self._branches()
        unread = sorted(
            {name[1:] for name in space.values if name[0] == "."} - _NOT_ELECTRICAL - {"bus", "gen", "branch"}
        )
        self.notes = [f"mpc.{name} is left out, as in MATPOWER's own plain power flow." for name in unread]

    def _add(self, table: str, line: int, **fields: Any) -> None:
        self.tables[table].append({key: value for key, value in fields.items() if value is not None})
        self.lines[table].append(line)

    def _rows(self, name: str, columns: str) -> list[tuple[int, list[float]]]:
        table, file, names = self.space.values.get("." + name), self.space.file, columns.split()
        lines = self.space.row_lines.get("." + name, [])
        if not isinstance(table, np.ndarray) or table.ndim != 2 or len(table) != len(lines):
            raise InputError(f"there is no table mpc.{name}", file)
        if not len(table):
            return []
        if table.shape[1] < len(names):
            raise InputError(f"mpc.{name} needs {len(names)} columns, and has {table.shape[1]}", file, lines[0])
        table = table[:, : len(names)]
        for row, column in np.argwhere(np.isnan(table) | (np.isinf(table) & ~np.isin(names, list(_MAY_BE_INFINITE)))):
            raise InputError(f"{names[column].upper()} is {table[row, column]}", file, lines[row])
        return list(zip(lines, table.tolist(), strict=True))

    def _bus(self, number: float, line: int) -> str:
        if number != int(number):
            raise InputError(f"the bus number {number:g} is not a whole number", self.space.file, line)
        return str(int(number))

    def _buses(self) -> None:
        rows, names = self._rows("bus", _BUS), self.space.values.get(".bus_name")
        if not isinstance(names, list) or len(names) != len(rows):
            names = [""] * len(rows)
        for (line, (number, kind, pd, qd, gs, bs, _, vm, va, kv, _, v_max, v_min)), name in zip(
            rows, names, strict=True
        ):
            bus = self._bus(number, line)
            if kind not in (_PQ, _PV, _REFERENCE, _ISOLATED):
                raise InputError(f"the bus type is {kind:g}, and must be 1, 2, 3 or 4", self.space.file, line)
            self._type[bus], self._kv[bus] = kind, kv
            limits = {"v_min_pu": v_min, "v_max_pu": v_max} if 0 <= v_min < v_max < math.inf else {}
            place = {"id": bus, "name": name.strip(), "base_kv": kv or None, "slack": kind == _REFERENCE}
            self._add("buses", line, **place, vm_pu=vm or None, va_deg=va, **limits)
            if pd or qd:
                self._add("loads", line, bus=bus, p_mw=pd, q_mvar=qd, in_service=kind != _ISOLATED)
            if gs or bs:
                self._add("shunts", line, bus=bus, p_mw=gs, q_mvar=bs, in_service=kind != _ISOLATED)

    def _generators(self) -> None:
        for line, (number, pg, qg, q_max, q_min, vg, _, status, p_max, p_min) in self._rows("gen", _GEN):
            bus = self._bus(number, line)
            limits = {"q_min_mvar": q_min, "q_max_mvar": q_max, "p_min_mw": p_min, "p_max_mw": p_max}
            self._add(
                "generators",
                line,
                bus=bus,
                p_mw=pg,
                q_mvar=qg,
                vm_pu=vg if self._type.get(bus) in (_PV, _REFERENCE) and vg else None,
                in_service=status > 0 and self._type.get(bus) != _ISOLATED,
                **{key: value for key, value in limits.items() if abs(value) < 1e12},
            )

    def _branches(self) -> None:
        rows = self._rows("branch", _BRANCH)
        ends = [(self._bus(row[0], line), self._bus(row[1], line), None) for line, row in rows]
        for (line, row), (a, b, _), circuit in zip(rows, ends, circuits(ends), strict=True):
            r, x, charging, rating, _, _, tap, shift, status = row[2:]
            is_transformer = tap != 0 or shift != 0 or self._kv.get(a) != self._kv.get(b)
            self._add(
                "transformers" if is_transformer else "lines",
                line,
                from_bus=a,
                to_bus=b,
                circuit=circuit,
                r_pu=r,
                x_pu=x,
                b_pu=charging,
                rating_mva=rating if 0 < rating < 1e12 else None,
                in_service=status > 0 and _ISOLATED not in (self._type.get(a), self._type.get(b)),
                **({"tap_pu": tap or 1.0, "shift_deg": shift} if is_transformer else {}),
            )
