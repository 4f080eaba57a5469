"""The plant's controllers that can be switched off, with the names in `automation` checked and resolved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Ints, ints
from .errors import InputError, located, unknown_name_message
from .model import Grid
from .names import Names
from .records.automation import Distance, Overcurrent, Relay, UnderFrequency, UnderVoltage

MACHINE_CONTROLS = ("exciter", "governor", "stabiliser")


class Controller(NamedTuple):
    """One automatic control that an operator can switch between automatic and manual.

    `element` is the index of what it acts on, among the things of its `kind`: a generator, a converter, an entry of
    `Grid.settings`, an AGC, a link or a placed relay. The RTU of `bus` reports and switches it.
    """

    kind: str
    element: int
    label: str
    bus: int


class PlacedRelay(NamedTuple):
    """One relay at one place. A record of the case may stand for many, such as one at every line end.

    `end` is the branch end that it measures, and `load` is the load that it reduces. Each is -1 if there is none.
    `breakers` are those that it trips.
    """

    name: str
    setting: Relay
    bus: int
    end: int
    load: int
    breakers: tuple[int, ...]


class Controllers(tuple[Controller, ...]):
    """Every controller of a grid, in a fixed order.

    The kinds are those of `MACHINE_CONTROLS`, and limiter, firing, converter_tap, setting, agc, link and relay.
    """

    relays: list[PlacedRelay]

    @classmethod
    def of(cls, grid: Grid) -> Controllers:
        """List the controllers of a grid. Raise `InputError` if its `automation` is wrong."""
        relays = list(_place_relays(grid))
        of_relays = [Controller("relay", k, f"relay:{relay.name}", relay.bus) for k, relay in enumerate(relays)]
        controllers = cls((*_equipment_controllers(grid), *_automation_controllers(grid), *of_relays))
        controllers.relays = relays
        # This refuses a label that stands twice.
        Names.of("controller", (controller.label for controller in controllers), grid.origin, lambda k: ("automation",))
        _check_other_names_exist(grid)
        _check_no_overlaps(grid)
        return controllers

    def of_kind(self, kind: str) -> Ints:
        """Return the indices of the controllers of one kind."""
        return ints(k for k, controller in enumerate(self) if controller.kind == kind)


def _equipment_controllers(grid: Grid) -> Iterator[Controller]:
    """Yield the controllers that are part of generators, converters, transformers and shunts."""
    network = grid.network
    for kind in MACHINE_CONTROLS:
        for k, (name, bus) in enumerate(zip(grid.generators.names, grid.generators.bus.tolist(), strict=True)):
            yield Controller(kind, k, f"{kind}:{name}", bus)
    for k, (converter, bus) in enumerate(zip(network.converters, grid.converters.bus.tolist(), strict=True)):
        yield Controller("firing", k, f"firing:{converter.id}", bus)
        if converter.tap_free or converter.angle_max_deg is not None:
            yield Controller("converter_tap", k, f"converter_tap:{converter.id}", bus)
    for branch, transformer in enumerate(network.transformers, len(network.lines)):
        if transformer.control:
            is_phase_shifter = transformer.control.band[0] == "p"
            setting = len(grid.branches) + branch if is_phase_shifter else branch
            yield Controller("setting", setting, grid.setting_name(setting), int(grid.from_bus[branch]))
    for k, shunt in enumerate(network.shunts):
        if shunt.banks and (shunt.control or shunt.filter_band_mvar):
            setting = len(grid.ends) + k
            yield Controller("setting", setting, grid.setting_name(setting), int(grid.shunts.bus[k]))


def _automation_controllers(grid: Grid) -> Iterator[Controller]:
    """Yield the field limiters, AGCs and HVDC link controls that `automation` lists."""
    automation = grid.network.automation
    generators = grid.generators
    limited: set[int] = set()
    for k, limiter in enumerate(automation.limiters):
        with located(grid.origin, "automation", "limiters", k):
            if limiter.generator:
                limited.add(generators.names.find(limiter.generator))
            else:
                limited.update(range(len(generators.names)))
    for k in sorted(limited):
        yield Controller("limiter", k, f"limiter:{generators.names[k]}", int(generators.bus[k]))
    for k, agc in enumerate(automation.agc):
        with located(grid.origin, "automation", "agc", k):
            first_generator = agc_generators(grid, k)[0]
            yield Controller("agc", k, f"agc:{agc.id}", int(generators.bus[first_generator]))
    for k, link in enumerate(automation.links):
        with located(grid.origin, "automation", "links", k):
            converters = [grid.dc.converters.find(name) for name in link.converters]
            if np.isnan(grid.dc.order[converters]).any():
                raise InputError("a link lists the converters that have orders")
            yield Controller("link", k, f"link:{link.id}", int(grid.converters.bus[converters[0]]))


def agc_generators(grid: Grid, k: int) -> list[int]:
    """Return the generators that AGC `k` controls: those that it names, or else all of its area."""
    agc = grid.network.automation.agc[k]
    buses = grid.network.buses
    if agc.area is not None:
        areas = {bus.area for bus in buses if bus.area}
        if agc.area not in areas:
            raise InputError(unknown_name_message("area", agc.area, sorted(areas)))
    if agc.generators:
        return [grid.generators.names.find(share.generator) for share in agc.generators]
    in_area = [unit for unit, bus in enumerate(grid.generators.bus) if agc.area in (None, buses[bus].area)]
    if not in_area:
        raise InputError("it has no generator to control")
    return in_area


def _place_relays(grid: Grid) -> Iterator[PlacedRelay]:
    for k, relay in enumerate(grid.network.automation.relays):
        with located(grid.origin, "automation", "relays", k):
            trips = tuple(grid.yards.breakers.find(name) for name in relay.trips)
            if isinstance(relay, Overcurrent | Distance):
                yield from _place_branch_relay(grid, relay, trips)
            else:
                yield from _place_shedding_relay(grid, relay, trips)


def _place_branch_relay(grid: Grid, relay: Overcurrent | Distance, trips: tuple[int, ...]) -> Iterator[PlacedRelay]:
    """Yield the relay at the end of the branch that it names, or else at both ends of every inductive line."""
    if relay.branch:
        ends = [grid.find_end(relay.branch)]
    else:
        lines = np.flatnonzero(grid.impedance[: len(grid.network.lines)].imag > 0)
        ends = np.r_[lines, lines + len(grid.branches)].tolist()
    for end in ends:
        bus = int(grid.end_bus[end])
        if isinstance(relay, Overcurrent) and np.isnan(grid.base_kv[bus]):
            raise InputError(f"a current in amperes needs the base_kv of bus {grid.buses[bus]}")
        name = relay.id if relay.branch else f"{relay.id}:{grid.ends[end]}"
        yield PlacedRelay(
            name, relay, bus=bus, end=end, load=-1, breakers=trips or tuple(grid.yards.isolating_breakers(end))
        )


def _place_shedding_relay(
    grid: Grid, relay: UnderVoltage | UnderFrequency, trips: tuple[int, ...]
) -> Iterator[PlacedRelay]:
    """Yield the relay once if it names a load or breakers, and otherwise at every load that draws active power."""
    at_every_load = not (relay.load or trips)
    if at_every_load:
        loads = np.flatnonzero(grid.load_power.real > 0).tolist()
    elif relay.load:
        loads = [grid.loads.names.find(relay.load)]
    else:
        loads = [-1]
    measured_bus = {load: grid.buses.find(relay.bus) if relay.bus else int(grid.loads.bus[load]) for load in loads}
    if isinstance(relay, UnderFrequency) and measured_bus:
        # In a grid of two frequencies, a stage at 59 Hz is not meant for the loads at 50.
        nominal_hz = grid.nominal_hz[list(measured_bus.values())].max()
        measured_bus = {load: bus for load, bus in measured_bus.items() if relay.below_hz < grid.nominal_hz[bus]}
        if not measured_bus:
            raise InputError(f"below_hz must be under the nominal {nominal_hz:g} Hz")
    for load, bus in measured_bus.items():
        name = f"{relay.id}:{grid.loads.names[load]}" if at_every_load else relay.id
        load_breakers: tuple[int, ...] = ()
        if relay.shed_pct == 100 and not trips:
            load_breakers = tuple(grid.yards.isolating_breakers(grid.loads.terminals.start + load))
        if load_breakers:
            yield PlacedRelay(name, relay, bus=bus, end=-1, load=-1, breakers=load_breakers)
        else:
            yield PlacedRelay(name, relay, bus=bus, end=-1, load=load, breakers=trips)


def _check_other_names_exist(grid: Grid) -> None:
    """Check the names in those records of `automation` that give no controller."""
    automation = grid.network.automation
    interlocked = [(lock.breaker, *lock.needs_open, *lock.needs_closed) for lock in automation.interlocks]
    for key, names_by_record, known in (
        ("breakers", [(setting.breaker,) for setting in automation.breakers], grid.switches),
        ("interlocks", interlocked, grid.switches),
        ("load_curves", [curve.loads for curve in automation.load_curves], grid.loads.names),
    ):
        for k, names in enumerate(names_by_record):
            with located(grid.origin, "automation", key, k):
                for name in names:
                    known.find(name)


def _check_no_overlaps(grid: Grid) -> None:
    """Refuse two records for the same equipment. The second would silently replace the first, or work against it."""
    automation = grid.network.automation
    under_agc = ([grid.generators.names[unit] for unit in agc_generators(grid, k)] for k in range(len(automation.agc)))
    _check_named_once(grid, "breakers", "breaker", ([setting.breaker] for setting in automation.breakers))
    _check_named_once(grid, "limiters", "generator", ([record.generator or "(all)"] for record in automation.limiters))
    _check_named_once(grid, "agc", "generator", under_agc)
    _check_named_once(grid, "links", "converter", (link.converters for link in automation.links))


def _check_named_once(grid: Grid, key: str, noun: str, names_by_record: Iterable[Iterable[str]]) -> None:
    first_record: dict[str, int] = {}
    for k, names in enumerate(names_by_record):
        for name in names:
            if name in first_record:
                cause = f"{noun} {name} is already in {key}[{first_record[name]}]"
                raise grid.origin.error(("automation", key, k), cause)
            first_record[name] = k
