"""Transformers, the earthing of their neutrals, and their regulators."""

from __future__ import annotations

import numpy as np

from ...feeder.records import EARTH
from ..builder import Fields, positive_or_none
from .case import DssCase, Element, round_significant
from .conductors import Conductors, Span
from .wiring import Leg, connection_keys, is_reversed, leg_kv, legs_of

MIN_LEAK_PPM = 0.01
SOLID_EARTH_OHM = 1e-6
# OpenDSS's default `normhkva`, as a multiple of the first winding's kVA.
DEFAULT_RATING_PU = 1.1


def add_transformer(conductors: Conductors, case: DssCase, unit: Element) -> None:
    """Add a transformer, or a single-phase unit for each leg unless every winding is a wye or a closed delta."""
    windings = unit.fields["windings"]
    terminals = unit.terminals
    if len(windings) > 3:
        raise unit.error(f"it has {len(windings)} windings, and a transformer here has two or three")
    if unit.open_conductors:
        connected_windings = [opened for opened in unit.fields["open"] if len(opened) < unit.phases]
        if len(connected_windings) > 1:
            raise unit.error("only some of its conductors are open; open a switch next to it instead")
        case.remark("approximated", "transformers that are open are left out", unit)
        return
    leg_kvs = [leg_kv(winding["kv"], unit.phases, winding["delta"]) for winding in windings]
    winding_legs = [
        _legs(unit, nodes, winding["delta"]) for winding, (_, nodes) in zip(windings, terminals, strict=True)
    ]
    has_unearthed_winding = any(all(EARTH not in leg for leg in legs) for legs in winding_legs)
    if not unit.number("ppm_antifloat") and has_unearthed_winding:
        text = f"unearthed windings with ppm=0 leak {MIN_LEAK_PPM} ppm of their rating to earth"
        case.remark("approximated", text, unit)
    if all(map(connection_keys, winding_legs, leg_kvs)):
        _add_record(case, unit, unit.name, share=1.0, winding_legs=winding_legs, leg_kvs=leg_kvs)
    else:
        oriented_legs = [
            _oriented_delta_legs(unit, nodes) if winding["delta"] else legs
            for winding, legs, (_, nodes) in zip(windings, winding_legs, terminals, strict=True)
        ]
        for phase in range(unit.phases):
            one_leg_each = [[legs[phase]] for legs in oriented_legs]
            name = f"{unit.name}.{phase + 1}"
            _add_record(case, unit, name, share=1 / unit.phases, winding_legs=one_leg_each, leg_kvs=leg_kvs)
    _add_neutral_impedances(conductors, unit)


def _add_neutral_impedances(conductors: Conductors, unit: Element) -> None:
    """Add a line from each wye's neutral to earth, unless it is at earth already or a negative `rneut` opens it."""
    for number, (winding, (bus, nodes)) in enumerate(zip(unit.fields["windings"], unit.terminals, strict=True), 1):
        neutral = nodes[-1]
        if not winding["delta"] and winding["rneut"] >= 0 and neutral != EARTH:
            z_ohm = complex(winding["rneut"], winding["xneut"]) or complex(SOLID_EARTH_OHM)
            span = Span((bus, (neutral,)), (bus, (EARTH,)), np.array([[z_ohm]]))
            conductors.add_record("lines", unit, f"{unit.name}.neutral{number}", span)


def _legs(unit: Element, nodes: tuple[int, ...], is_delta: bool) -> list[Leg]:
    """Return a winding's legs. A winding always has a conductor for a neutral, which a closed delta does not use."""
    return legs_of(nodes[:-1] if is_delta and unit.phases > 2 else nodes, unit.phases, is_delta)


def _oriented_delta_legs(unit: Element, nodes: tuple[int, ...]) -> list[Leg]:
    """Return a delta's legs, taken the way round that gives the phase shift against a wye."""
    first, second = unit.fields["windings"][:2]
    high_voltage = first if first["kv"] >= second["kv"] else second
    if unit.phases == 1 or first["delta"] == second["delta"] or high_voltage["delta"] == _low_side_leads(unit):
        return _legs(unit, nodes, is_delta=True)
    return [(nodes[phase], nodes[(phase - 1) % max(unit.phases, 3)]) for phase in range(unit.phases)]


def _low_side_leads(unit: Element) -> bool:
    return unit.text("leadlag") in ("lead", "euro")


