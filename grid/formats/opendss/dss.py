"""An OpenDSS script as a feeder."""

from __future__ import annotations

import tempfile
from functools import partial
from pathlib import Path

from ...errors import InputError, Origin
from ...feeder.records import FeederNetwork
from ..builder import Fields
from . import engine, policy
from .banks import add_bank, add_capacitor_control
from .buses import add_buses
from .case import DssCase, Element, round_significant
from .conductors import Conductors
from .customers import Customers
from .protection import find_switchgear
from .script import Script
from .sources import add_source, rated_kv, set_source_voltages
from .transformers import add_regulator, add_transformer

# Our reading for each property in which a Sensor can have values.
_SENSOR_READINGS = {"kvs": "v", "currents": "i", "kws": "pq", "kvars": "pq"}
_ALL_READINGS = ("v", "i", "pq")


def read_dss(path: Path) -> tuple[FeederNetwork, Origin]:
    engine.require_extra()
    with tempfile.TemporaryDirectory(prefix="gridloop-") as scratch:
        script = Script(path, engine.vocabulary(), Path(scratch))
        circuit = engine.describe_circuit(script.commands, script.defined_at, script.file, Path(scratch))
    case = DssCase(script, circuit)
    for kind in sorted(policy.REFUSED_CLASSES):
        case.convert_all(kind, _refuse)
    _add_equipment(case)
    if not case.tables["sources"]:
        raise InputError("every source is disabled", script.file)
    add_buses(case, {source.terminals[0][0]: rated_kv(source) for source in case.elements_behind["sources"]})
    set_source_voltages(case)
    case.convert_all("regcontrol", add_regulator, include_disabled=True)
    case.convert_all("capcontrol", add_capacitor_control, include_disabled=True)
    meters: dict[tuple[str | None, str], Fields] = {}
    for kind in ("energymeter", "sensor"):
        case.convert_all(kind, partial(_add_meter, meters))
    limits = {
        "v_min_pu": round_significant(float(circuit["options"]["normvminpu"])),
        "v_max_pu": round_significant(float(circuit["options"]["normvmaxpu"])),
    }
    return case.build(name=circuit["name"], frequency_hz=case.frequency_hz, limits=limits)


def _add_equipment(case: DssCase) -> None:
    """Add the power equipment. The order matters: where two would have the same id, the earlier keeps it."""
    conductors = Conductors(case, find_switchgear(case))
    customers = Customers()
    case.convert_all("vsource", add_source)
    case.convert_all("line", conductors.add_line, include_disabled=True)
    case.convert_all("transformer", partial(add_transformer, conductors))
    for kind in ("capacitor", "reactor"):
        case.convert_all(kind, partial(add_bank, conductors), include_disabled=True)
    case.convert_all("load", customers.add_load)
    case.convert_all("generator", customers.add_generator)
    for kind in ("pvsystem", "storage"):
        case.convert_all(kind, customers.add_inverter)


def _refuse(_: DssCase, element: Element) -> None:
    raise element.error("gridloop has no model of this class; disable it to read the rest")


def _add_meter(meters: dict[tuple[str | None, str], Fields], case: DssCase, meter: Element) -> None:
    """Add an EnergyMeter or a Sensor, or join it to the record that `meters` has for its branch and bus.

    A sensor reads what it has values for. On what is not a branch, a meter reads the voltage.
    """
    monitored = case.find(meter.text("element"))
    if monitored is None or not case.records_of[monitored]:
        case.remark("unused", "meters on elements that are left out", meter)
        return
    branch = case.branch_id(monitored)
    bus, _ = monitored.terminals[int(meter.number("terminal")) - 1]
    readings = set()
    if meter.kind == "sensor":
        readings = {reading for key, reading in _SENSOR_READINGS.items() if any(meter.numbers(key))}
    if not branch:
        readings = {"v"}
    elif not readings:
        readings = set(_ALL_READINGS)
    if (branch, bus) not in meters:
        meters[branch, bus] = case.add("meters", meter, branch=branch, bus=bus, reads=[])
    record = meters[branch, bus]
    record["reads"] = [reading for reading in _ALL_READINGS if reading in readings or reading in record["reads"]]
