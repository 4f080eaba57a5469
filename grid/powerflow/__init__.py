"""Newton's method on the AC and DC equations together."""

from .solver import PowerFlow, operating_point, solve_power_flow

__all__ = ["PowerFlow", "operating_point", "solve_power_flow"]
