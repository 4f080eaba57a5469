"""Transformers, the earthing of their neutrals, and their regulators."""

from __future__ import annotations

import numpy as np

from ...feeder.records import EARTH
from ..builder import Fields, positive
from .case import Case, Element, tidy
from .conductors import Conductors, Span
from .wiring import Leg, connection, is_backwards, leg_kv, legs_of

LEAST_PPM = 0.01
SOLID_OHM = 1e-6
DEFAULT_RATING = 1.1


def add_transformer(conductors: Conductors, case: Case, unit: Element) -> None:
    """One whose windings are not all a wye or a closed delta becomes a single-phase unit for each leg."""
    windings, terminals, phases = unit.fields["windings"], unit.terminals, unit.phases
    if len(windings) > 3:
        raise unit.error(f"it has {len(windings)} windings, and a transformer here has two or three")
    if unit.open:
        if sum(len(opened) < phases for opened in unit.fields["open"]) > 1:
            raise unit.error("only some of its conductors are open; open a switch next to it instead")
        case.say("approximated", "transformers that are open are left out", unit)
        return
    kvs = [leg_kv(each["kv"], phases, each["delta"]) for each in windings]
    legs = [_legs(unit, nodes, each["delta"]) for each, (_, nodes) in zip(windings, terminals, strict=True)]
    if not unit.number("ppm_antifloat") and any(all(EARTH not in leg for leg in own) for own in legs):
        case.say("approximated", f"unearthed windings with ppm=0 leak {LEAST_PPM} ppm of their rating to earth", unit)
    if all(map(connection, legs, kvs)):
        _add(case, unit, unit.name, 1.0, legs, kvs)
    else:
        turned = [
            _turned(unit, nodes) if each["delta"] else own
            for each, own, (_, nodes) in zip(windings, legs, terminals, strict=True)
        ]
        for k in range(phases):
            _add(case, unit, f"{unit.name}.{k + 1}", 1 / phases, [own[k : k + 1] for own in turned], kvs)
    for w, (each, (bus, nodes)) in enumerate(zip(windings, terminals, strict=True), 1):
        if not each["delta"] and each["rneut"] >= 0 and nodes[-1] != EARTH:
            z = np.array([[complex(each["rneut"], each["xneut"]) or complex(SOLID_OHM)]])
            conductors.attach("lines", unit, f"{unit.name}.neutral{w}", Span((bus, nodes[-1:]), (bus, [EARTH]), z))


def _legs(unit: Element, nodes: tuple[int, ...], delta: bool) -> list[Leg]:
    """A winding always has a conductor for a neutral, which a closed delta does not use."""
    return legs_of(nodes[:-1] if delta and unit.phases > 2 else nodes, unit.phases, delta)


def _turned(unit: Element, nodes: tuple[int, ...]) -> list[Leg]:
    """A delta's legs, taken the way round that gives the phase shift against a wye."""
    first, second = unit.fields["windings"][:2]
    high = first if first["kv"] >= second["kv"] else second
    if unit.phases == 1 or first["delta"] == second["delta"] or high["delta"] == _leads(unit):
        return _legs(unit, nodes, True)
    return [(nodes[k], nodes[(k - 1) % max(unit.phases, 3)]) for k in range(unit.phases)]


def _leads(unit: Element) -> bool:
    return unit.text("leadlag") in ("lead", "euro")


