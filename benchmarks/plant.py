"""The plant's step against the clock, and beside ANDES's and DPsim's on the 179-bus case of ANDES.

Each runs 10 s at a step of 1/120 s, through a fault of 0.1 s, with loads as constant impedances, and stores nothing.
DPsim has no models for the case's controls, so its sixth-order machines get a typical exciter alone, which is less work
than ours. Only with classical machines are its models the same as ours, and must the answers agree.
"""

import contextlib
import math
import tempfile
import time
from pathlib import Path

import numpy as np

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing
from gridloop.grid import load_case, solve_power_flow
from gridloop.grid.admittance import Admittances
from support import andes_peer
from support.andes_peer import ANDES, FAULT_PU, FAULT_S
from support.grids import case, changed

from .harness import Row, Timed, race, timed, within

STEP_S, END_S, FAULT_BUS = 1 / 120, 10, "14"
STEPS = round(END_S / STEP_S)
RAW, MODELS = ANDES / "wecc/wecc.raw", {"classical": "wecc_gencls.dyr", "all controls": "wecc_full.dyr"}
VOLTS, VA, RAD_PER_S = 1e5, 1e8, 120 * math.pi
EXCITER = {"Ta": 0.05, "Ka": 50, "Tef": 0.5, "Kef": 1, "Tf": 1, "Kf": 0.06, "Tr": 0.02, "MaxVa": 20, "MinVa": -20}
OHMS = VOLTS**2 / VA


def ours(grid, fault_pu, bus=FAULT_BUS):
    """Each side answers with the bus voltages at the end. ANDES's fault is a reactance, and DPsim's a resistance."""
    plant, fault = Plant(grid, step_s=STEP_S), AcFault(section=grid.buses.find(bus), impedance_pu=fault_pu)
    plant.schedule(FAULT_S[0], fault)
    plant.schedule(FAULT_S[1], Clearing(fault))
    seconds = timed(plant.run_for, END_S).seconds
    assert plant.stable
    return Timed(seconds, plant.state().bus_voltage)


def andes(dyr):
    system = andes_peer.start(RAW, dyr, int(FAULT_BUS), STEP_S, Path.cwd())
    system.TDS.config.tf, system.TDS.config.save_every = END_S, 0
    seconds, finished = timed(system.TDS.run)
    assert finished
    return Timed(seconds, system.Bus.v.v)


