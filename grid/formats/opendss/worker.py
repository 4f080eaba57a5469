"""The program that runs the engine, in a scratch folder. It imports nothing of gridloop, so that it starts at once.

It reads the file `commands`, and writes the file `answer`. The file `progress` has the number of the command or the
name of the element that it is at, so that a crash can be traced. The engine never solves a power flow here.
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

MAX_MEMORY_BYTES = 8 << 30
# A bus with no node above this voltage has no source, so the base that the engine gives it means nothing.
DEAD_BUS_V = 1e-3
# The option of `BuildYMatrix` that includes the shunt elements.
WHOLE_MATRIX = 2

_LOAD_OR_GENERATOR = "kv conn model vminpu vmaxpu daily yearly"
_INVERTER = f"{_LOAD_OR_GENERATOR} balanced limitcurrent controlmode"
_PROTECTIVE_DEVICE = "switchedobj delay"
_RECLOSING = f"{_PROTECTIVE_DEVICE} phasetrip phaseinst reset shots recloseintervals"
# The properties that are reported for each class of circuit element.
PROPERTIES = {
    "vsource": "basekv pu angle frequency sequence daily yearly",
    "line": "length units linecode switch normamps",
    "reactor": "kv",
    "capacitor": "kv cuf states",
    "transformer": "xscarray %noloadloss %imag ppm_antifloat leadlag normhkva basefreq",
    "load": f"{_LOAD_OR_GENERATOR} kw kvar status vlowpu cvrwatts cvrvars zipv rneut",
    "generator": f"{_LOAD_OR_GENERATOR} status kvar vpu maxkvar minkvar",
    "pvsystem": _INVERTER,
    "storage": f"{_INVERTER} kw kvar",
    "regcontrol": "transformer winding tapwinding vreg band ptratio remoteptratio ctprim r x bus delay tapdelay "
    "maxtapchange ptphase reversible cogen inversetime vlimit ldc_z",
    "capcontrol": "capacitor element terminal type ptratio ctratio onsetting offsetting delay delayoff voltoverride "
    "vmin vmax ctphase ptphase vbus",
    "swtcontrol": "switchedobj action lock",
    "fuse": f"{_PROTECTIVE_DEVICE} fusecurve ratedcurrent",
    "recloser": f"{_RECLOSING} numfast phasefast phasedelayed tdphfast tdphdelayed",
    "relay": f"{_RECLOSING} type phasecurve tdphase breakertime",
    "energymeter": "element terminal",
    "sensor": "element terminal kvs currents kws kvars",
    **dict.fromkeys(
        ("isource", "vccs", "upfc", "indmach012", "autotrans", "gicline", "gictransformer", "vsconverter"), ""
    ),
}
GENERAL_OBJECT_PROPERTIES = {"linecode": "units", "tcc_curve": "c_array t_array"}
CLASSES_WITH_ADMITTANCE = ("vsource", "line", "reactor", "capacitor")

Fields = dict[str, Any]


def start_engine() -> Any:
    """Load the engine with a limit on memory, and without its means to run programs or change the folder."""
    if sys.platform == "linux":
        import resource

        with contextlib.suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_AS, (MAX_MEMORY_BYTES, MAX_MEMORY_BYTES))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # opendssdirect does without pandas, which would take half of its time to load.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    dss = importlib.import_module("opendssdirect")
    for switch in (dss.Basic.AllowDOScmd, dss.Basic.AllowEditor, dss.Basic.AllowForms, dss.Basic.AllowChangeDir):
        switch(False)
    return dss


def vocabulary(dss: Any) -> Fields:
    """Return the engine's commands, options, properties by class, and built-in objects."""
    dss.Text.Command("new circuit.empty")
    kinds = [kind.lower() for kind in dss.Basic.Classes()]
    built_in = [(kind, name) for kind in kinds if kind != "vsource" for name in activate_each(dss, kind)]
    properties = {}
    for kind in kinds:
        # Some complain that they are incomplete, but they exist.
        with contextlib.suppress(dss.DSSException):
            dss.Text.Command(f"new {kind}.sample")
        properties[kind] = dss.Element.AllPropertyNames()
    return {
        "commands": [dss.Executive.Command(index + 1) for index in range(dss.Executive.NumCommands())],
        "options": [dss.Executive.Option(index + 1) for index in range(dss.Executive.NumOptions())],
        "properties": properties,
        "built_in": built_in,
    }


def activate_each(dss: Any, kind: str) -> Iterator[str]:
    """Make each object of a class the active one in turn, enabled or not, and yield its name."""
    dss.Basic.SetActiveClass(kind)
    more = dss.ActiveClass.First()
    while more:
        yield dss.ActiveClass.Name().lower()
        more = dss.ActiveClass.Next()


