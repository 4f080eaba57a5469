"""A scan as the least squares takes it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Floats, Ints
from ...grid.runtime.compiled import kernel
from ...grid.telemetry.scans import Scan
from .kernels import MAGNITUDE, soft
from .rows import Rows

# The least deviation of a leg's own reading, and of a row. Redundant rows cancel the loads' variance down to their own,
# and rounding would swamp one that is smaller.
LEAST_SIGMA_PU, LEAST_ROW_SIGMA_PU = 1e-6, 1e-5


class Readings(NamedTuple):
    """In per unit, and in the order of `Rows`."""

    z: Floats
    variance: Floats
    used: Bools


class Converter:
    """A regulator's band counts as a reading of its middle, spread evenly over its width."""

    def __init__(self, rows: Rows) -> None:
        least, relays = np.full(len(rows.scale), LEAST_ROW_SIGMA_PU), rows.topology.feeder.controls.regulators
        least[rows.direct] = LEAST_SIGMA_PU
        bands = np.array([(r.record.v_set_v / r.volts, r.record.band_v / r.volts / 12**0.5) for r in relays])
        self._fixed = bands.reshape(-1, 2), rows.scale, least, rows.general[rows.kind == MAGNITUDE]

    def readings(self, scan: Scan, used: Bools) -> Readings:
        z, variance = np.empty(len(used)), np.empty(len(used))
        _convert(np.asarray(scan.values, np.float64), np.asarray(scan.sigma, np.float64), *self._fixed, z, variance)
        return Readings(z, variance, used)


@kernel
def _convert(
    values: Floats,
    sigma: Floats,
    bands: Floats,
    scale: Floats,
    least: Floats,
    magnitudes: Ints,
    z: Floats,
    variance: Floats,
) -> None:
    for k in range(len(z)):
        band = k - len(values)
        value, spread = (values[k], sigma[k]) if band < 0 else (bands[band, 0], bands[band, 1])
        spread *= abs(scale[k])
        z[k], variance[k] = value * scale[k], (least[k] if spread < least[k] else spread) ** 2
    for k in magnitudes:
        if abs(z[k]) < variance[k] ** 0.5:
            z[k] = soft(abs(z[k]), variance[k] ** 0.5)
