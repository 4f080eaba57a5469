"""An OpenDSS script as a feeder."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

from ...errors import InputError, Origin
from ...feeder.records import FeederNetwork
from ..builder import Fields
from . import engine, policy
from .banks import add_bank, add_control
from .buses import add_buses
from .case import Case, Element, tidy
from .conductors import Conductors
from .customers import Customers
from .protection import switchgear
from .script import Script
from .sources import add_source, rated_kv, set_voltages
from .transformers import add_regulator, add_transformer

_READINGS = {"kvs": "v", "currents": "i", "kws": "pq", "kvars": "pq"}


def read_dss(path: Path) -> tuple[FeederNetwork, Origin]:
    engine.need_extra()
    with tempfile.TemporaryDirectory(prefix="gridloop-") as scratch:
        script = Script(path, engine.vocabulary(), Path(scratch))
        case = Case(script, engine.describe(script.commands, script.defined, script.file, Path(scratch)))
    for kind in sorted(policy.REFUSED_CLASSES):
        case.each(kind, _refuse)
    _add_equipment(case)
    if not case.tables["sources"]:
        raise InputError("every source is disabled", script.file)
    add_buses(case, {source.terminals[0][0]: rated_kv(source) for source in case.owners["sources"]})
    set_voltages(case)
    case.each("regcontrol", add_regulator, disabled_too=True)
    case.each("capcontrol", add_control, disabled_too=True)
    add_meter = partial(_add_meter, {})
    for kind in ("energymeter", "sensor"):
        case.each(kind, add_meter)
    limits = {f"v_{end}_pu": tidy(float(case.circuit["options"][f"normv{end}pu"])) for end in ("min", "max")}
    return case.build(name=case.circuit["name"], frequency_hz=case.frequency_hz, limits=limits)


def _add_equipment(case: Case) -> None:
    """Where two would have the same id, the earlier keeps it."""
    conductors, customers = Conductors(case, switchgear(case)), Customers()
    case.each("vsource", add_source)
    case.each("line", conductors.add_line, disabled_too=True)
    case.each("transformer", partial(add_transformer, conductors))
    for kind in ("capacitor", "reactor"):
        case.each(kind, partial(add_bank, conductors), disabled_too=True)
    case.each("load", customers.add_load)
    for kind in ("generator", "pvsystem", "storage"):
        case.each(kind, customers.add_generator)


def _refuse(_: Case, element: Element) -> None:
    raise element.error("gridloop has no model of this class; disable it to read the rest")


def _add_meter(placed: dict[tuple[str | None, str], Fields], case: Case, meter: Element) -> None:
    """A sensor reads what it has values for. On what is not a branch, a meter reads the voltage."""
    watched = case.find(meter.text("element"))
    if watched is None or not case.made[watched]:
        case.say("unused", "meters on elements that are left out", meter)
        return
    branch, bus = case.branch_id(watched), watched.terminals[int(meter.number("terminal")) - 1][0]
    reads = {what for key, what in _READINGS.items() if meter.kind == "sensor" and any(meter.numbers(key))}
    reads = (reads or {*_READINGS.values()}) if branch else {"v"}
    if (branch, bus) not in placed:
        placed[branch, bus] = case.add("meters", meter, branch=branch, bus=bus, reads=[])
    record = placed[branch, bus]
    record["reads"] = [what for what in ("v", "i", "pq") if what in reads or what in record["reads"]]
