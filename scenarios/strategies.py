"""hypothesis strategies for what can go wrong in a grid. Each gives events, and shrinks towards small and early ones.

`on` is a scenario or a case, by name or loaded. An event starts within `within_s` of when it is injected.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..grid.errors import InputError, unknown_name_message
from ..grid.telemetry.kinds import BINARY
from . import events
from .definition.scenario import Scenario, load_scenario

try:
    from hypothesis import strategies as st
except ImportError:
    raise InputError("the strategies need hypothesis: pip install hypothesis") from None

__all__ = ["disturbances", "link_faults", "meter_errors", "status_faults"]

On = str | Path | Scenario
# The sigma that is assumed for a point that has none, and the time in which a drift reaches its size.
EXACT_POINT_SIGMA = 0.01
DRIFT_S = 10
# Small errors, wrong ratios of instrument transformers, line for phase values, and wrong prefixes of units.
SCALE_ERRORS = (1.1, 0.9, 2.0, 0.5, 1.732, 0.577, 10.0, 0.1, 1000.0, 0.001)
# Server device failure, server busy, illegal data address, and gateway path unavailable.
MODBUS_EXCEPTIONS = (4, 6, 2, 10)
METER_ERRORS = ("bias", "drift", "stuck", "spike", "reversed", "scale")
STATUS_FAULTS = ("inverted", "stuck", "chattering")
LINK_FAULTS = ("delay", "jitter", "loss", "duplication", "reordering", "outage", "exception", "clock_skew")
DISTURBANCES = ("load_step", "branch_trip", "generator_trip", "branch_fault", "bus_fault", "block")


def meter_errors(
    on: On,
    *,
    points: Iterable[str] | None = None,
    kinds: Iterable[str] = METER_ERRORS,
    sigmas: tuple[int, int] = (5, 1000),
    within_s: float = 1.0,
) -> st.SearchStrategy[events.MeterError]:
    """Return a strategy for errors of meters.

    A bias or a spike is so many `sigmas` of its meter, either way; a drift is that much in ten seconds.
    """
    known = _loaded(on).points
    names = [point.name for point in known if point.sigma] if points is None else list(points)
    for name in names:
        if known[known.find(name)].kind in BINARY:
            raise InputError(f"{name} is a status: use `status_faults`")
    chosen = _checked_kinds(kinds, METER_ERRORS)

    def errors(name: str) -> st.SearchStrategy[events.MeterError]:
        sigma = known[known.find(name)].sigma or EXACT_POINT_SIGMA
        size = st.builds(lambda n, sign: float(f"{sign * n * sigma:.4g}"), st.integers(*sigmas), _signs())
        keys: dict[str, dict[str, Any]] = {
            "bias": {"bias": size},
            "drift": {"drift_per_s": size.map(lambda amount: float(f"{amount / DRIFT_S:.4g}"))},
            "stuck": {"stuck": st.just(True)},
            "spike": {"spike": size},
            "reversed": {"reversed": st.just(True)},
            "scale": {"scale": st.sampled_from(SCALE_ERRORS)},
        }
        return st.one_of([_events(events.MeterError, within_s, point=st.just(name), **keys[kind]) for kind in chosen])

    return _one_of_names(names, "meter").flatmap(errors)


def status_faults(
    on: On, *, breakers: Iterable[str] | None = None, kinds: Iterable[str] = STATUS_FAULTS, within_s: float = 1.0
) -> st.SearchStrategy[events.FalseStatus]:
    """Return a strategy for false statuses of breakers."""
    scenario = _loaded(on)
    switches = scenario.grid.switches
    if breakers is None:
        names = [name for name in switches if f"status:{name}" in scenario.points.position]
    else:
        names = [switches[switches.find(breaker.removeprefix("status:"))] for breaker in breakers]
    modes = st.sampled_from(_checked_kinds(kinds, STATUS_FAULTS))
    return _events(events.FalseStatus, within_s, breaker=_one_of_names(names, "breaker"), mode=modes)


def link_faults(
    on: On, *, rtus: Iterable[str] | None = None, kinds: Iterable[str] = LINK_FAULTS, within_s: float = 1.0
) -> st.SearchStrategy[events.LinkFault]:
    """Return a strategy for faults on links. Each lasts up to ten seconds, and delays are up to two."""
    known = _loaded(on).points.rtus
    names = list(known if rtus is None else rtus)
    for name in names:
        if name not in known:
            raise InputError(unknown_name_message("RTU", name, known))
    share = st.integers(1, 100)
    keys: dict[str, dict[str, Any]] = {
        "delay": {"delay_s": _multiples(0.05, 2, 0.05)},
        "jitter": {"jitter_s": _multiples(0.05, 2, 0.05)},
        "loss": {"loss_pct": share},
        "duplication": {"duplicate_pct": share},
        "reordering": {"reorder_pct": share},
        "outage": {"outage": st.just(True)},
        "exception": {"exception": st.sampled_from(MODBUS_EXCEPTIONS), "exception_pct": share},
        "clock_skew": {"clock_skew_s": st.builds(lambda s, sign: s * sign, _multiples(0.1, 3600, 0.1), _signs())},
    }
    shared = {"rtu": _one_of_names(names, "RTU"), "for_s": _multiples(0.1, 10, 0.1)}
    chosen = _checked_kinds(kinds, LINK_FAULTS)
    return st.one_of([_events(events.LinkFault, within_s, **shared, **keys[kind]) for kind in chosen])


def disturbances(
    on: On, *, kinds: Iterable[str] = DISTURBANCES, within_s: float = 1.0
) -> st.SearchStrategy[events.Event]:
    """Return a strategy for disturbances of the plant.

    Loads step by up to half. Faults last 50 to 200 ms. Kinds for which the grid has no equipment are left out.
    """
    model = _loaded(on).plant_model
    targets = model.disturbance_targets()
    opens = st.just("open")
    fault_keys = {
        "for_s": _multiples(0.05, 0.2, 0.01),
        targets.impedance_key: _multiples(0, targets.most_impedance, targets.impedance_step),
    }
    scale = st.builds(lambda pct, sign: round(1 + sign * pct / 100, 2), st.integers(1, 50), _signs())
    line_fault_keys = {
        "position": _multiples(0, 1, 0.05),
        "trip": st.booleans() if targets.lines_have_breakers else st.just(False),
    }
    # For each kind: its event, the key that names its target, the names of the targets, and its other keys.
    options: dict[str, tuple[Any, str, Sequence[str], dict[str, Any]]] = {
        "load_step": (events.ChangeLoad, "load", model.load_names, {"scale": scale}),
        "branch_trip": (events.Switch, "branch", targets.switchable_branches, {"do": opens}),
        "generator_trip": (events.Switch, "generator", targets.generators, {"do": opens}),
        "branch_fault": (events.Fault, "branch", targets.lines, fault_keys | line_fault_keys),
        "bus_fault": (events.Fault, "bus", targets.buses, fault_keys),
        "block": (events.Block, "converter", targets.converters, {"do": st.just("block")}),
    }
    possible = []
    for kind in _checked_kinds(kinds, DISTURBANCES):
        event_class, target_key, names, keys = options[kind]
        if names:
            possible.append(_events(event_class, within_s, **{target_key: _one_of_names(names, target_key)}, **keys))
    if not possible:
        raise InputError("the grid has no equipment for these kinds of disturbance")
    return st.one_of(possible)


def _loaded(on: On) -> Scenario:
    return on if isinstance(on, Scenario) else load_scenario(on)


def _checked_kinds(kinds: Iterable[str], known: Sequence[str]) -> list[str]:
    chosen = [kinds] if isinstance(kinds, str) else list(kinds)
    if not chosen:
        raise InputError(unknown_name_message("kind", "", known))
    for kind in chosen:
        if kind not in known:
            raise InputError(unknown_name_message("kind", kind, known))
    return chosen


def _one_of_names(names: Sequence[str], what: str) -> st.SearchStrategy[str]:
    if not names:
        raise InputError(f"there is no {what} to choose from")
    return st.sampled_from(list(names))


def _signs() -> st.SearchStrategy[int]:
    return st.sampled_from([1, -1])


def _multiples(low: float, high: float, step: float) -> st.SearchStrategy[float]:
    """Return a strategy for the multiples of `step` in a range. They are round, so a saved failure reads well."""
    return st.integers(round(low / step), int(high / step + 1e-9)).map(lambda k: round(k * step, 6))


def _events(event_class: Any, within_s: float, **keys: Any) -> st.SearchStrategy[Any]:
    """Return a strategy for events of this class, given a strategy for each of its keys."""
    start_times = _multiples(0, within_s, 0.01)
    return st.fixed_dictionaries(keys | {"at_s": start_times}).map(lambda drawn: event_class(**drawn))
