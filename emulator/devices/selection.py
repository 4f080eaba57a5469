"""The devices of each generator: those that the case names, or else typical ones."""

from __future__ import annotations

from pydantic import ValidationError

from ...grid.errors import InputError, describe_problem, list_some, unknown_name_message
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
MAX_LISTED = 20
TYPICAL_LOADING = 0.8
TYPICAL_POWER_FACTOR = 0.9
# The reactive power that a typical machine is sized to absorb, and the most that it can, on its rating.
TYPICAL_ABSORBED_PU = 0.3
MAX_ABSORBED_PU = 0.4
# A generator's power within this of zero counts as none.
NEGLIGIBLE_MW = 1e-3


def _typical_rating_mva(generator: Generator, power_mva: complex, base_mva: float) -> float:
    """Return a rating that is loaded to 80 % at most, and that stays in step while it absorbs reactive power.

    `p_max_mw` counts only within reason, because files use values like 9999 for "no limit".
    """
    for_loading = abs(power_mva) / TYPICAL_LOADING
    for_absorbing = -power_mva.imag / TYPICAL_ABSORBED_PU
    for_p_max = min((generator.p_max_mw or 0) / TYPICAL_POWER_FACTOR, max(4 * abs(power_mva), base_mva))
    return max(for_loading, for_absorbing, for_p_max, 0.1 * base_mva)


def rating_mva(generator: Generator, power_mva: complex, base_mva: float) -> float:
    """Return the case's rating, unless a typical machine of that size could not run at this power.

    Many files give 100 MVA for all generators.
    """
    given_mva = generator.rating_mva
    needed_mva = max(abs(power_mva), -power_mva.imag / MAX_ABSORBED_PU)
    if given_mva and (_has_machine(generator) or needed_mva <= given_mva):
        return given_mva
    return _typical_rating_mva(generator, power_mva, base_mva)


def lacking_models(grid: Grid) -> list[InputError]:
    """Return an error for each dynamic model of the case that the plant does not have, with its place."""
    errors = []
    for k, generator in enumerate(grid.network.generators):
        for slot, device in _named_devices(generator).items():
            if _parameter_class(slot, device) is None:
                path = ("generators", k, "dynamics", slot, "model")
                errors.append(grid.origin.error(path, f"{slot} {device.model} at bus {generator.bus}"))
    for k, other in enumerate(grid.network.other_dynamics):
        errors.append(grid.origin.error(("other_dynamics", k), f"{other.model} at bus {other.bus}"))
    return errors


def invalid_models(grid: Grid, in_service: bool = True) -> list[InputError]:
    """Return an error for each model with wrong parameters, among the generators in service or those out of it."""
    errors = []
    for k, generator in enumerate(grid.network.generators):
        if generator.in_service != in_service:
            continue
        for slot, device in _named_devices(generator).items():
            parameters = _parameter_class(slot, device)
            if parameters is not None:
                try:
                    _read_parameters(grid, k, slot, device, parameters)
                except InputError as error:
                    errors.append(error)
    return errors


def notes_on_models(grid: Grid) -> list[str]:
    """Return notes on what typical data stand in for.

    Models that the plant lacks are refused, unless the case lets it substitute.
    """
    network = grid.network
    notes = []
    if lacking := lacking_models(grid):
        if not network.substitute:
            raise _refusal(lacking)
        notes.append(f"The plant lacks {len(lacking)} dynamic models: typical ones stand in for those of generators.")
    if invalid := invalid_models(grid, in_service=False):
        notes.append(f"Typical models stand in for invalid ones of generators out of service: {list_some(invalid, 3)}.")
    if count := sum(not generator.dynamics or not generator.dynamics.machine for generator in network.generators):
        notes.append(f"{count} of {len(network.generators)} generators have no dynamic data: typical values stand in.")
    return notes


