"""hypothesis strategies for what can go wrong in a grid. Each gives events, and shrinks towards small and early ones.

`on` is a scenario or a case, by name or loaded. An event starts within `within_s` of when it is injected.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from ..grid.errors import InputError, unknown
from ..grid.telemetry.kinds import BINARY
from . import events
from .definition.scenario import Scenario, load_scenario

try:
    from hypothesis import strategies as st
except ImportError:
    raise InputError("the strategies need hypothesis: pip install hypothesis") from None

__all__ = ["disturbances", "link_faults", "meter_errors", "status_faults"]

On = str | Path | Scenario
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
    """A bias or a spike is so many `sigmas` of its meter, either way; a drift is that much in ten seconds."""
    known = _loaded(on).points
    names = [p.name for p in known if p.sigma] if points is None else list(points)
    for name in names:
        if known[known.find(name)].kind in BINARY:
            raise InputError(f"{name} is a status: use `status_faults`")
    chosen = _kinds(kinds, METER_ERRORS)

    def errors(name: str) -> st.SearchStrategy[events.MeterError]:
        sigma = known[known.find(name)].sigma or 0.01
        size = st.builds(lambda n, sign: float(f"{sign * n * sigma:.4g}"), st.integers(*sigmas), _either_way())
        keys: dict[str, dict[str, Any]] = {
            "bias": {"bias": size},
            "drift": {"drift_per_s": size.map(lambda amount: float(f"{amount / 10:.4g}"))},
            "stuck": {"stuck": st.just(True)},
            "spike": {"spike": size},
            "reversed": {"reversed": st.just(True)},
            "scale": {"scale": st.sampled_from([1.1, 0.9, 2.0, 0.5, 1.732, 0.577, 10.0, 0.1, 1000.0, 0.001])},
        }
        return st.one_of([_events(events.MeterError, within_s, point=st.just(name), **keys[kind]) for kind in chosen])

    return _from(names, "meter").flatmap(errors)


def status_faults(
    on: On, *, breakers: Iterable[str] | None = None, kinds: Iterable[str] = STATUS_FAULTS, within_s: float = 1.0
) -> st.SearchStrategy[events.FalseStatus]:
    switches, points = _loaded(on).grid.switches, _loaded(on).points
    reported = [name for name in switches if f"status:{name}" in points.position]
    names = reported if breakers is None else [switches[switches.find(b.removeprefix("status:"))] for b in breakers]
    modes = st.sampled_from(_kinds(kinds, STATUS_FAULTS))
    return _events(events.FalseStatus, within_s, breaker=_from(names, "breaker"), mode=modes)


def link_faults(
    on: On, *, rtus: Iterable[str] | None = None, kinds: Iterable[str] = LINK_FAULTS, within_s: float = 1.0
) -> st.SearchStrategy[events.LinkFault]:
    """Each lasts up to ten seconds. Delays are up to two."""
    known = _loaded(on).points.rtus
    names = list(known if rtus is None else rtus)
    for name in set(names) - known.keys():
        raise InputError(unknown("RTU", name, known))
    share = st.integers(1, 100)
    keys: dict[str, dict[str, Any]] = {
        "delay": {"delay_s": _steps(0.05, 2, 0.05)},
        "jitter": {"jitter_s": _steps(0.05, 2, 0.05)},
        "loss": {"loss_pct": share},
        "duplication": {"duplicate_pct": share},
        "reordering": {"reorder_pct": share},
        "outage": {"outage": st.just(True)},
        "exception": {"exception": st.sampled_from([4, 6, 2, 10]), "exception_pct": share},
        "clock_skew": {"clock_skew_s": st.builds(lambda s, sign: s * sign, _steps(0.1, 3600, 0.1), _either_way())},
    }
    shared = {"rtu": _from(names, "RTU"), "for_s": _steps(0.1, 10, 0.1)}
    return st.one_of([_events(events.LinkFault, within_s, **shared, **keys[k]) for k in _kinds(kinds, LINK_FAULTS)])


def disturbances(
    on: On, *, kinds: Iterable[str] = DISTURBANCES, within_s: float = 1.0
) -> st.SearchStrategy[events.Event]:
    """Loads step by up to half. Faults last 50 to 200 ms. Kinds for which the grid has no equipment are left out."""
    model = _loaded(on).plant_model
    targets = model.disturbance_targets()
    opens = st.just("open")
    short = {
        "for_s": _steps(0.05, 0.2, 0.01),
        targets.impedance_key: _steps(0, targets.most_impedance, targets.impedance_step),
    }
    scale = st.builds(lambda pct, sign: round(1 + sign * pct / 100, 2), st.integers(1, 50), _either_way())
    along = {"position": _steps(0, 1, 0.05), "trip": st.booleans() if targets.lines_have_breakers else st.just(False)}
    options: dict[str, tuple[Any, str, Sequence[str], dict[str, Any]]] = {
        "load_step": (events.ChangeLoad, "load", model.load_names, {"scale": scale}),
        "branch_trip": (events.Switch, "branch", targets.switchable_branches, {"do": opens}),
        "generator_trip": (events.Switch, "generator", targets.generators, {"do": opens}),
        "branch_fault": (events.Fault, "branch", targets.lines, short | along),
        "bus_fault": (events.Fault, "bus", targets.buses, short),
        "block": (events.Block, "converter", targets.converters, {"do": st.just("block")}),
    }
    possible = [options[kind] for kind in _kinds(kinds, DISTURBANCES) if options[kind][2]]
    if not possible:
        raise InputError("the grid has no equipment for these kinds of disturbance")
    return st.one_of(
        [_events(model, within_s, **{key: _from(names, key)}, **keys) for model, key, names, keys in possible]
    )


def _loaded(on: On) -> Scenario:
    return on if isinstance(on, Scenario) else load_scenario(on)


def _kinds(kinds: Iterable[str], known: Sequence[str]) -> list[str]:
    chosen = [kinds] if isinstance(kinds, str) else list(kinds)
    for kind in set(chosen or [""]) - set(known):
        raise InputError(unknown("kind", kind, known))
    return chosen


def _from(names: Sequence[str], what: str) -> st.SearchStrategy[str]:
    if not names:
        raise InputError(f"there is no {what} to choose from")
    return st.sampled_from(list(names))


def _either_way() -> st.SearchStrategy[int]:
    return st.sampled_from([1, -1])


def _steps(low: float, high: float, step: float) -> st.SearchStrategy[float]:
    """Round numbers, so that a saved failure reads well."""
    return st.integers(round(low / step), int(high / step + 1e-9)).map(lambda k: round(k * step, 6))


def _events(model: Any, within_s: float, **keys: Any) -> st.SearchStrategy[Any]:
    return st.fixed_dictionaries(keys | {"at_s": _steps(0, within_s, 0.01)}).map(lambda stated: model(**stated))
