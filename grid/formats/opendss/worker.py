"""The program that runs the engine, in a scratch folder. It imports nothing of gridloop, so that it starts at once.

It reads `commands`, keeps in `progress` the number of the command or the name of the element that it is at, and writes
`answer`. The engine never solves a power flow here.
"""

from __future__ import annotations

import contextlib
import importlib
import json
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

MOST_BYTES = 8 << 30
DEAD_V = 1e-3
WHOLE_MATRIX = 2

_UNIT = "kv conn model vminpu vmaxpu daily yearly"
_INVERTER = f"{_UNIT} balanced limitcurrent controlmode"
_DEVICE = "switchedobj delay"
_RECLOSING = f"{_DEVICE} phasetrip phaseinst reset shots recloseintervals"
PROPERTIES = {
    "vsource": "basekv pu angle frequency sequence daily yearly",
    "line": "length units linecode switch normamps",
    "reactor": "kv",
    "capacitor": "kv cuf states",
    "transformer": "xscarray %noloadloss %imag ppm_antifloat leadlag normhkva basefreq",
    "load": f"{_UNIT} kw kvar status vlowpu cvrwatts cvrvars zipv rneut",
    "generator": f"{_UNIT} status kvar vpu maxkvar minkvar",
    "pvsystem": _INVERTER,
    "storage": f"{_INVERTER} kw kvar",
    "regcontrol": "transformer winding tapwinding vreg band ptratio remoteptratio ctprim r x bus delay tapdelay "
    "maxtapchange ptphase reversible cogen inversetime vlimit ldc_z",
    "capcontrol": "capacitor element terminal type ptratio ctratio onsetting offsetting delay delayoff voltoverride "
    "vmin vmax ctphase ptphase vbus",
    "swtcontrol": "switchedobj action lock",
    "fuse": f"{_DEVICE} fusecurve ratedcurrent",
    "recloser": f"{_RECLOSING} numfast phasefast phasedelayed tdphfast tdphdelayed",
    "relay": f"{_RECLOSING} type phasecurve tdphase breakertime",
    "energymeter": "element terminal",
    "sensor": "element terminal kvs currents kws kvars",
    **dict.fromkeys(
        ("isource", "vccs", "upfc", "indmach012", "autotrans", "gicline", "gictransformer", "vsconverter"), ""
    ),
}
TABLES = {"linecode": "units", "tcc_curve": "c_array t_array"}
WITH_ADMITTANCE = ("vsource", "line", "reactor", "capacitor")

Fields = dict[str, Any]


def start() -> Any:
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # opendssdirect does without pandas, which would take half of its time to load.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    dss = importlib.import_module("opendssdirect")
    for switch in (dss.Basic.AllowDOScmd, dss.Basic.AllowEditor, dss.Basic.AllowForms, dss.Basic.AllowChangeDir):
        switch(False)
    return dss


def vocabulary(dss: Any) -> Fields:
    dss.Text.Command("new circuit.empty")
    kinds = [kind.lower() for kind in dss.Basic.Classes()]
    built_in = [(kind, name) for kind in kinds if kind != "vsource" for name in members(dss, kind)]
    properties = {}
    for kind in kinds:
        # Some complain that they are incomplete, but they exist.
        with contextlib.suppress(dss.DSSException):
            dss.Text.Command(f"new {kind}.sample")
        properties[kind] = dss.Element.AllPropertyNames()
    return {
        "commands": [dss.Executive.Command(k + 1) for k in range(dss.Executive.NumCommands())],
        "options": [dss.Executive.Option(k + 1) for k in range(dss.Executive.NumOptions())],
        "properties": properties,
        "built_in": built_in,
    }


def members(dss: Any, kind: str) -> Iterator[str]:
    """Each is the active element in its turn, enabled or not."""
    dss.Basic.SetActiveClass(kind)
    more = dss.ActiveClass.First()
    while more:
        yield dss.ActiveClass.Name().lower()
        more = dss.ActiveClass.Next()