def _refusal(lacking: list[InputError]) -> InputError:
    """Return one error that lists the models which the plant lacks."""
    lines = ["the plant lacks these dynamic models:"]
    for error in lacking[:MAX_LISTED]:
        lines.append(f"  line {error.line}: {error.cause}" if error.line else f"  {error.cause}")
    if len(lacking) > MAX_LISTED:
        lines.append(f"  and {len(lacking) - MAX_LISTED:,} more, which `gridloop check` lists")
    lines.append(f"It has {', '.join(MODELS)}. With --substitute, typical models stand in.")
    return InputError("\n".join(lines), lacking[0].file)


def select_devices(
    grid: Grid, k: int, p_mw: float, mva: float, is_alone: bool
) -> tuple[MachineParameters, list[Parameters]]:
    """Return the machine of generator k, and its controls.

    The typical stabiliser is left off a machine that is alone in its island, which has no swing to damp, and off a
    pump, whose swing it would feed.
    """
    generator = grid.network.generators[k]
    typical: dict[str, list[Parameters]] = {
        "stabiliser": [] if is_alone or p_mw < -NEGLIGIBLE_MW else [Stab1()],
        "exciter": [Sexs()],
        "governor": _typical_governor(generator, p_mw, mva),
        "machine": [Genrou()],
    }
    chosen = typical if generator.dynamics is None else {"machine": typical["machine"]}
    for slot, device in _named_devices(generator).items():
        parameters = _parameter_class(slot, device)
        try:
            chosen[slot] = [_read_parameters(grid, k, slot, device, parameters)] if parameters else typical[slot]
        except InputError:
            # Planning files fill the records of machines that are not built yet with zeros.
            if generator.in_service:
                raise
            chosen[slot] = typical[slot]
    machine, *controls = (device for slot in SLOTS for device in chosen.get(slot, []))
    assert isinstance(machine, MachineParameters)
    return machine, controls


def _named_devices(generator: Generator) -> dict[str, Device]:
    """Return the devices that the case gives for a generator, by slot."""
    return {slot: device for slot in SLOTS if (device := getattr(generator.dynamics, slot, None))}


def _parameter_class(slot: str, device: Device) -> type[Parameters] | None:
    """Return the class of a device's parameters, or None if the plant has no such model for this slot."""
    model = MODELS.get(device.model.upper())
    return model.parameters if model and model.parameters.slot == slot else None


def _has_machine(generator: Generator) -> bool:
    machine = _named_devices(generator).get("machine")
    return machine is not None and _parameter_class("machine", machine) is not None


def _typical_governor(generator: Generator, p_mw: float, rating_mva: float) -> list[Parameters]:
    """Return a list of one governor, or an empty one for a condenser or a pump."""
    is_pump = p_mw < -NEGLIGIBLE_MW
    is_condenser = generator.p_max_mw == 0 and p_mw < NEGLIGIBLE_MW
    if is_pump or is_condenser:
        return []
    max_mw = generator.p_max_mw if generator.p_max_mw and generator.p_max_mw >= p_mw else rating_mva
    losses_pu = Genrou().ra_pu
    valve_max_pu = max(min(max_mw, rating_mva), p_mw) / rating_mva + 2 * losses_pu
    return [Tgov1(valve_min_pu=-losses_pu, valve_max_pu=valve_max_pu)]


def _read_parameters(grid: Grid, k: int, slot: str, device: Device, parameters: type[Parameters]) -> Parameters:
    """Validate a device of generator k. An error names its place in the case."""
    path = ("generators", k, "dynamics", slot)
    label = f"generator {grid.generators.names[k]}"
    if not grid.network.generators[k].in_service and set((device.model_extra or {}).values()) == {0}:
        raise grid.origin.error(path, f"{label}, {device.model}: all its values are zero")
    try:
        return parameters.model_validate(device.model_extra)
    except ValidationError as error:
        problem = error.errors()[0]
        key = str(problem["loc"][0]) if problem["loc"] else ""
        cause = f"{key} {describe_problem(problem)}".strip()
        if problem["type"] == "extra_forbidden":
            cause = unknown_name_message("parameter", key, parameters.model_fields)
        raise grid.origin.error((*path, key), f"{label}, {device.model}: {cause}") from None
