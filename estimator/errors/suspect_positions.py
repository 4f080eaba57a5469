"""Chooses the switches, taps and shunts whose reported positions are worth testing one by one, without a zone."""

from __future__ import annotations

import numpy as np

from ...grid.arrays import Ints, ints
from ...grid.telemetry.kinds import Kind, is_on
from ...grid.telemetry.scans import Scan
from ...grid.topology import Topology
from ..positions import PositionCorrection, Positions
from .bad_data import Identification, residual_threshold

MAX_SUSPECTS = 16
# A reading under so many of its sigmas may be zero.
NEAR_ZERO_SIGMAS = 6.0
# The anomaly is at up to so many rows, each with at least this share of the largest normalised residual.
MAX_ANOMALY_ROWS = 8
ANOMALY_SHARE = 0.7
# The breaker of an idle branch, or of a shunt, is suspect if a bus of it has this share of the largest residual.
IDLE_BREAKER_SHARE = 0.2


def suspect_positions(
    scan: Scan, positions: Positions, trusted: Positions, identification: Identification
) -> list[PositionCorrection]:
    """Return the corrections that are worth a trial.

    They are of the settings near the anomaly that have moved since the readings last agreed, and of the switches of
    the DC side. If nothing else explains the scan, or a frequency is off, they are also of the breakers near the
    anomaly that have moved, that alone feed a shunt, or whose branch reads nothing: a short branch that is open
    spreads its residuals far from itself. A breaker is always suspect if its other position may explain a rejected
    flow meter in its bay, or a rejected voltmeter at its bus.
    """
    model = identification.first_fit.model
    grid = model.grid
    rows = _anomaly_rows(identification)
    ends = model.row_end[rows]
    buses = np.r_[model.row_bus[rows], grid.far_bus[ends[ends >= 0]]]

    moved_settings = np.flatnonzero(positions.settings != trusted.settings)
    is_near = np.isin(np.r_[np.tile(grid.from_bus, 2), grid.shunts.bus][moved_settings], buses)
    is_near |= np.isin(np.r_[np.tile(grid.to_bus, 2), grid.shunts.bus][moved_settings], buses)
    settings = moved_settings[is_near][: MAX_SUSPECTS // 2].tolist()

    switches: list[int] = []
    has_moved = positions.closed != trusted.closed
    has_bad_frequency = any(scan.points[suspects[0]].kind is Kind.FREQUENCY for suspects in identification.errors)
    if not identification.consistent or has_bad_frequency:
        moved_breakers = np.flatnonzero(has_moved[: grid.deblock_switches.start])
        breakers = moved_breakers[np.isin(grid.switch_bus[moved_breakers], buses)].tolist()
        breakers += _idle_breakers(scan, identification)
        switches += list(dict.fromkeys(breakers))[: MAX_SUSPECTS // 2]
    switches += _open_breakers_with_flow(scan, identification)
    switches += _idle_breakers_at_bad_voltmeters(scan, identification)
    if model.is_dc_row[rows].any() or not identification.first_fit.converged:
        dc_switches = np.arange(grid.deblock_switches.start, len(positions.closed))
        moved_first = dc_switches[np.argsort(~has_moved[dc_switches], kind="stable")]
        switches += [switch for switch in moved_first.tolist() if _dc_switch_may_be_wrong(switch, scan, model.topology)]

    corrections = [PositionCorrection(Kind.TAP, setting) for setting in settings]
    corrections += [PositionCorrection(Kind.STATUS, switch) for switch in switches]
    return corrections[:MAX_SUSPECTS]


def impossible_deblocks(scan: Scan, topology: Topology) -> list[PositionCorrection]:
    """Return the converters that report themselves deblocked with no AC voltage, or no partner on their pole."""
    deblocks = topology.grid.deblock_switches
    idle = deblocks.start + np.flatnonzero(topology.closed[deblocks] & ~topology.running)
    if not len(idle):
        return []
    rows = scan.points.of(Kind.STATUS)
    reported_closed = scan.points.element[rows[scan.usable[rows] & is_on(scan.values[rows])]]
    return [PositionCorrection(Kind.STATUS, int(switch)) for switch in idle if switch in reported_closed]


def overrules_its_meters(correction: PositionCorrection, identification: Identification) -> bool:
    """Return whether a breaker's correction works only by rejecting the meters of its own bay.

    Taking it for open must not need any of them rejected, and taking it for closed must not need two.
    """
    if not correction.is_status:
        return False
    model = identification.final_fit.model
    end = model.grid.yards.bay_of_breaker.get(correction.element)
    rejected = sum(end in model.row_end[suspects] for suspects in identification.errors)
    allowed = 1 if model.topology.closed[correction.element] else 0
    return rejected > allowed


def loaded_ends(scan: Scan, rows: Ints) -> Ints:
    """Return the branch ends at which one of these flow meters clearly reads something."""
    is_loaded = scan.usable[rows] & (np.abs(scan.values[rows]) > NEAR_ZERO_SIGMAS * scan.sigma[rows])
    return scan.points.element[rows[is_loaded]]


def _anomaly_rows(identification: Identification) -> Ints:
    """Return the rows with the largest residuals in the first fit, and a row of each error."""
    residual = np.abs(identification.first_fit.normalised)
    largest = np.argsort(-residual)[:MAX_ANOMALY_ROWS]
    threshold = max(residual_threshold(identification.first_fit), ANOMALY_SHARE * residual.max())
    rejected = ints(suspects[0] for suspects in identification.errors)
    return np.concatenate((largest[residual[largest] > threshold], rejected))


def _idle_breakers(scan: Scan, identification: Identification) -> list[int]:
    """Return the breakers near large residuals that alone connect a shunt, or a branch end that reads no flow."""
    model = identification.first_fit.model
    grid = model.grid
    residual = np.abs(identification.first_fit.normalised)
    # The extra place at the end takes the rows whose bus is -1.
    bus_residual = np.zeros(len(grid.buses) + 1)
    np.maximum.at(bus_residual, model.row_bus, residual)

    idle_ends = _idle_ends(scan)
    end_residual = np.maximum(bus_residual[grid.end_bus[idle_ends]], bus_residual[grid.far_bus[idle_ends]])
    terminals = np.r_[idle_ends, grid.shunts.terminals.start : grid.shunts.terminals.stop]
    terminal_residual = np.r_[end_residual, bus_residual[grid.shunts.bus]]
    order = np.argsort(-terminal_residual)[:MAX_SUSPECTS]
    order = order[terminal_residual[order] > IDLE_BREAKER_SHARE * residual.max()]
    return _sole_breakers(model.topology, terminals[order])


def _open_breakers_with_flow(scan: Scan, identification: Identification) -> list[int]:
    """Return the breakers that cut off a branch end at which a rejected meter reads a flow.

    A line that is energised from that end alone takes its charging current, which may show on no other meter.
    """
    model = identification.first_fit.model
    rejected = ints(row for suspects in identification.errors for row in suspects if row < len(scan.points))
    breakers = []
    for end in np.unique(loaded_ends(scan, rejected[model.row_end[rejected] >= 0])).tolist():
        bay = model.grid.yards.isolating_breakers(end)
        if not model.topology.closed[bay].any():
            breakers += bay
    return breakers


def _idle_breakers_at_bad_voltmeters(scan: Scan, identification: Identification) -> list[int]:
    """Return the breakers that alone connect a branch end which reads no flow, at the bus of a rejected voltmeter.

    If such a breaker is really open, a generator there holds a voltage of its own, which shows on no other meter.
    """
    model = identification.first_fit.model
    grid = model.grid
    rejected = ints(row for suspects in identification.errors for row in suspects)
    voltmeters = np.intersect1d(rejected, scan.points.of(Kind.V))
    if not len(voltmeters):
        return []
    idle_ends = _idle_ends(scan)
    return _sole_breakers(model.topology, idle_ends[np.isin(grid.end_bus[idle_ends], model.row_bus[voltmeters])])


def _idle_ends(scan: Scan) -> Ints:
    """Return the metered branch ends at which no meter clearly reads a flow."""
    flow_rows = np.r_[scan.points.of(Kind.P_FLOW), scan.points.of(Kind.Q_FLOW)]
    return np.setdiff1d(scan.points.element[flow_rows], loaded_ends(scan, flow_rows))


def _sole_breakers(topology: Topology, terminals: Ints) -> list[int]:
    """Return the breaker of each of these terminals that has exactly one closed."""
    breakers = []
    for terminal in terminals.tolist():
        closed = [breaker for breaker in topology.grid.yards.isolating_breakers(terminal) if topology.closed[breaker]]
        if len(closed) == 1:
            breakers.append(closed[0])
    return breakers


def _dc_switch_may_be_wrong(switch: int, scan: Scan, topology: Topology) -> bool:
    """Return whether a DC line or a converter may be in the other state.

    One that is closed and metered may be only if a meter of its current reads zero. One such meter is enough, since
    another may be in error.
    """
    if not topology.closed[switch]:
        return True
    grid = topology.grid
    if switch >= grid.dc_switches.start:
        rows = scan.points.of(Kind.DC_LINE_CURRENT)
        element = switch - grid.dc_switches.start
    else:
        rows = scan.points.of(Kind.CONVERTER_CURRENT)
        element = switch - grid.deblock_switches.start
    rows = rows[(scan.points.element[rows] == element) & scan.usable[rows]]
    return not len(rows) or bool((np.abs(scan.values[rows]) < NEAR_ZERO_SIGMAS * scan.sigma[rows]).any())