def describe(dss: Any, mark: Callable[[object], None]) -> Fields:
    """The options, each bus's base, the elements by class, and the shapes and tables that they name."""
    dead: set[str] = set()
    for k, command in enumerate(json.loads(Path("commands").read_bytes())):
        mark(k)
        dss.Text.Command(command)
        if command == "calcvoltagebases":
            nodes = zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True)
            dead = set(dss.Circuit.AllBusNames()) - {node.partition(".")[0] for node, v in nodes if v > DEAD_V}
    mark("")
    dss.Text.Command("makebuslist")
    bases = {}
    for k, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(k)
        bases[bus.lower()] = 0.0 if bus in dead else dss.Bus.kVBase() * 3**0.5
    elements: dict[str, list[Fields]] = {kind: [] for kind in PROPERTIES}
    for kind, found in elements.items():
        for name in members(dss, kind):
            mark(f"{kind}.{name}")
            found.append(element(dss, kind, name))
    mark("")
    add_admittances(dss, elements)
    add_particulars(dss, elements)
    named = {each.get(key, "").lower() for found in elements.values() for each in found for key in ("daily", "yearly")}
    return {
        "name": dss.Circuit.Name(),
        "options": {key: option(dss, key) for key in ("loadmult", "controlmode", "normvminpu", "normvmaxpu")},
        "frequency_hz": dss.Solution.Frequency(),
        "bases": bases,
        "elements": elements,
        "shapes": {name: shape(dss, name) for name in [*members(dss, "loadshape")] if name in named},
        **{kind: {name: values(dss, keys) for name in members(dss, kind)} for kind, keys in TABLES.items()},
    }


def element(dss: Any, kind: str, name: str) -> Fields:
    """`open` has the conductors, from 0, that are open at each terminal."""
    active = dss.CktElement
    buses, size = active.BusNames(), active.NumConductors()
    opened = [
        [c for c in range(size) if active.IsOpen(t, c + 1)] if active.IsOpen(t, 0) else []
        for t in range(1, len(buses) + 1)
    ]
    common = {"name": name, "buses": buses, "phases": active.NumPhases(), "size": size, "enabled": active.Enabled()}
    return common | {"open": opened} | values(dss, PROPERTIES[kind])


def values(dss: Any, keys: str) -> dict[str, str]:
    value = dss.Properties.Value
    return {key: value(key) for key in keys.split()}


def add_admittances(dss: Any, elements: dict[str, list[Fields]]) -> None:
    """As they are with everything closed. They hold all that codes, geometries and units have to say."""
    for kind in WITH_ADMITTANCE:
        for each, _ in zip(elements[kind], members(dss, kind), strict=True):
            if not each["enabled"]:
                dss.CktElement.Enabled(True)
            for terminal, conductors in enumerate(each["open"], 1):
                for conductor in conductors:
                    dss.CktElement.Close(terminal, conductor + 1)
    for each in elements["capacitor"]:
        if "0" in each["states"]:
            dss.Text.Command(f'edit "capacitor.{each["name"]}" states={each["states"].replace("0", "1")}')
    dss.Solution.BuildYMatrix(WHOLE_MATRIX, True)
    for kind in WITH_ADMITTANCE:
        for each, _ in zip(elements[kind], members(dss, kind), strict=True):
            each["y"] = dss.CktElement.YPrim()[: 2 * each["size"] ** 2 * len(each["buses"])]


def add_particulars(dss: Any, elements: dict[str, list[Fields]]) -> None:
    """What the properties do not tell: each winding, and the power that a unit gives after its limits."""
    for kind, units in (("generator", dss.Generators), ("pvsystem", dss.PVsystems)):
        for k, each in enumerate(elements[kind], 1):
            units.Idx(k)
            each |= {"stated_kvar": each.get("kvar"), "kw": units.kW(), "kvar": units.kvar()}
    api = dss.Transformers
    getters = {"kv": api.kV, "kva": api.kVA, "r": api.R, "tap": api.Tap, "delta": api.IsDelta, "rneut": api.Rneut}
    getters |= {"xneut": api.Xneut, "mintap": api.MinTap, "maxtap": api.MaxTap, "numtaps": api.NumTaps}
    for k, each in enumerate(elements["transformer"], 1):
        api.Idx(k)
        each["windings"] = []
        for winding in range(len(each["buses"])):
            api.Wdg(winding + 1)
            each["windings"].append({key: get() for key, get in getters.items()})


def shape(dss: Any, name: str) -> Fields:
    api = dss.LoadShape
    api.Name(name)
    count, step_h = api.Npts(), api.HrInterval()
    hours = [] if step_h else api.TimeArray()[:count]
    return {
        "values": api.PMult()[:count],
        "step_h": step_h,
        "hours": hours,
        "actual": api.UseActual(),
        "has_q": any(api.QMult()),
    }


def option(dss: Any, key: str) -> str:
    dss.Text.Command(f"get {key}")
    return str(dss.Text.Result())


def main(job: str) -> None:
    dss = start()
    with open("progress", "wb", buffering=0) as progress:

        def mark(at: object) -> None:
            progress.seek(0)
            progress.write(f"{at}\n".encode())

        try:
            answer = vocabulary(dss) if job == "vocabulary" else describe(dss, mark)
        except dss.DSSException as error:
            answer = {"failure": str(error)}
    Path("answer").write_text(json.dumps(answer))


if __name__ == "__main__":
    main(sys.argv[1])
