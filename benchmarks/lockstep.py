"""The whole loop in lockstep, in multiples of real time."""

import statistics

from . import ROOT
from .harness import Row, holds
from .programs import FREE_PORTS, as_json

RUNBACK, SHEDDING = ROOT / "examples/dc_runback", ROOT / "examples/load_shedding"
OTHERS = {
    "`itaipu-tour`, with its faults": ["itaipu-tour"],
    "`itaipu40`, every frame on the sockets": ["itaipu40", "--duration", "15", "--sockets"],
    "`itaipu40`, a device on MQTT": ["itaipu40", "--duration", "15", "--device", RUNBACK / "runback.py"],
    "`nine-bus`, a device on Modbus": [
        *(SHEDDING / "generator_trip.yaml", "--duration", "60", "--device", SHEDDING / "shedder.py")
    ],
}


def lockstep(*words):
    return as_json("run", *words, "--lockstep", *FREE_PORTS)


def speed(summary):
    return summary["sim_s"] / summary["wall_s"]


def run():
    runs = [lockstep("itaipu40") for _ in range(2)]
    same = holds("the same digest", len({summary["digest"] for summary in runs}) == 1)
    yield Row("`itaipu40`, times real time", statistics.median(map(speed, runs)), "x", at_least=20, agreement=same)
    for name, words in OTHERS.items():
        summary = lockstep(*words)
        yield Row(name, speed(summary), "x", agreement=holds("it passes", summary["passed"]))
