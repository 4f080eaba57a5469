"""Converts a scan into the values and variances that the least squares takes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...grid.arrays import Bools, Floats, Ints
from ...grid.runtime.compiled import kernel
from ...grid.telemetry.scans import Scan
from .kernels import MAGNITUDE, smooth_magnitude
from .measurement_model import Rows

# The smallest deviation of a direct reading of a leg, and of a row. Redundant rows cancel the loads' variance down to
# their own, and rounding would swamp one that is smaller.
MIN_SIGMA_PU = 1e-6
MIN_ROW_SIGMA_PU = 1e-5


class Readings(NamedTuple):
    """The value and the variance of each reading, in per unit and in the order of `Rows`."""

    z: Floats
    variance: Floats
    used: Bools


class ReadingConverter:
    """Converts scans of one list of points.

    A regulator's band counts as a reading of its middle, with an error that is uniform over its width.
    """

    def __init__(self, rows: Rows) -> None:
        min_sigma = np.full(len(rows.scale), MIN_ROW_SIGMA_PU)
        relays = rows.topology.feeder.controls.regulators
        min_sigma[rows.direct] = MIN_SIGMA_PU
        bands = np.array(
            [
                (
                    relay.record.v_set_v / relay.relay_volts_per_pu,
                    relay.record.band_v / relay.relay_volts_per_pu / 12**0.5,
                )
                for relay in relays
            ]
        )
        self._constants = bands.reshape(-1, 2), rows.scale, min_sigma, rows.general[rows.kind == MAGNITUDE]

    def readings(self, scan: Scan, used: Bools) -> Readings:
        z = np.empty(len(used))
        variance = np.empty(len(used))
        _convert(np.asarray(scan.values, np.float64), np.asarray(scan.sigma, np.float64), *self._constants, z, variance)
        return Readings(z, variance, used)


@kernel
def _convert(
    values: Floats,
    sigma: Floats,
    bands: Floats,
    scale: Floats,
    min_sigma: Floats,
    magnitudes: Ints,
    z: Floats,
    variance: Floats,
) -> None:
    """Fill `z` and `variance`. A magnitude that is lost in its noise is rounded off, as its estimate is."""
    for k in range(len(z)):
        band = k - len(values)
        value, deviation = (values[k], sigma[k]) if band < 0 else (bands[band, 0], bands[band, 1])
        deviation *= abs(scale[k])
        z[k] = value * scale[k]
        variance[k] = (min_sigma[k] if deviation < min_sigma[k] else deviation) ** 2
    for k in magnitudes:
        if abs(z[k]) < variance[k] ** 0.5:
            z[k] = smooth_magnitude(abs(z[k]), variance[k] ** 0.5)
