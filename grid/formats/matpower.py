"""MATPOWER cases of format version 2, as `.m` or `.mat` files. pandapower exports the latter."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..names import circuits
from ..records.network import Network
from .builder import MAX_MEGABYTES, Builder, RowOrigin, limiting, positive
from .mat_file import read_mat_file
from .matlab.interpreter import interpret
from .matlab.workspace import Workspace
from .text import read_text

_PQ, _PV, _REFERENCE, _ISOLATED = 1, 2, 3, 4
_BUS = "bus_i bus_type pd qd gs bs bus_area vm va base_kv zone vmax vmin"
_GEN = "gen_bus pg qg qmax qmin vg mbase gen_status pmax pmin"
_BRANCH = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status"
_MAY_BE_INFINITE = {"qmax", "qmin", "pmax", "pmin", "vmax", "vmin", "rate_a", "rate_b", "rate_c"}
_READ = {"version", "baseMVA", "bus", "gen", "branch", "bus_name", "branch_g", "branch_g_asym", "branch_b_asym"}
_NOT_ELECTRICAL = {
    "gencost",
    "dclinecost",
    "areas",
    "gentype",
    "genfuel",
    "internal",
    "order",
    "et",
    "success",
    "iterations",
}
_SOURCES = {
    "buses": "bus",
    "loads": "bus",
    "shunts": "bus",
    "areas": "bus",
    "generators": "gen",
    "lines": "branch",
    "transformers": "branch",
}


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.upper().split(), start=first)}


# In the order in which MATPOWER's functions return them, which is not always that of the columns.
_CONSTANTS = {
    "idx_bus": _numbered("pq pv ref none") | _numbered(_BUS + " lam_p lam_q mu_vmax mu_vmin"),
    "idx_gen": _numbered(_GEN),
    "idx_brch": _numbered(_BRANCH) | _numbered("pf qf pt qt mu_sf mu_st", 14) | _numbered("angmin angmax", 12),
}


def read_m(path: Path) -> tuple[Network, RowOrigin]:
    case = _Case(interpret(read_text(path, MAX_MEGABYTES), str(path), _CONSTANTS), has_lines=True)
    return case.build(name=path.stem, base_mva=case.base_mva)


def read_mat(path: Path) -> tuple[Network, RowOrigin]:
    case = _Case(read_mat_file(path), has_lines=False)
    return case.build(name=path.stem, base_mva=case.base_mva)


class _Case(Builder):
    def __init__(self, space: Workspace, has_lines: bool) -> None:
        super().__init__(space.file)
        self.space = space
        if not has_lines:
            self.origin.rows_of.update({table: f"mpc.{source}" for table, source in _SOURCES.items()})
        if not isinstance(base := space.values.get("baseMVA"), np.ndarray) or base.size != 1:
            raise InputError("no number is given for mpc.baseMVA; only MATPOWER's case format 2 is read", space.file)
        self.base_mva = float(base[0, 0])
        self._type: dict[str, float] = {}
        self._kv: dict[str, float] = {}
        self._buses()
        self._generators()
        self._branches()
        for name, value in sorted(space.values.items()):
            if name not in _READ and np.size(value):
                harmless = name.partition(".")[0] in _NOT_ELECTRICAL
                text = f"mpc.{name}" if harmless else f"mpc.{name}, as in MATPOWER's own plain power flow"
                self.say("unused" if harmless else "ignored", text, *space.row_lines.get(name, [])[:has_lines])
        if "bus_dc" in space.values and space.values["bus"][:, 14:].any():
            self.say("ignored", "the voltage dependence of pandapower's loads")

    def _rows(self, name: str, columns: str, into: str) -> list[tuple[int, list[float]]]:
        table, names = self.space.values.get(name), columns.split()
        lines = self.space.row_lines.get(name, [])
        if not isinstance(table, np.ndarray) or table.ndim != 2 or len(table) != len(lines):
            raise InputError(f"there is no table mpc.{name}", self.file)
        if not len(table):
            return []
        if table.shape[1] < len(names):
            raise self.origin.at(into, lines[0], f"mpc.{name} needs {len(names)} columns, and has {table.shape[1]}")
        table = table[:, : len(names)]
        # pandapower leaves an MBASE that it does not know as NaN.
        wrong = (np.isnan(table) | (np.isinf(table) & ~np.isin(names, list(_MAY_BE_INFINITE)))) & ~np.isin(
            names, ["mbase"]
        )
        for row, column in np.argwhere(wrong):
            raise self.origin.at(into, lines[row], f"{names[column].upper()} is {table[row, column]}")
        return list(zip(lines, (table * 1.0).tolist(), strict=True))

    def _bus(self, number: float, table: str, line: int) -> str:
        if number != int(number):
            raise self.origin.at(table, line, f"the bus number {number:g} is not a whole number")
        return str(int(number))

    def _buses(self) -> None:
        rows, names = self._rows("bus", _BUS, "buses"), self.space.values.get("bus_name")
        if not isinstance(names, list) or len(names) != len(rows):
            names = [""] * len(rows)
        for (line, row), name in zip(rows, names, strict=True):
            number, kind, pd, qd, gs, bs, area, vm, va, kv, _, v_max, v_min = row
            bus = self._bus(number, "buses", line)
            if kind not in (_PQ, _PV, _REFERENCE, _ISOLATED):
                raise self.origin.at("buses", line, f"the bus type is {kind:g}, and must be 1, 2, 3 or 4")
            self._type[bus], self._kv[bus] = kind, kv
            limits = {"v_min_pu": v_min, "v_max_pu": v_max} if 0 <= v_min < v_max < math.inf else {}
            place = {"id": bus, "name": name.strip(), "base_kv": kv or None, "area": f"{area:g}"}
            self.add("buses", line, **place, slack=kind == _REFERENCE, vm_pu=vm or None, va_deg=va, **limits)
            if pd or qd:
                self.add("loads", line, bus=bus, p_mw=pd, q_mvar=qd, in_service=kind != _ISOLATED)
            if gs or bs:
                self.add("shunts", line, bus=bus, p_mw=gs, q_mvar=bs, in_service=kind != _ISOLATED)
        for area_id in dict.fromkeys(bus["area"] for bus in self.tables["buses"]):
            self.add("areas", 0, id=area_id)

    def _generators(self) -> None:
        for line, (number, pg, qg, q_max, q_min, vg, _, status, p_max, p_min) in self._rows("gen", _GEN, "generators"):
            bus = self._bus(number, "generators", line)
            limits = {"q_min_mvar": q_min, "q_max_mvar": q_max, "p_min_mw": p_min, "p_max_mw": p_max}
            self.add(
                "generators",
                line,
                bus=bus,
                p_mw=pg,
                q_mvar=qg,
                vm_pu=vg if self._type.get(bus) in (_PV, _REFERENCE) and vg else None,
                in_service=status > 0 and self._type.get(bus) != _ISOLATED,
                **{key: limiting(value) for key, value in limits.items()},
            )

    def _by_branch(self, name: str, count: int) -> Floats:
        """pandapower's further columns: a conductance beside the charging, and what the to end has more of both."""
        values = np.ravel(self.space.values.get(name, np.zeros(count)))
        if len(values) != count or values.dtype != np.float64:
            raise InputError(f"mpc.{name} needs one number for each branch", self.file)
        return values

    def _branches(self) -> None:
        rows = self._rows("branch", _BRANCH, "lines")
        ends = [(self._bus(row[0], "lines", line), self._bus(row[1], "lines", line), None) for line, row in rows]
        more = np.transpose([self._by_branch(f"branch_{name}", len(rows)) for name in ("g", "g_asym", "b_asym")])
        for (line, row), (a, b, _), circuit, (g, more_g, more_b) in zip(
            rows, ends, circuits(ends), more.tolist(), strict=True
        ):
            r, x, charging, rating, _, _, tap, shift, status = row[2:]
            is_transformer = tap != 0 or shift != 0 or self._kv.get(a) != self._kv.get(b)
            self.branch(
                "transformers" if is_transformer else "lines",
                line,
                a,
                b,
                circuit,
                complex(r, x),
                b_pu=charging,
                g_from_pu=g / 2 / (tap * tap or 1) or None,
                g_to_pu=(g + more_g) / 2 or None,
                b_to_pu=more_b / 2 or None,
                rating_mva=positive(rating),
                in_service=status > 0 and _ISOLATED not in (self._type.get(a), self._type.get(b)),
                **({"tap_pu": tap or 1.0, "shift_deg": shift} if is_transformer else {}),
            )
