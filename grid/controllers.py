"""Every controller of the plant that can be switched off, with the names in `automation` checked and resolved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .arrays import Ints, ints
from .errors import InputError, located, unknown
from .model import Grid
from .names import Names
from .records.automation import Distance, Overcurrent, Relay, UnderFrequency

MACHINE_CONTROLS = ("exciter", "governor", "stabiliser")


class Controller(NamedTuple):
    """`element` counts among what its `kind` acts on. The RTU of `bus` reports and switches it."""

    kind: str
    element: int
    label: str
    bus: int


class PlacedRelay(NamedTuple):
    """`end` is the branch end that it measures, and `load` the one that it sheds; or -1."""

    name: str
    setting: Relay
    bus: int
    end: int
    load: int
    breakers: tuple[int, ...]


class Controllers(tuple[Controller, ...]):
    """The kinds are those of `MACHINE_CONTROLS`, and limiter, firing, converter_tap, setting, agc, link and relay."""

    relays: list[PlacedRelay]

    @classmethod
    def of(cls, grid: Grid) -> Controllers:
        relays = list(_place_relays(grid))
        self = cls(
            (
                *_of_equipment(grid),
                *_of_automation(grid),
                *(Controller("relay", k, f"relay:{r.name}", r.bus) for k, r in enumerate(relays)),
            )
        )
        self.relays = relays
        Names.of("controller", (c.label for c in self), grid.origin, lambda k: ("automation",))
        _check_the_rest(grid)
        return self

    def of_kind(self, kind: str) -> Ints:
        return ints(k for k, controller in enumerate(self) if controller.kind == kind)


def _of_equipment(grid: Grid) -> Iterator[Controller]:
    network = grid.network
    for kind in MACHINE_CONTROLS:
        for k, (name, bus) in enumerate(zip(grid.generators.names, grid.generators.bus.tolist(), strict=True)):
            yield Controller(kind, k, f"{kind}:{name}", bus)
    for k, (record, bus) in enumerate(zip(network.converters, grid.converters.bus.tolist(), strict=True)):
        yield Controller("firing", k, f"firing:{record.id}", bus)
        if record.tap_free or record.angle_max_deg is not None:
            yield Controller("converter_tap", k, f"converter_tap:{record.id}", bus)
    for k, transformer in enumerate(network.transformers, len(network.lines)):
        if transformer.control:
            setting = k + len(grid.branches) * (transformer.control.band[0] == "p")
            yield Controller("setting", setting, grid.setting_name(setting), int(grid.from_bus[k]))
    for k, shunt in enumerate(network.shunts):
        if shunt.banks and (shunt.control or shunt.filter_band_mvar):
            setting = len(grid.ends) + k
            yield Controller("setting", setting, grid.setting_name(setting), int(grid.shunts.bus[k]))


def _of_automation(grid: Grid) -> Iterator[Controller]:
    automation, units, limited = grid.network.automation, grid.generators, set[int]()
    for k, limiter in enumerate(automation.limiters):
        with located(grid.origin, "automation", "limiters", k):
            limited.update([units.names.find(limiter.generator)] if limiter.generator else range(len(units.names)))
    for k in sorted(limited):
        yield Controller("limiter", k, f"limiter:{units.names[k]}", int(units.bus[k]))
    for k, agc in enumerate(automation.agc):
        with located(grid.origin, "automation", "agc", k):
            yield Controller("agc", k, f"agc:{agc.id}", int(units.bus[agc_generators(grid, k)[0]]))
    for k, link in enumerate(automation.links):
        with located(grid.origin, "automation", "links", k):
            members = [grid.dc.converters.find(name) for name in link.converters]
            if np.isnan(grid.dc.order[members]).any():
                raise InputError("a link lists the converters that have orders")
            yield Controller("link", k, f"link:{link.id}", int(grid.converters.bus[members[0]]))


def agc_generators(grid: Grid, k: int) -> list[int]:
    """Those that it names, or else all of its area."""
    agc, buses = grid.network.automation.agc[k], grid.network.buses
    if agc.area is not None and agc.area not in (areas := {bus.area for bus in buses if bus.area}):
        raise InputError(unknown("area", agc.area, sorted(areas)))
    found = [grid.generators.names.find(unit.generator) for unit in agc.generators]
    found = found or [k for k, bus in enumerate(grid.generators.bus) if agc.area in (None, buses[bus].area)]
    if not found:
        raise InputError("it has no generator to control")
    return found


def _place_relays(grid: Grid) -> Iterator[PlacedRelay]:
    for k, relay in enumerate(grid.network.automation.relays):
        with located(grid.origin, "automation", "relays", k):
            trips = tuple(map(grid.yards.breakers.find, relay.trips))
            if isinstance(relay, Overcurrent | Distance):
                lines = np.flatnonzero(grid.impedance[: len(grid.network.lines)].imag > 0)
                for end in (
                    [grid.find_end(relay.branch)] if relay.branch else np.r_[lines, lines + len(grid.branches)].tolist()
                ):
                    name, bus = relay.id if relay.branch else f"{relay.id}:{grid.ends[end]}", int(grid.end_bus[end])
                    if isinstance(relay, Overcurrent) and np.isnan(grid.base_kv[bus]):
                        raise InputError(f"a current in amperes needs the base_kv of bus {grid.buses[bus]}")
                    yield PlacedRelay(name, relay, bus, end, -1, trips or tuple(grid.yards.around(end)))
                continue
            everywhere = not (relay.load or trips)
            drawing = np.flatnonzero(grid.load_power.real > 0).tolist()
            loads = drawing if everywhere else [grid.loads.names.find(relay.load) if relay.load else -1]
            watched = {load: grid.buses.find(relay.bus) if relay.bus else int(grid.loads.bus[load]) for load in loads}
            if isinstance(relay, UnderFrequency) and watched:
                # In a grid of two frequencies, a stage at 59 Hz is not meant for the loads at 50.
                nominal = grid.nominal_hz[list(watched.values())].max()
                watched = {load: bus for load, bus in watched.items() if relay.below_hz < grid.nominal_hz[bus]}
                if not watched:
                    raise InputError(f"below_hz must be under the nominal {nominal:g} Hz")
            for load, bus in watched.items():
                name = f"{relay.id}:{grid.loads.names[load]}" if everywhere else relay.id
                own = (
                    tuple(grid.yards.around(grid.loads.terminals.start + load))
                    if relay.shed_pct == 100 and not trips
                    else ()
                )
                yield PlacedRelay(name, relay, bus, -1, -1 if own else load, trips or own)


def _check_the_rest(grid: Grid) -> None:
    automation = grid.network.automation
    for key, names, known in (
        ("breakers", [(setting.breaker,) for setting in automation.breakers], grid.switches),
        ("interlocks", [(x.breaker, *x.needs_open, *x.needs_closed) for x in automation.interlocks], grid.switches),
        ("load_curves", [curve.loads for curve in automation.load_curves], grid.loads.names),
    ):
        for k, of_record in enumerate(names):
            with located(grid.origin, "automation", key, k):
                for name in of_record:
                    known.find(name)
    units = grid.generators.names
    _once(grid, "breakers", "breaker", ([setting.breaker] for setting in automation.breakers))
    _once(grid, "limiters", "generator", ([limiter.generator or "(all)"] for limiter in automation.limiters))
    _once(grid, "agc", "generator", ([units[u] for u in agc_generators(grid, k)] for k in range(len(automation.agc))))
    _once(grid, "links", "converter", (link.converters for link in automation.links))


def _once(grid: Grid, key: str, what: str, names: Iterable[Iterable[str]]) -> None:
    """A second record would silently replace the first, or work against it."""
    seen: dict[str, int] = {}
    for k, of_record in enumerate(names):
        for name in of_record:
            if name in seen:
                raise grid.origin.error(("automation", key, k), f"{what} {name} is already in {key}[{seen[name]}]")
            seen[name] = k