def _add_record(
    case: DssCase, unit: Element, name: str, *, share: float, winding_legs: list[list[Leg]], leg_kvs: list[float]
) -> None:
    """Add one transformer with these legs of each winding, and this share of the element's kVA."""
    windings = unit.fields["windings"]
    winding_records = []
    for winding, (bus, _), legs, kv in zip(windings, unit.terminals, winding_legs, leg_kvs, strict=True):
        connection = connection_keys(legs, kv)
        if connection is None:
            raise unit.error(f"a winding has both its ends at one node of bus {bus}")
        if len(legs) == 1 and connection.get("connection") == "delta" and not winding["delta"]:
            # It is the same winding, but a wye leaks more to earth at its second end.
            start, end = legs[0]
            connection = {"phases": [start], "neutral": end, "kv": connection["kv"]}
        record = {
            "bus": bus,
            "r_pct": round_significant(winding["r"]),
            "tap_pu": round_significant(winding["tap"]),
            "reversed": len(legs) == 1 and is_reversed(legs[0]),
        }
        winding_records.append(record | connection)
    kva = windings[0]["kva"]
    rating_kva = unit.number("normhkva")
    is_rated = rating_kva != round_significant(DEFAULT_RATING_PU * kva)
    frequency_ratio = case.frequency_hz / unit.number("basefreq")
    case.add_with_id(
        "transformers",
        unit,
        name,
        kva=round_significant(kva * share),
        windings=winding_records,
        x_pct=[round_significant(x_pct * frequency_ratio) for x_pct in unit.numbers("xscarray")],
        no_load_loss_pct=unit.number("%noloadloss"),
        magnetising_pct=round_significant(unit.number("%imag") / frequency_ratio),
        lead=_low_side_leads(unit),
        leak_ppm=unit.number("ppm_antifloat") or MIN_LEAK_PPM,
        rating_kva=positive_or_none(round_significant(rating_kva * share)) if is_rated else None,
    )


def add_regulator(case: DssCase, control: Element) -> None:
    """Add a RegControl. A transformer keeps its first, unless that is not automatic and a later one is enabled."""
    unit = case.find(f"transformer.{control.text('transformer')}")
    if unit is None:
        raise control.error("it names no transformer")
    records = case.records_in("transformers", unit)
    if not records:
        return
    transformer = records[0]
    earlier = next((other for other in case.tables["regulators"] if other["transformer"] == transformer["id"]), None)
    if len(records) > 1 or (earlier and (earlier["automatic"] or not control.enabled)):
        text = "regulators of an open delta in one element, and a transformer's second regulator"
        case.remark("ignored", text, control)
        return
    if earlier:
        case.remove("regulators", [earlier])
    monitored_winding = int(control.number("winding"))
    tap_winding = int(control.number("tapwinding"))
    if not all(1 <= number <= len(unit.terminals) for number in (monitored_winding, tap_winding)):
        raise control.error(f"transformer {unit.name} has no such winding")
    taps = unit.fields["windings"][tap_winding - 1]
    pt_phase = control.text("ptphase")
    remote_bus = control.text("bus")
    _remark_on_regulator(case, control, transformer["windings"][monitored_winding - 1])
    case.add(
        "regulators",
        control,
        transformer=transformer["id"],
        winding=monitored_winding,
        leg=int(pt_phase) if pt_phase.isdigit() and 0 < int(pt_phase) <= unit.phases else 1,
        bus=remote_bus.partition(".")[0] or None,
        v_set_v=control.number("vreg"),
        band_v=control.number("band"),
        pt_ratio=control.number("remoteptratio" if remote_bus else "ptratio"),
        ct_a=control.number("ctprim"),
        r_v=control.number("r"),
        x_v=control.number("x"),
        tap_min_pu=round_significant(taps["mintap"]),
        tap_max_pu=round_significant(taps["maxtap"]),
        tap_step_pu=round_significant((taps["maxtap"] - taps["mintap"]) / taps["numtaps"]),
        first_s=control.number("delay"),
        next_s=control.number("tapdelay"),
        automatic=control.enabled and case.controls_enabled and control.number("maxtapchange") > 0,
    )


def _remark_on_regulator(case: DssCase, control: Element, monitored_winding: Fields) -> None:
    """Tell the user where our regulator differs from this RegControl."""
    remote_bus, *remote_nodes = control.text("bus").split(".")
    remote_node = remote_nodes[0] if remote_nodes else "1"
    if control.text("winding") != control.text("tapwinding"):
        case.remark("approximated", "a regulator moves the tap of the winding that it watches", control)
    if control.text("ptphase") in ("max", "min"):
        case.remark("approximated", "a regulator watches its first phase, not the highest or lowest", control)
    if remote_bus and remote_node != str(monitored_winding["phases"][0]):
        case.remark("approximated", "a regulator watches its own phase of a remote bus", control)
    if control.flag("reversible") or control.flag("cogen"):
        case.remark("approximated", "a regulator has no reverse or cogeneration mode", control)
    if control.flag("inversetime"):
        case.remark("approximated", "a regulator's delay does not shorten with the error", control)
    for key in ("vlimit", "ldc_z"):
        if control.number(key):
            case.remark("ignored", f"the regulator property {key}", control)
