"""Spoiling scans, and judging estimates."""

import numpy as np
import pytest

from gridloop.grid import Quality


def keep(scan, wanted):
    scan.quality[[not wanted(point) for point in scan.points]] = Quality.MISSING
    return scan


def spoil(scan, point, *, scale=1, bias=0):
    k = scan.points.find(point)
    scan.values[k] = scan.values[k] * scale + bias


def assert_true_state(estimate, state, unobservable=()):
    assert (estimate.status, estimate.unobservable) == ("good", unobservable)
    expected = np.where(np.isin(estimate.grid.buses, unobservable), np.nan, state.bus_voltage)
    assert estimate.vm_pu * np.exp(1j * np.radians(estimate.va_deg)) == pytest.approx(expected, abs=1e-6, nan_ok=True)