def dpsim(grid):
    """Every branch is its pi equivalent, on one voltage level."""
    import dpsimpy

    state, parts, quiet = solve_power_flow(grid).state, dpsimpy.sp.ph1, dpsimpy.LogLevel.off
    voltage, ground = state.bus_voltage, dpsimpy.sp.SimNode.gnd
    nodes, made = [dpsimpy.sp.SimNode(f"n{bus}") for bus in grid.buses], []

    def add(kind, *terminals):
        made.append(kind(f"part{len(made)}", quiet))
        made[-1].connect(list(terminals))
        return made[-1]

    admittances, shunt = Admittances(grid, state.settings), np.zeros(len(nodes), complex)
    np.add.at(shunt, grid.end_bus, admittances.self_admittance + admittances.transfer_admittance)
    np.add.at(shunt, grid.shunts.bus, admittances.shunt)
    np.add.at(shunt, grid.loads.bus, state.load.conj() / np.abs(voltage[grid.loads.bus]) ** 2)
    for a, b, across in zip(grid.from_bus, grid.to_bus, admittances.transfer_admittance, strict=False):
        z = -OHMS / across
        if z.real:
            add(parts.PiLine, nodes[a], nodes[b]).set_parameters(z.real, z.imag / RAD_PER_S, 1e-12, 1e-12)
        else:
            add(parts.Inductor, nodes[a], nodes[b]).set_parameters(z.imag / RAD_PER_S)
    for node, v, y in zip(nodes, voltage, shunt / OHMS, strict=True):
        node.set_initial_voltage(complex(v * VOLTS))
        if y.real:
            add(parts.Resistor, node, ground).set_parameters(1 / y.real)
        if y.imag:
            add(parts.Capacitor, node, ground).set_parameters(y.imag / RAD_PER_S)
    for unit, bus, power in zip(grid.network.generators, grid.generators.bus, state.generation * VA, strict=True):
        m, va = unit.dynamics.machine, unit.rating_mva * 1e6
        if m.model == "GENCLS":
            machine = add(parts.SynchronGeneratorTrStab, nodes[bus])
            machine.set_standard_parameters_PU(va, VOLTS, 60, m.xd1_pu, m.h_s, 0, m.d_pu)
            machine.set_initial_values(complex(power), power.real)
        else:
            machine = add(parts.SynchronGenerator6bOrderVBR, nodes[bus])
            transient = (m.xd1_pu, m.xq1_pu, m.td01_s, m.tq01_s, m.xd2_pu, m.xd2_pu, m.td02_s, m.tq02_s)
            machine.set_operational_parameters_per_unit(va, VOLTS, 60, m.h_s, m.xd_pu, m.xq_pu, m.xl_pu, *transient)
            machine.set_initial_values(complex(power), power.real, complex(voltage[bus] * VOLTS))
            exciter = dpsimpy.signal.ExciterDC1SimpParameters()
            for key, value in EXCITER.items():
                setattr(exciter, key, value)
            machine.add_exciter(dpsimpy.signal.ExciterDC1Simp(f"exciter{len(made)}", quiet), exciter)
    fault = add(parts.Switch, nodes[grid.buses.find(FAULT_BUS)], ground)
    fault.set_parameters(1e12, FAULT_PU * OHMS)
    run = dpsimpy.Simulation("peer", quiet)
    run.set_system(dpsimpy.SystemTopology(60, nodes, made))
    run.set_domain(dpsimpy.Domain.SP)
    run.set_direct_solver_implementation(dpsimpy.DirectLinearSolverImpl.KLU)
    run.do_init_from_nodes_and_terminals(True)
    run.set_time_step(STEP_S)
    run.set_final_time(END_S)
    for t, closed in zip(FAULT_S, (True, False), strict=True):
        run.add_event(dpsimpy.event.SwitchEvent(t, fault, closed))
    run.start()
    started = time.perf_counter()
    for _ in range(STEPS):
        run.next()
    seconds = time.perf_counter() - started
    return Timed(seconds, np.array([node.single_voltage() for node in nodes]) / VOLTS)


def wecc(dyr):
    return changed(load_case(RAW, dyr=dyr), load_model={"p_impedance": 1, "p_current": 0})


def compared(models, own, peer, other, times, alike=True):
    agreement = within(np.abs(np.abs(own.answers) - np.abs(other.answers)).max(), 0.005) if alike else None
    step_s, peer_s = own.seconds / STEPS, other.seconds / STEPS
    return Row(f"A step, 179 buses, {models}", step_s, "s", peer, peer_s, times=times, agreement=agreement)


def beside_andes(models, dyr):
    """Its rounds are long, and it has run its code once by the time that they start."""
    ours(grid := wecc(dyr), FAULT_PU)
    own, other = race(range(2), lambda _: ours(grid, 1j * FAULT_PU), lambda _: andes(dyr), warm_up=0)
    return compared(models, own, "ANDES", other, 100)


def beside_dpsim(models, dyr):
    grid = wecc(dyr)
    own, other = race(range(3), lambda _: ours(grid, FAULT_PU), lambda _: dpsim(grid))
    return compared(models, own, "DPsim", other, 3, alike=models == "classical")


def run():
    grid = case("case9241pegase")
    (own,) = race(range(3), lambda _: ours(grid, FAULT_PU, grid.buses[100]))
    yield Row("9,241 buses, typical data, times real time", END_S / own.seconds, "x", at_least=4)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # both peers write files
        for beside in (beside_andes, beside_dpsim):
            for models, name in MODELS.items():
                yield beside(models, RAW.with_name(name))
