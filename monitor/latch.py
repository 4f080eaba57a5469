"""Raising each condition once and clearing it once, however it flickers."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

Key = tuple[str, str]


@dataclass
class Finding:
    """Something that was wrong with `element`, from `t` until `cleared_t`."""

    t: float
    kind: str
    element: str
    text: str
    cleared_t: float | None = None


class Latch:
    """A condition is raised once it has held for `raise_s`, and cleared once it has been gone for `clear_s`."""

    def __init__(self, raise_s: float, clear_s: float) -> None:
        self._raise_s, self._clear_s = raise_s, clear_s
        self._changing_since: dict[Key, float] = {}
        self.active: dict[Key, Finding] = {}

    @property
    def pending(self) -> list[Key]:
        """The conditions that hold, but not yet for long enough."""
        return [key for key in self._changing_since if key not in self.active]

    def update(self, t: float, present: Mapping[Key, str], undecided: Callable[[Key], bool]) -> list[Finding]:
        """Take the conditions that hold, each with its text, and return those just raised or cleared.

        One that is absent but `undecided` stays as it is.
        """
        changing = [key for key in present if key not in self.active]
        changing += [key for key in self.active if key not in present and not undecided(key)]
        self._changing_since = {key: self._changing_since.get(key, t) for key in changing}
        changed = []
        for key in changing:
            if t - self._changing_since[key] >= (self._raise_s if key in present else self._clear_s) - 1e-6:
                del self._changing_since[key]
                if key in present:
                    finding = self.active[key] = Finding(t, *key, present[key])
                else:
                    finding = self.active.pop(key)
                    finding.cleared_t = t
                changed.append(finding)
        return changed