def _add(case: Case, unit: Element, name: str, share: float, legs: list[list[Leg]], kvs: list[float]) -> None:
    stated, windings = unit.fields["windings"], []
    for each, (bus, _), own, kv in zip(stated, unit.terminals, legs, kvs, strict=True):
        if (wired := connection(own, kv)) is None:
            raise unit.error(f"a winding has both its ends at one node of bus {bus}")
        if len(own) == 1 and "connection" in wired and not each["delta"]:
            # It is the same winding, but a wye leaks more to earth at its second end.
            wired = {"phases": own[0][:1], "neutral": own[0][1], "kv": wired["kv"]}
        backwards = len(own) == 1 and is_backwards(own[0])
        windings.append(
            {"bus": bus, "r_pct": tidy(each["r"]), "tap_pu": tidy(each["tap"]), "reversed": backwards} | wired
        )
    kva, rating, faster = stated[0]["kva"], unit.number("normhkva"), case.frequency_hz / unit.number("basefreq")
    case.attach(
        "transformers",
        unit,
        name,
        kva=tidy(kva * share),
        windings=windings,
        x_pct=[tidy(x * faster) for x in unit.numbers("xscarray")],
        no_load_loss_pct=unit.number("%noloadloss"),
        magnetising_pct=tidy(unit.number("%imag") / faster),
        lead=_leads(unit),
        leak_ppm=unit.number("ppm_antifloat") or LEAST_PPM,
        rating_kva=None if rating == tidy(DEFAULT_RATING * kva) else positive(tidy(rating * share)),
    )


def add_regulator(case: Case, control: Element) -> None:
    if (unit := case.find(f"transformer.{control.text('transformer')}")) is None:
        raise control.error("it names no transformer")
    records = [record for table, record in case.made[unit] if table == "transformers"]
    if not records:
        return
    earlier = next((x for x in case.tables["regulators"] if x["transformer"] == records[0]["id"]), None)
    if len(records) > 1 or (earlier and (earlier["automatic"] or not control.enabled)):
        case.say("ignored", "regulators of an open delta in one element, and a transformer's second regulator", control)
        return
    if earlier:
        case.remove("regulators", [earlier])
    winding, tapped = (int(control.number(key)) for key in ("winding", "tapwinding"))
    if not {winding, tapped} <= {*range(1, len(unit.terminals) + 1)}:
        raise control.error(f"transformer {unit.name} has no such winding")
    taps, leg, remote = unit.fields["windings"][tapped - 1], control.text("ptphase"), control.text("bus")
    _say_what_differs(case, control, records[0]["windings"][winding - 1])
    case.add(
        "regulators",
        control,
        transformer=records[0]["id"],
        winding=winding,
        leg=int(leg) if leg.isdigit() and 0 < int(leg) <= unit.phases else 1,
        bus=remote.partition(".")[0] or None,
        v_set_v=control.number("vreg"),
        band_v=control.number("band"),
        pt_ratio=control.number("remoteptratio" if remote else "ptratio"),
        ct_a=control.number("ctprim"),
        r_v=control.number("r"),
        x_v=control.number("x"),
        tap_min_pu=tidy(taps["mintap"]),
        tap_max_pu=tidy(taps["maxtap"]),
        tap_step_pu=tidy((taps["maxtap"] - taps["mintap"]) / taps["numtaps"]),
        first_s=control.number("delay"),
        next_s=control.number("tapdelay"),
        automatic=control.enabled and case.controls_act and control.number("maxtapchange") > 0,
    )


def _say_what_differs(case: Case, control: Element, winding: Fields) -> None:
    bus, *nodes = control.text("bus").split(".")
    differences = {
        "a regulator moves the tap of the winding that it watches": control.text("winding")
        != control.text("tapwinding"),
        "a regulator watches its first phase, not the highest or lowest": control.text("ptphase") in ("max", "min"),
        "a regulator watches its own phase of a remote bus": bus and (nodes or ["1"])[0] != str(winding["phases"][0]),
        "a regulator has no reverse or cogeneration mode": control.flag("reversible") or control.flag("cogen"),
        "a regulator's delay does not shorten with the error": control.flag("inversetime"),
    }
    for text in (text for text, applies in differences.items() if applies):
        case.say("approximated", text, control)
    for key in (key for key in ("vlimit", "ldc_z") if control.number(key)):
        case.say("ignored", f"the regulator property {key}", control)
