"""Copies of the state of objects, to be put back into the same objects."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import deepcopy


def checkpoint_of(parts: Sequence[object], shared: Sequence[object]) -> Callable[[], None]:
    """Save the attributes of `parts`, and return a function that restores them, as often as it is called.

    They are copied together, so what two of them share stays shared. Nothing in `shared` is copied.
    """

    def copied(states: list[dict[str, object]]) -> list[dict[str, object]]:
        return deepcopy(states, {id(original): original for original in (*parts, *shared)})

    states = copied([vars(part) for part in parts])

    def restore() -> None:
        for part, state in zip(parts, copied(states), strict=True):
            vars(part).update(state)

    return restore
