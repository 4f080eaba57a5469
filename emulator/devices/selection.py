"""The devices of each generator: those that the case names, or else typical ones."""

from __future__ import annotations

from pydantic import ValidationError

from ...grid.errors import InputError, complaint, some, unknown
from ...grid.model import Grid
from ...grid.records.network import Device, Generator
from .base import MachineParameters, Parameters
from .genrou import Genrou
from .registry import MODELS
from .sexs import Sexs
from .stab1 import Stab1
from .tgov1 import Tgov1

# The order in which signals flow, and so in which devices are evaluated.
SLOTS = ("machine", "governor", "stabiliser", "exciter")
MOST_LISTED = 20


def _typical_rating_mva(generator: Generator, power_mva: complex, base_mva: float) -> float:
    """Loaded to 80 % at most, and large enough to stay in step while it absorbs reactive power.

    `p_max_mw` counts only within reason, because files use values like 9999 for "no limit".
    """
    by_limit = min((generator.p_max_mw or 0) / 0.9, max(4 * abs(power_mva), base_mva))
    return max(abs(power_mva) / 0.8, -power_mva.imag / 0.3, by_limit, 0.1 * base_mva)


def rating_mva(generator: Generator, power_mva: complex, base_mva: float) -> float:
    """As stated, unless a typical machine of that size could not run there. Many files give 100 MVA for all."""
    stated = generator.rating_mva
    if stated and (_has_machine(generator) or max(abs(power_mva), -power_mva.imag / 0.4) <= stated):
        return stated
    return _typical_rating_mva(generator, power_mva, base_mva)


def lacking_models(grid: Grid) -> list[InputError]:
    """Each dynamic model of the case that the plant does not have, with its place."""
    found = [
        grid.origin.error(("generators", k, "dynamics", slot, "model"), f"{slot} {device.model} at bus {generator.bus}")
        for k, generator in enumerate(grid.network.generators)
        for slot, device in _devices(generator).items()
        if _parameters(slot, device) is None
    ]
    others = enumerate(grid.network.other_dynamics)
    return found + [grid.origin.error(("other_dynamics", k), f"{x.model} at bus {x.bus}") for k, x in others]


def invalid_models(grid: Grid, in_service: bool = True) -> list[InputError]:
    """Each model whose parameters are wrong, among the generators that are in service, or those that are not."""
    found = []
    for k, generator in enumerate(grid.network.generators):
        for slot, device in _devices(generator).items() if generator.in_service == in_service else ():
            if (parameters := _parameters(slot, device)) is not None:
                try:
                    _named(grid, k, slot, device, parameters)
                except InputError as error:
                    found.append(error)
    return found


def notes_on_models(grid: Grid) -> list[str]:
    """What typical data stand in for. Models that the plant lacks are refused, unless the case lets it substitute."""
    network, notes = grid.network, []
    if lacking := lacking_models(grid):
        if not network.substitute:
            listed = "".join(
                f"\n  line {each.line}: {each.cause}" if each.line else f"\n  {each.cause}"
                for each in lacking[:MOST_LISTED]
            )
            more = f"\n  and {len(lacking) - MOST_LISTED:,} more, which `gridloop check` lists" * (
                len(lacking) > MOST_LISTED
            )
            advice = f"It has {', '.join(MODELS)}. With --substitute, typical models stand in."
            raise InputError(f"the plant lacks these dynamic models:{listed}{more}\n{advice}", lacking[0].file)
        notes.append(f"The plant lacks {len(lacking)} dynamic models: typical ones stand in for those of generators.")
    if idle := invalid_models(grid, in_service=False):
        notes.append(f"Typical models stand in for invalid ones of generators out of service: {some(idle, 3)}.")
    if count := sum(not generator.dynamics or not generator.dynamics.machine for generator in network.generators):
        notes.append(f"{count} of {len(network.generators)} generators have no dynamic data: typical values stand in.")
    return notes


def select(grid: Grid, k: int, p_mw: float, mva: float, alone: bool) -> tuple[MachineParameters, list[Parameters]]:
    """The machine of generator k, and its controls.

    The typical stabiliser is left off a machine that is `alone` in its island, which has no swing to damp, and off a
    pump, whose swing it would feed.
    """
    generator = grid.network.generators[k]
    typical: dict[str, list[Parameters]] = {
        "stabiliser": [] if alone or p_mw < -1e-3 else [Stab1()],
        "exciter": [Sexs()],
        "governor": _typical_governor(generator, p_mw, mva),
        "machine": [Genrou()],
    }
    chosen = typical if generator.dynamics is None else {"machine": typical["machine"]}
    for slot, device in _devices(generator).items():
        parameters = _parameters(slot, device)
        try:
            chosen[slot] = [_named(grid, k, slot, device, parameters)] if parameters else typical[slot]
        except InputError:
            # Planning files fill the records of machines that are not built yet with zeros.
            if generator.in_service:
                raise
            chosen[slot] = typical[slot]
    machine, *controls = (device for slot in SLOTS for device in chosen.get(slot, []))
    assert isinstance(machine, MachineParameters)
    return machine, controls


def _devices(generator: Generator) -> dict[str, Device]:
    return {slot: device for slot in SLOTS if (device := getattr(generator.dynamics, slot, None))}


def _parameters(slot: str, device: Device) -> type[Parameters] | None:
    model = MODELS.get(device.model.upper())
    return model.parameters if model and model.parameters.slot == slot else None


def _has_machine(generator: Generator) -> bool:
    machine = _devices(generator).get("machine")
    return machine is not None and _parameters("machine", machine) is not None


def _typical_governor(generator: Generator, p_mw: float, rating_mva: float) -> list[Parameters]:
    """Condensers and pumps have none."""
    if p_mw < -1e-3 or (generator.p_max_mw == 0 and p_mw < 1e-3):
        return []
    most = generator.p_max_mw if generator.p_max_mw and generator.p_max_mw >= p_mw else rating_mva
    losses = Genrou().ra_pu
    return [Tgov1(valve_min_pu=-losses, valve_max_pu=max(min(most, rating_mva), p_mw) / rating_mva + 2 * losses)]


def _named(grid: Grid, k: int, slot: str, device: Device, parameters: type[Parameters]) -> Parameters:
    path, who = ("generators", k, "dynamics", slot), f"generator {grid.generators.names[k]}"
    if not grid.network.generators[k].in_service and set((device.model_extra or {}).values()) == {0}:
        raise grid.origin.error(path, f"{who}, {device.model}: all its values are zero")
    try:
        return parameters.model_validate(device.model_extra)
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]) if problem["loc"] else ""
        cause = f"{key} {complaint(problem)}".strip()
        if problem["type"] == "extra_forbidden":
            cause = unknown("parameter", key, parameters.model_fields)
        raise grid.origin.error((*path, key), f"{who}, {device.model}: {cause}") from None
