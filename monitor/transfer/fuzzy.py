"""From three control indices to one redispatch factor, and from that to a limit on generation.

The rules are table 5.2 and section 5.3 of T. M. L. de Assis, D.Sc. thesis, COPPE/UFRJ, 2007. The sets are Gaussian.
Their widths are not published, and are fitted to the thesis's 21 pairs of input and output.
"""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Floats

# A set is named by twice its centre: from -2, very negative or reduce, to 2, very positive or increase.
INPUT_WIDTHS, OUTPUT_WIDTHS = np.array([0.309, 0.172, 0.328]), np.array([0.156, 0.170, 0.191])
# If the transient, the voltage and the modal index are in the first three, the generation is to do the fourth.
RULES = np.array([
    (-2, 0, 0, -2), (0, 0, 0, 0), (2, 0, 0, 2), (-1, 0, 0, -1), (1, 0, 0, 1), (-2, -2, -2, -2), (2, 2, 2, 2),
    (1, 1, 1, 1), (-1, -1, 0, -1), (0, -2, -2, -2), (0, 0, -2, -2), (0, 2, 0, 2), (0, 0, 2, 2), (0, -1, 0, -1),
    (0, 0, -1, -1), (0, 1, 0, 1), (0, 0, 1, 1), (-2, 2, 0, -1), (-2, 0, 2, -1), (2, -2, 0, 1), (2, 0, -2, 1),
])  # fmt: skip
LEAST_FACTOR_PCT = 3.0
_OUTPUTS = np.linspace(-1, 1, 101)


def redispatch_factors_pct(indices: Floats, most_pct: float) -> Floats:
    """A row of `indices` is one generator's three. The inference is Mamdani's: minimum, maximum and centroid."""
    given, then = RULES[:, :3], RULES[:, 3:]
    strength = _membership(indices[:, None, :], given / 2, INPUT_WIDTHS[np.abs(given)]).min(axis=2)
    shape = np.minimum(strength[..., None], _membership(_OUTPUTS, then / 2, OUTPUT_WIDTHS[np.abs(then)])).max(axis=1)
    return np.asarray(most_pct * (shape @ _OUTPUTS) / shape.sum(axis=1), np.float64)


def new_limits(p_mw: Floats, factors_pct: Floats, exporting: Bools) -> tuple[Floats, Floats]:
    """The least and the most that each may give. None is pushed the way that the optimisation takes it anyway."""
    limit = p_mw + np.abs(p_mw) * factors_pct / 100
    return (
        np.where((factors_pct >= LEAST_FACTOR_PCT) & ~exporting, limit, -np.inf),
        np.where((factors_pct <= -LEAST_FACTOR_PCT) & exporting, limit, np.inf),
    )


def _membership(x: Floats, centre: Floats, width: Floats) -> Floats:
    return np.exp(-(((x - centre) / width) ** 2) / 2)
