"""The power flow of a balanced grid, by Newton's method on the AC and DC equations together.

`solver.py` has the entry points. `outer_loops.py` repeats the iteration of `newton.py` while reactive limits
(`regulation.py`), converter modes (`dc_modes.py`), and taps and shunts (`controls.py`) change. `outages.py` solves many
outages quickly from one solution.
"""

from .result import PowerFlow
from .solver import operating_point, solve_power_flow

__all__ = ["PowerFlow", "operating_point", "solve_power_flow"]
