"""The choices of an estimator."""

from __future__ import annotations

from enum import StrEnum
from typing import TypeVar

from ..grid.errors import InputError, unknown

Choice = TypeVar("Choice", bound=StrEnum)


class Method(StrEnum):
    JOINT = "joint"
    ALTERNATING = "ia"
    SEPARATE = "is"
    DECOUPLED = "decoupled"


class Detection(StrEnum):
    """What says that the reading with the largest normalised residual is a gross error."""

    RESIDUAL = "residual"
    OBJECTIVE = "j"
    B_HAT = "b-hat"


_OTHER_NAMES = {"wls": "joint", "alternating": "ia", "separate": "is", "fast-decoupled": "decoupled", "fd": "decoupled"}


def choose(choices: type[Choice], name: str, what: str, other_names: dict[str, str] = _OTHER_NAMES) -> Choice:
    plain = name.lower().replace("_", "-")
    try:
        return choices(other_names.get(plain, plain))
    except ValueError:
        raise InputError(unknown(what, name, choices)) from None
