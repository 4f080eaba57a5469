"""Joins the plant's buses and the control centre's by name."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...grid.arrays import Complexes, Floats, Ints, ints


class BusJoin:
    """Puts an array of voltages from one model into the order of the other, with NaN for a bus that the first lacks."""

    def __init__(self, plant_names: Sequence[str] = (), centre_names: Sequence[str] = ()) -> None:
        self._is_same = tuple(plant_names) == tuple(centre_names)
        if not self._is_same:
            self._in_plant = _positions(centre_names, among=plant_names)
            self._in_centre = _positions(plant_names, among=centre_names)

    def to_centre(self, true_voltage: Complexes) -> Complexes:
        return true_voltage if self._is_same else np.append(true_voltage, np.nan)[self._in_plant]

    def to_plant(self, estimated: Floats) -> Floats:
        return estimated if self._is_same else np.append(estimated, np.nan)[self._in_centre]


SAME_BUSES = BusJoin()


def _positions(names: Sequence[str], among: Sequence[str]) -> Ints:
    """Return where each name is among the others, or one past their end if it is not there."""
    position = {name: k for k, name in enumerate(among)}
    return ints(position.get(name, len(among)) for name in names)
