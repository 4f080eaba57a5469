"""The methods and the bad-data tests among which the user of an estimator chooses."""

from __future__ import annotations

from enum import StrEnum
from typing import TypeVar

from ..grid.errors import InputError, unknown_name_message

Choice = TypeVar("Choice", bound=StrEnum)


class Method(StrEnum):
    """How the AC and DC parts are solved.

    JOINT solves them as one. ALTERNATING and SEPARATE are the sequential schemes of Prais, in which the parts take
    turns at each step, or each converges in its turn. DECOUPLED alternates too, with constant matrices for the AC part.
    """

    JOINT = "joint"
    ALTERNATING = "ia"
    SEPARATE = "is"
    DECOUPLED = "decoupled"


class Detection(StrEnum):
    """The test that decides whether the reading with the largest normalised residual is a gross error."""

    RESIDUAL = "residual"
    OBJECTIVE = "j"
    B_HAT = "b-hat"


_SYNONYMS = {"wls": "joint", "alternating": "ia", "separate": "is", "fast-decoupled": "decoupled", "fd": "decoupled"}


def choose(choices: type[Choice], name: str, what: str, synonyms: dict[str, str] = _SYNONYMS) -> Choice:
    """Return the choice that the user means by `name`, or raise an `InputError` about an unknown `what`."""
    spelling = name.lower().replace("_", "-")
    try:
        return choices(synonyms.get(spelling, spelling))
    except ValueError:
        raise InputError(unknown_name_message(what, name, choices)) from None
