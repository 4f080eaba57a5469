"""MATPOWER cases of format version 2, as `.m` or `.mat` files. pandapower exports the latter."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..names import circuit_ids
from ..records.network import Network
from .builder import MAX_MEGABYTES, NetworkBuilder, RowOrigin, limit_or_none, positive_or_none
from .mat_file import read_mat_file
from .matlab.interpreter import interpret
from .matlab.workspace import Workspace
from .text import read_text

_PQ_BUS, _PV_BUS, _REFERENCE_BUS, _ISOLATED_BUS = range(1, 5)

_BUS_COLUMNS = "bus_i bus_type pd qd gs bs bus_area vm va base_kv zone vmax vmin"
_GEN_COLUMNS = "gen_bus pg qg qmax qmin vg mbase gen_status pmax pmin"
_BRANCH_COLUMNS = "f_bus t_bus br_r br_x br_b rate_a rate_b rate_c tap shift br_status"
_MAY_BE_INFINITE = ["qmax", "qmin", "pmax", "pmin", "vmax", "vmin", "rate_a", "rate_b", "rate_c"]
# pandapower leaves an MBASE that it does not know as NaN.
_MAY_BE_ANYTHING = ["mbase"]
# The first column of `mpc.bus`, counted from 0, in which pandapower states the voltage dependence of loads.
_PANDAPOWER_ZIP_COLUMN = 14

_FIELDS_READ = {"version", "baseMVA", "bus", "gen", "branch", "bus_name", "branch_g", "branch_g_asym", "branch_b_asym"}
_NON_ELECTRICAL_FIELDS = {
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
_SOURCE_TABLES = {
    "buses": "mpc.bus",
    "loads": "mpc.bus",
    "shunts": "mpc.bus",
    "areas": "mpc.bus",
    "generators": "mpc.gen",
    "lines": "mpc.branch",
    "transformers": "mpc.branch",
}


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.upper().split(), start=first)}


# These are in the order in which MATPOWER's functions return them, which is not always that of the columns.
_INDEX_CONSTANTS = {
    "idx_bus": _numbered("pq pv ref none") | _numbered(_BUS_COLUMNS + " lam_p lam_q mu_vmax mu_vmin"),
    "idx_gen": _numbered(_GEN_COLUMNS),
    "idx_brch": _numbered(_BRANCH_COLUMNS) | _numbered("pf qf pt qt mu_sf mu_st", 14) | _numbered("angmin angmax", 12),
}


def read_m(path: Path) -> tuple[Network, RowOrigin]:
    mpc = interpret(read_text(path, MAX_MEGABYTES), str(path), _INDEX_CONSTANTS)
    case = _MatpowerCase(mpc, has_lines=True)
    return case.build(name=path.stem, base_mva=case.base_mva)


def read_mat(path: Path) -> tuple[Network, RowOrigin]:
    case = _MatpowerCase(read_mat_file(path), has_lines=False)
    return case.build(name=path.stem, base_mva=case.base_mva)


class _MatpowerCase(NetworkBuilder):
    """Turns the fields of `mpc` into records. Where the file has no lines, errors name a row of a table instead."""

    def __init__(self, mpc: Workspace, has_lines: bool) -> None:
        super().__init__(mpc.file)
        self._mpc = mpc
        if not has_lines:
            self.origin.source_tables.update(_SOURCE_TABLES)
        base_mva = mpc.values.get("baseMVA")
        if not isinstance(base_mva, np.ndarray) or base_mva.size != 1:
            raise InputError("no number is given for mpc.baseMVA; only MATPOWER's case format 2 is read", mpc.file)
        self.base_mva = float(base_mva[0, 0])
        self._bus_type: dict[str, float] = {}
        self._base_kv: dict[str, float] = {}
        self._add_buses()
        self._add_generators()
        self._add_branches()
        self._remark_on_unread_fields(has_lines)

    def _remark_on_unread_fields(self, has_lines: bool) -> None:
        values = self._mpc.values
        for name, value in sorted(values.items()):
            if name in _FIELDS_READ or not np.size(value):
                continue
            lines = self._mpc.row_lines.get(name)
            line = lines[0] if has_lines and lines else 0
            if name.partition(".")[0] in _NON_ELECTRICAL_FIELDS:
                self.remark("unused", f"mpc.{name}", line)
            else:
                self.remark("ignored", f"mpc.{name}, as in MATPOWER's own plain power flow", line)
        if "bus_dc" in values and values["bus"][:, _PANDAPOWER_ZIP_COLUMN:].any():
            self.remark("ignored", "the voltage dependence of pandapower's loads")

    def _rows(self, name: str, columns: str, our_table: str) -> list[tuple[int, list[float]]]:
        """Return the line of each row of `mpc.name`, and its values in these columns."""
        table = self._mpc.values.get(name)
        lines = self._mpc.row_lines.get(name, [])
        column_names = columns.split()
        if not isinstance(table, np.ndarray) or table.ndim != 2 or len(table) != len(lines):
            raise InputError(f"there is no table mpc.{name}", self.file)
        if not len(table):
            return []
        if table.shape[1] < len(column_names):
            cause = f"mpc.{name} needs {len(column_names)} columns, and has {table.shape[1]}"
            raise self.origin.error_at(our_table, lines[0], cause)
        table = table[:, : len(column_names)]
        is_invalid = np.isnan(table) | (np.isinf(table) & ~np.isin(column_names, _MAY_BE_INFINITE))
        is_invalid &= ~np.isin(column_names, _MAY_BE_ANYTHING)
        if is_invalid.any():
            row, column = np.argwhere(is_invalid)[0]
            raise self.origin.error_at(our_table, lines[row], f"{column_names[column].upper()} is {table[row, column]}")
        return list(zip(lines, table.astype(np.float64).tolist(), strict=True))

    def _bus_id(self, number: float, our_table: str, line: int) -> str:
        if number != int(number):
            raise self.origin.error_at(our_table, line, f"the bus number {number:g} is not a whole number")
        return str(int(number))

    def _add_buses(self) -> None:
        """Add the buses, with their loads, shunts and areas."""
        rows = self._rows("bus", _BUS_COLUMNS, "buses")
        names = self._mpc.values.get("bus_name")
        if not isinstance(names, list) or len(names) != len(rows):
            names = [""] * len(rows)
        for (line, row), name in zip(rows, names, strict=True):
            number, bus_type, pd, qd, gs, bs, area, vm, va, base_kv, _, v_max, v_min = row
            bus = self._bus_id(number, "buses", line)
            if bus_type not in (_PQ_BUS, _PV_BUS, _REFERENCE_BUS, _ISOLATED_BUS):
                raise self.origin.error_at("buses", line, f"the bus type is {bus_type:g}, and must be 1, 2, 3 or 4")
            self._bus_type[bus] = bus_type
            self._base_kv[bus] = base_kv
            limits = {"v_min_pu": v_min, "v_max_pu": v_max} if 0 <= v_min < v_max < math.inf else {}
            self.add(
                "buses",
                line,
                id=bus,
                name=name.strip(),
                base_kv=base_kv or None,
                area=f"{area:g}",
                slack=bus_type == _REFERENCE_BUS,
                vm_pu=vm or None,
                va_deg=va,
                **limits,
            )
            in_service = bus_type != _ISOLATED_BUS
            if pd or qd:
                self.add("loads", line, bus=bus, p_mw=pd, q_mvar=qd, in_service=in_service)
            if gs or bs:
                self.add("shunts", line, bus=bus, p_mw=gs, q_mvar=bs, in_service=in_service)
        for area_id in dict.fromkeys(bus["area"] for bus in self.tables["buses"]):
            self.add("areas", 0, id=area_id)

    def _add_generators(self) -> None:
        for line, row in self._rows("gen", _GEN_COLUMNS, "generators"):
            number, pg, qg, q_max, q_min, vg, _, status, p_max, p_min = row
            bus = self._bus_id(number, "generators", line)
            bus_type = self._bus_type.get(bus)
            self.add(
                "generators",
                line,
                bus=bus,
                p_mw=pg,
                q_mvar=qg,
                vm_pu=vg if bus_type in (_PV_BUS, _REFERENCE_BUS) and vg else None,
                in_service=status > 0 and bus_type != _ISOLATED_BUS,
                q_min_mvar=limit_or_none(q_min),
                q_max_mvar=limit_or_none(q_max),
                p_min_mw=limit_or_none(p_min),
                p_max_mw=limit_or_none(p_max),
            )

    def _pandapower_column(self, name: str, branch_count: int) -> Floats:
        """Return a field that pandapower adds with one number for each branch, or zeros if it is absent."""
        values = np.ravel(self._mpc.values.get(name, np.zeros(branch_count)))
        if len(values) != branch_count or values.dtype != np.float64:
            raise InputError(f"mpc.{name} needs one number for each branch", self.file)
        return values

    def _add_branches(self) -> None:
        rows = self._rows("branch", _BRANCH_COLUMNS, "lines")
        ends = [(self._bus_id(row[0], "lines", line), self._bus_id(row[1], "lines", line), None) for line, row in rows]
        # pandapower adds a shunt conductance beside the charging, and how much more of both the to end has.
        shunt_fields = ("branch_g", "branch_g_asym", "branch_b_asym")
        shunts = np.transpose([self._pandapower_column(name, len(rows)) for name in shunt_fields]).tolist()
        for (line, row), (from_bus, to_bus, _), circuit, shunt in zip(
            rows, ends, circuit_ids(ends), shunts, strict=True
        ):
            r, x, charging, rate_a, _, _, tap, shift, status = row[2:]
            g, g_asym, b_asym = shunt
            is_transformer = tap != 0 or shift != 0 or self._base_kv.get(from_bus) != self._base_kv.get(to_bus)
            is_isolated = _ISOLATED_BUS in (self._bus_type.get(from_bus), self._bus_type.get(to_bus))
            ratio = {"tap_pu": tap or 1.0, "shift_deg": shift} if is_transformer else {}
            self.add_branch(
                "transformers" if is_transformer else "lines",
                line,
                from_bus=from_bus,
                to_bus=to_bus,
                circuit=circuit,
                z_pu=complex(r, x),
                b_pu=charging,
                g_from_pu=g / 2 / (tap * tap or 1) or None,
                g_to_pu=(g + g_asym) / 2 or None,
                b_to_pu=b_asym / 2 or None,
                rating_mva=positive_or_none(rate_a),
                in_service=status > 0 and not is_isolated,
                **ratio,
            )
