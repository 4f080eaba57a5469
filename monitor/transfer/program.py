"""A non-linear program that is built piece by piece and solved by IPOPT. All use of casadi starts here."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...grid.arrays import Floats, Ints
from ...grid.errors import InputError

# A casadi expression.
Symbols = Any

_OPTIONS = {"print_level": 0, "sb": "yes", "max_iter": 300, "tol": 1e-8, "mu_init": 1e-2, "bound_relax_factor": 0.0}


def is_installed() -> bool:
    return importlib.util.find_spec("casadi") is not None


def require_casadi() -> None:
    """Raise an input error with the install line, unless casadi is installed."""
    if not is_installed():
        raise InputError("the optimal power flow needs the `opf` extra: pip install casadi")


def casadi() -> Any:
    """Import casadi, which is optional and slow to load."""
    return importlib.import_module("casadi")


def pick(values: Symbols, index: Ints) -> Symbols:
    """Return the values at these indices as a column, which casadi's own indexing does not give for a single value."""
    return values[index.tolist(), 0]


def gather(values: Symbols, index: Ints, size: int) -> Symbols:
    """Return a column of `size` sums, each of the values that have its index."""
    ca = casadi()
    entries = (np.ones(len(index)), (index, np.arange(len(index))))
    if not len(index):
        return ca.SX(size, 1)
    return ca.mtimes(ca.DM(sparse.csc_matrix(entries, shape=(size, len(index)))), values)


class Program:
    """Named blocks of variables and constraints, and an objective.

    `bounds` are those of the variables and `limits` those of the constraints, by name. Each has two rows: the lower and
    the upper.
    """

    def __init__(self) -> None:
        self._ca = casadi()
        self._variables: dict[str, Symbols] = {}
        self._constraints: dict[str, Symbols] = {}
        self.start: dict[str, Floats] = {}
        self.bounds: dict[str, Floats] = {}
        self.limits: dict[str, Floats] = {}

    def variable(self, name: str, start: Floats, lower: ArrayLike, upper: ArrayLike) -> Symbols:
        """Add a block of variables, and return their symbols."""
        self._variables[name] = self._ca.SX.sym(name, len(start))
        self.start[name] = start
        self.bounds[name] = _bound_rows(lower, upper, len(start))
        return self._variables[name]

    def constrain(self, name: str, values: Symbols, lower: ArrayLike = 0.0, upper: ArrayLike = 0.0) -> None:
        """Add a block of constraints. By default they are equalities to zero."""
        self._constraints[name] = values
        self.limits[name] = _bound_rows(lower, upper, values.numel())

    def minimise(self, objective: Symbols, parameter: Symbols) -> None:
        """Set the objective and build the solver. Each `solve` gives `parameter` its value."""
        x, g = (self._ca.densify(self._ca.vertcat(*parts.values())) for parts in (self._variables, self._constraints))
        problem = {"x": x, "f": objective, "g": g, "p": parameter}
        options = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "ipopt": _OPTIONS}
        self._solver = self._ca.nlpsol("opf", "ipopt", problem, options)

    def solve(self, parameter: float, **changes: Floats) -> dict[str, Floats] | None:
        """Return the values of the variables and the constraints by name, or None if there is no solution.

        `changes` replace bounds or limits for this solve.
        """
        (lbx, ubx), (lbg, ubg) = (
            np.hstack([changes.get(name, block) for name, block in table.items()])
            for table in (self.bounds, self.limits)
        )
        start = np.clip(np.concatenate(list(self.start.values())), lbx, ubx)
        result = self._solver(x0=start, p=parameter, lbx=lbx, ubx=ubx, lbg=lbg, ubg=ubg)
        if not self._solver.stats()["success"]:
            return None
        tables = self.bounds | self.limits
        values = np.r_[result["x"].full().ravel(), result["g"].full().ravel()]
        return dict(
            zip(tables, np.split(values, np.cumsum([block.shape[1] for block in tables.values()])), strict=False)
        )


def _bound_rows(lower: ArrayLike, upper: ArrayLike, size: int) -> Floats:
    return np.array([np.broadcast_to(np.asarray(side, np.float64), size) for side in (lower, upper)])
