"""The controls that act over seconds to hours. Each is called once in every `TICK_S`."""

TICK_S = 1.0
