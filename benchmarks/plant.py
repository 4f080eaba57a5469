"""The plant's step beside DPsim's and ANDES's, on the 179-bus case of ANDES; and against the clock at 9,241 buses.

Each runs 10 s at a step of 1/120 s, through a fault of 0.1 s, with loads as constant impedances. DPsim has no models
for the case's controls, so its sixth-order machines get a typical exciter alone, which is less work than ours.
Only with classical machines are the models the same, and must the answers agree.
"""

import contextlib
import math
import sys
import tempfile
import time
from pathlib import Path

import dpsimpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gridloop.emulator import Clearing, Fault, Plant
from gridloop.grid import load_case, solve_power_flow
from gridloop.grid.admittance import Admittances
from support import andes_peer
from support.andes_peer import ANDES, FAULT_PU, FAULT_S
from support.grids import case, changed

STEP_S, END_S, FAULT_BUS, ROUNDS = 1 / 120, 10, "14", 5
RAW = ANDES / "wecc/wecc.raw"
VOLTS, VA, RAD_PER_S = 1e5, 1e8, 120 * math.pi
EXCITER = {"Ta": 0.05, "Ka": 50, "Tef": 0.5, "Kef": 1, "Tf": 1, "Kf": 0.06, "Tr": 0.02, "MaxVa": 20, "MinVa": -20}
OHMS = VOLTS**2 / VA


def ours(grid, bus=FAULT_BUS):
    """The seconds that it took, and the bus voltages at the end."""
    plant, fault = Plant(grid, step_s=STEP_S), Fault(section=grid.buses.find(bus), impedance_pu=FAULT_PU)
    plant.schedule(FAULT_S[0], fault)
    plant.schedule(FAULT_S[1], Clearing(fault))
    started = time.perf_counter()
    plant.run_for(END_S)
    assert plant.stable
    return time.perf_counter() - started, plant.state().bus_voltage


def dpsim(grid):
    """Every branch is its pi equivalent, on one voltage level."""
    state, parts, quiet = solve_power_flow(grid).state, dpsimpy.sp.ph1, dpsimpy.LogLevel.off
    voltage, ground = state.bus_voltage, dpsimpy.sp.SimNode.gnd
    nodes, made = [dpsimpy.sp.SimNode(f"n{bus}") for bus in grid.buses], []

    def add(kind, *terminals):
        made.append(kind(f"part{len(made)}", quiet))
        made[-1].connect(list(terminals))
        return made[-1]

    admittances, shunt = Admittances(grid, state.settings), np.zeros(len(nodes), complex)
    np.add.at(shunt, grid.end_bus, admittances.own + admittances.across)
    np.add.at(shunt, grid.shunts.bus, admittances.shunt)
    np.add.at(shunt, grid.loads.bus, state.load.conj() / np.abs(voltage[grid.loads.bus]) ** 2)
    for a, b, across in zip(grid.from_bus, grid.to_bus, admittances.across, strict=False):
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
    for _ in range(round(END_S / STEP_S)):
        run.next()
    seconds = time.perf_counter() - started
    return seconds, np.array([node.single_voltage() for node in nodes]) / VOLTS


def main(folder):
    steps = END_S / STEP_S
    for name in ("wecc_gencls.dyr", "wecc_full.dyr"):
        grid = changed(load_case(RAW, dyr=RAW.with_name(name)), load_model={"p_impedance": 1, "p_current": 0})
        ours(grid)
        rounds = [(ours(grid), dpsim(grid)) for _ in range(ROUNDS)]
        own_s, peer_s = (min(pair[k][0] for pair in rounds) for k in (0, 1))
        apart = np.abs(np.abs(rounds[0][0][1]) - np.abs(rounds[0][1][1])).max()
        assert apart < 0.005 if "gencls" in name else np.isfinite(apart)
        system = andes_peer.start(RAW, RAW.with_name(name), int(FAULT_BUS), STEP_S, folder)
        andes_s = andes_peer.rotor_angles(system, END_S)[2]
        print(
            f"179 buses, {name}: {own_s / steps * 1e6:.0f} us a step; {peer_s / own_s:.1f} times as fast as DPsim "
            f"(final voltages within {apart:.4f} pu), and {andes_s / own_s:.0f} times as fast as ANDES"
        )
    grid = case("case9241pegase")
    own_s = min(ours(grid, grid.buses[100])[0] for _ in range(3))
    print(f"9,241 buses, typical data: {own_s / steps * 1e3:.2f} ms a step; {END_S / own_s:.1f} times real time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):  # DPsim makes a folder for its logs
        main(Path(scratch))
