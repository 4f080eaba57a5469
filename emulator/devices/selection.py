"""The devices of each generator: those that the case names, or else typical ones."""

from __future__ import annotations

from pydantic import ValidationError

from ...grid.errors import unknown
from ...grid.model import Grid
from ...grid.network import Device, Generator
from .base import MachineParameters, Parameters
from .genrou import Genrou
from .registry import MODELS
from .sexs import Sexs
from .stab1 import Stab1
from .tgov1 import Tgov1

# The order in which signals flow, and so in which devices are evaluated. They are started in the reverse order.
SLOTS = ("stabiliser", "exciter", "governor", "machine")


def typical_rating_mva(generator: Generator, power_mva: complex, base_mva: float) -> float:
    """Loaded to 80 % at most, and large enough to stay in step while it absorbs reactive power.

    `p_max_mw` counts only within reason, because files use values like 9999 for "no limit".
    """
    by_limit = min((generator.p_max_mw or 0) / 0.9, max(4 * abs(power_mva), base_mva))
    return max(abs(power_mva) / 0.8, -power_mva.imag / 0.3, by_limit, 0.1 * base_mva)


def select(
    grid: Grid, k: int, p_mw: float, rating_mva: float, alone: bool
) -> tuple[MachineParameters, list[Parameters]]:
    """The machine of generator k, and its controls.

    The typical stabiliser is left off a machine that is `alone` in its island, which has no swing to damp, and off a
    pump, whose swing it would feed.
    """
    generator = grid.network.generators[k]
    if generator.dynamics is None:
        return Genrou(), [
            Sexs(),
            *([] if alone or p_mw < -1e-3 else [Stab1()]),
            *_typical_governor(generator, p_mw, rating_mva),
        ]
    *controls, machine = (_named(grid, k, slot, d) for slot in SLOTS if (d := getattr(generator.dynamics, slot)))
    assert isinstance(machine, MachineParameters)
    return machine, controls


def _typical_governor(generator: Generator, p_mw: float, rating_mva: float) -> list[Parameters]:
    """Condensers and pumps have none."""
    if p_mw < -1e-3 or (generator.p_max_mw == 0 and p_mw < 1e-3):
        return []
    most = generator.p_max_mw if generator.p_max_mw and generator.p_max_mw >= p_mw else rating_mva
    losses = Genrou().ra_pu
    return [Tgov1(valve_min_pu=-losses, valve_max_pu=max(min(most, rating_mva), p_mw) / rating_mva + 2 * losses)]


def _named(grid: Grid, k: int, slot: str, device: Device) -> Parameters:
    path, who = ("generators", k, "dynamics", slot), f"generator {grid.generators.names[k]}"
    known = {name: model.parameters for name, model in MODELS.items() if model.parameters.slot == slot}
    if (parameters := known.get(device.model.upper())) is None:
        raise grid.origin.error((*path, "model"), f"{who}: " + unknown(f"{slot} model", device.model, known))
    try:
        return parameters.model_validate(device.model_extra)
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]) if problem["loc"] else ""
        cause = f"{key} {problem['msg'].removeprefix('Input ').removeprefix('Value error, ')}".strip()
        if problem["type"] == "extra_forbidden":
            cause = unknown("parameter", key, parameters.model_fields)
        raise grid.origin.error((*path, key), f"{who}, {device.model}: {cause}") from None
