"""Anderson's acceleration, without which constant decoupled matrices diverge where resistances are high."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...grid.arrays import Floats

DEPTH = 20


class Anderson:
    def __init__(self) -> None:
        self._history: deque[tuple[Floats, Floats]] = deque(maxlen=DEPTH + 1)

    def next(self, result: Floats, change: Floats) -> Floats:
        """From an iteration's result and the change that it made: the mix of the last results whose change is least."""
        self._history.append((result, change))
        results, changes = (np.diff(each, axis=0) for each in zip(*self._history, strict=True))
        shares = np.linalg.lstsq(changes @ changes.T, changes @ change, rcond=1e-14)[0]
        return np.asarray(result - shares @ results, np.float64)
