"""Newton's method on the AC and DC equations together."""

from .solver import PowerFlow, solve_power_flow

__all__ = ["PowerFlow", "solve_power_flow"]
