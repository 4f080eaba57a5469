"""Anderson's acceleration, without which constant decoupled matrices diverge where resistances are high."""

from __future__ import annotations

from collections import deque

import numpy as np

from ...grid.arrays import Floats

# The number of earlier iterations that are mixed in.
DEPTH = 20


class Anderson:
    """Speeds up a fixed-point iteration by mixing its last results."""

    def __init__(self) -> None:
        self._history: deque[tuple[Floats, Floats]] = deque(maxlen=DEPTH + 1)

    def accelerate(self, result: Floats, change: Floats) -> Floats:
        """Return the mix of the last results whose change is least, given the newest result and its change."""
        self._history.append((result, change))
        result_steps, change_steps = (np.diff(series, axis=0) for series in zip(*self._history, strict=True))
        shares = np.linalg.lstsq(change_steps @ change_steps.T, change_steps @ change, rcond=1e-14)[0]
        return np.asarray(result - shares @ result_steps, np.float64)