def describe_circuit(dss: Any, note_progress: Callable[[object], None]) -> Fields:
    """Run the commands. Return the options, each bus's base, the elements by class, and the objects that they name."""
    dead_buses: set[str] = set()
    for index, command in enumerate(json.loads(Path("commands").read_bytes())):
        note_progress(index)
        dss.Text.Command(command)
        if command == "calcvoltagebases":
            nodes = zip(dss.Circuit.AllNodeNames(), dss.Circuit.AllBusVMag(), strict=True)
            live_buses = {node.partition(".")[0] for node, volts in nodes if volts > DEAD_BUS_V}
            dead_buses = set(dss.Circuit.AllBusNames()) - live_buses
    note_progress("")
    dss.Text.Command("makebuslist")
    bases_kv = {}
    for index, bus in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(index)
        bases_kv[bus.lower()] = 0.0 if bus in dead_buses else dss.Bus.kVBase() * 3**0.5
    elements: dict[str, list[Fields]] = {kind: [] for kind in PROPERTIES}
    for kind in PROPERTIES:
        for name in activate_each(dss, kind):
            note_progress(f"{kind}.{name}")
            elements[kind].append(describe_active_element(dss, kind, name))
    note_progress("")
    add_admittances(dss, elements)
    add_generator_outputs(dss, elements)
    add_windings(dss, elements["transformer"])
    used_shapes = {
        element.get(key, "").lower() for group in elements.values() for element in group for key in ("daily", "yearly")
    }
    shape_names = [name for name in activate_each(dss, "loadshape") if name in used_shapes]
    circuit = {
        "name": dss.Circuit.Name(),
        "options": {key: get_option(dss, key) for key in ("loadmult", "controlmode", "normvminpu", "normvmaxpu")},
        "frequency_hz": dss.Solution.Frequency(),
        "bases": bases_kv,
        "elements": elements,
        "shapes": {name: describe_load_shape(dss, name) for name in shape_names},
    }
    for kind, keys in GENERAL_OBJECT_PROPERTIES.items():
        circuit[kind] = {name: get_properties(dss, keys) for name in activate_each(dss, kind)}
    return circuit


def describe_active_element(dss: Any, kind: str, name: str) -> Fields:
    """Return an element's connections and properties. `open` has each terminal's open conductors, counted from 0."""
    element = dss.CktElement
    buses = element.BusNames()
    conductor_count = element.NumConductors()
    open_conductors = []
    for terminal in range(1, len(buses) + 1):
        # Conductor 0 asks whether any is open.
        candidates = range(conductor_count) if element.IsOpen(terminal, 0) else ()
        open_conductors.append([conductor for conductor in candidates if element.IsOpen(terminal, conductor + 1)])
    connections = {
        "name": name,
        "buses": buses,
        "phases": element.NumPhases(),
        "conductors": conductor_count,
        "enabled": element.Enabled(),
        "open": open_conductors,
    }
    return connections | get_properties(dss, PROPERTIES[kind])


def get_properties(dss: Any, keys: str) -> dict[str, str]:
    """Return these properties of the active object."""
    get_value = dss.Properties.Value
    return {key: get_value(key) for key in keys.split()}


def add_admittances(dss: Any, elements: dict[str, list[Fields]]) -> None:
    """Add the first terminal's columns of each primitive admittance matrix, as it is with everything closed.

    These matrices hold the effect of all line codes, geometries and units.
    """
    for kind in CLASSES_WITH_ADMITTANCE:
        for element, _ in zip(elements[kind], activate_each(dss, kind), strict=True):
            if not element["enabled"]:
                dss.CktElement.Enabled(True)
            for terminal, conductors in enumerate(element["open"], 1):
                for conductor in conductors:
                    dss.CktElement.Close(terminal, conductor + 1)
    for capacitor in elements["capacitor"]:
        if "0" in capacitor["states"]:
            dss.Text.Command(f'edit "capacitor.{capacitor["name"]}" states={capacitor["states"].replace("0", "1")}')
    dss.Solution.BuildYMatrix(WHOLE_MATRIX, True)
    for kind in CLASSES_WITH_ADMITTANCE:
        for element, _ in zip(elements[kind], activate_each(dss, kind), strict=True):
            complex_count = element["conductors"] ** 2 * len(element["buses"])
            element["y"] = dss.CktElement.YPrim()[: 2 * complex_count]


def add_generator_outputs(dss: Any, elements: dict[str, list[Fields]]) -> None:
    """Add the power that each generator and solar unit gives after its limits, which its properties do not tell."""
    for kind, api in (("generator", dss.Generators), ("pvsystem", dss.PVsystems)):
        for number, unit in enumerate(elements[kind], 1):
            api.Idx(number)
            unit |= {"stated_kvar": unit.get("kvar"), "kw": api.kW(), "kvar": api.kvar()}


def add_windings(dss: Any, transformers: list[Fields]) -> None:
    """Add the values of every winding, since a transformer's properties tell only those of the active one."""
    api = dss.Transformers
    getters = {
        "kv": api.kV,
        "kva": api.kVA,
        "r": api.R,
        "tap": api.Tap,
        "delta": api.IsDelta,
        "rneut": api.Rneut,
        "xneut": api.Xneut,
        "mintap": api.MinTap,
        "maxtap": api.MaxTap,
        "numtaps": api.NumTaps,
    }
    for number, transformer in enumerate(transformers, 1):
        api.Idx(number)
        transformer["windings"] = []
        for winding in range(len(transformer["buses"])):
            api.Wdg(winding + 1)
            transformer["windings"].append({key: get() for key, get in getters.items()})


def describe_load_shape(dss: Any, name: str) -> Fields:
    api = dss.LoadShape
    api.Name(name)
    count = api.Npts()
    step_h = api.HrInterval()
    hours = [] if step_h else api.TimeArray()[:count]
    return {
        "values": api.PMult()[:count],
        "step_h": step_h,
        "hours": hours,
        "actual": api.UseActual(),
        "has_q": any(api.QMult()),
    }


def get_option(dss: Any, key: str) -> str:
    dss.Text.Command(f"get {key}")
    return str(dss.Text.Result())


def main(job: str) -> None:
    dss = start_engine()
    with open("progress", "wb", buffering=0) as progress:

        def note_progress(step: object) -> None:
            progress.seek(0)
            progress.write(f"{step}\n".encode())

        try:
            answer = vocabulary(dss) if job == "vocabulary" else describe_circuit(dss, note_progress)
        except dss.DSSException as error:
            answer = {"failure": str(error)}
    Path("answer").write_text(json.dumps(answer))


if __name__ == "__main__":
    main(sys.argv[1])
