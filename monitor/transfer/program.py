"""A non-linear program that is put together piece by piece and solved by IPOPT. All use of casadi starts here."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...grid.arrays import Floats, Ints
from ...grid.errors import InputError

Symbols = Any

_OPTIONS = {"print_level": 0, "sb": "yes", "max_iter": 300, "tol": 1e-8, "mu_init": 1e-2, "bound_relax_factor": 0.0}


def is_installed() -> bool:
    return importlib.util.find_spec("casadi") is not None


def need_extra() -> None:
    if not is_installed():
        raise InputError("the optimal power flow needs the `opf` extra: pip install casadi")


def casadi() -> Any:
    return importlib.import_module("casadi")


def pick(values: Symbols, index: Ints) -> Symbols:
    """As a column, which casadi's own indexing does not give of a single value."""
    return values[index.tolist(), 0]


def gather(values: Symbols, index: Ints, size: int) -> Symbols:
    """Add up those that share an index."""
    ca, entries = casadi(), (np.ones(len(index)), (index, np.arange(len(index))))
    return (
        ca.mtimes(ca.DM(sparse.csc_matrix(entries, shape=(size, len(index)))), values) if len(index) else ca.SX(size, 1)
    )


class Program:
    """`bounds` are those of the variables and `limits` those of the constraints, by name: the least, then the most."""

    def __init__(self) -> None:
        self._ca = casadi()
        self._variables: dict[str, Symbols] = {}
        self._constraints: dict[str, Symbols] = {}
        self.start: dict[str, Floats] = {}
        self.bounds: dict[str, Floats] = {}
        self.limits: dict[str, Floats] = {}

    def variable(self, name: str, start: Floats, least: ArrayLike, most: ArrayLike) -> Symbols:
        self._variables[name], self.start[name] = self._ca.SX.sym(name, len(start)), start
        self.bounds[name] = _pair(least, most, len(start))
        return self._variables[name]

    def constrain(self, name: str, values: Symbols, least: ArrayLike = 0.0, most: ArrayLike = 0.0) -> None:
        self._constraints[name], self.limits[name] = values, _pair(least, most, values.numel())

    def minimise(self, objective: Symbols, parameter: Symbols) -> None:
        x, g = (self._ca.densify(self._ca.vertcat(*parts.values())) for parts in (self._variables, self._constraints))
        problem = {"x": x, "f": objective, "g": g, "p": parameter}
        options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "ipopt": _OPTIONS}
        self._solver = self._ca.nlpsol("opf", "ipopt", problem, options)

    def solve(self, parameter: float, **changes: Floats) -> dict[str, Floats] | None:
        """The variables and constraints by name, unless there is no solution. `changes` replace bounds or limits."""
        (lbx, ubx), (lbg, ubg) = (
            np.hstack([changes.get(name, own) for name, own in table.items()]) for table in (self.bounds, self.limits)
        )
        start = np.clip(np.concatenate(list(self.start.values())), lbx, ubx)
        found = self._solver(x0=start, p=parameter, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
        if not self._solver.stats()["success"]:
            return None
        tables, values = self.bounds | self.limits, np.r_[found["x"].full().ravel(), found["g"].full().ravel()]
        return dict(zip(tables, np.split(values, np.cumsum([own.shape[1] for own in tables.values()])), strict=False))


def _pair(least: ArrayLike, most: ArrayLike, size: int) -> Floats:
    return np.array([np.broadcast_to(np.asarray(side, np.float64), size) for side in (least, most)])
