"""Turns three control indices into one redispatch factor by fuzzy inference, and that into a limit on generation.

The rules are table 5.2 and section 5.3 of T. M. L. de Assis, D.Sc. thesis, COPPE/UFRJ, 2007. The sets are Gaussian.
Their widths are not published, and are fitted to the thesis's 21 pairs of input and output.
"""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Bools, Floats

# A set is named by twice its centre: from -2, very negative or reduce, to 2, very positive or increase.
INPUT_WIDTHS = np.array([0.309, 0.172, 0.328])
OUTPUT_WIDTHS = np.array([0.156, 0.170, 0.191])
# A rule has the sets of the transient, the voltage and the modal index, and then the set of the redispatch.
RULES = np.array([
    (-2, 0, 0, -2), (0, 0, 0, 0), (2, 0, 0, 2), (-1, 0, 0, -1), (1, 0, 0, 1), (-2, -2, -2, -2), (2, 2, 2, 2),
    (1, 1, 1, 1), (-1, -1, 0, -1), (0, -2, -2, -2), (0, 0, -2, -2), (0, 2, 0, 2), (0, 0, 2, 2), (0, -1, 0, -1),
    (0, 0, -1, -1), (0, 1, 0, 1), (0, 0, 1, 1), (-2, 2, 0, -1), (-2, 0, 2, -1), (2, -2, 0, 1), (2, 0, -2, 1),
])  # fmt: skip
# A smaller redispatch factor sets no limit.
MIN_FACTOR_PCT = 3.0
_OUTPUTS = np.linspace(-1, 1, 101)


def redispatch_factors_pct(indices: Floats, max_pct: float) -> Floats:
    """Return each generator's redispatch factor, from a row of `indices` that has its three control indices.

    The inference is Mamdani's: minimum, maximum and centroid.
    """
    premises = RULES[:, :3]
    conclusions = RULES[:, 3:]
    strength = _membership(indices[:, None, :], premises / 2, INPUT_WIDTHS[np.abs(premises)]).min(axis=2)
    shape = np.minimum(
        strength[..., None], _membership(_OUTPUTS, conclusions / 2, OUTPUT_WIDTHS[np.abs(conclusions)])
    ).max(axis=1)
    return np.asarray(max_pct * (shape @ _OUTPUTS) / shape.sum(axis=1), np.float64)


def new_limits(p_mw: Floats, factors_pct: Floats, exporting: Bools) -> tuple[Floats, Floats]:
    """Return the lowest and the highest output that the factors allow each generator.

    None is pushed in the direction in which the optimisation takes it anyway.
    """
    limit = p_mw + np.abs(p_mw) * factors_pct / 100
    return (
        np.where((factors_pct >= MIN_FACTOR_PCT) & ~exporting, limit, -np.inf),
        np.where((factors_pct <= -MIN_FACTOR_PCT) & exporting, limit, np.inf),
    )


def _membership(x: Floats, centre: Floats, width: Floats) -> Floats:
    return np.exp(-(((x - centre) / width) ** 2) / 2)
