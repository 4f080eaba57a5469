"""The output of `gridloop estimate`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..ems.models.interface import AnyEstimate, AnyEstimator
from ..estimator import Estimate, FeederEstimate, Status
from ..grid import NoSolutionError
from ..grid.errors import list_some
from ..grid.telemetry.kinds import NOT_MEASURED
from ..scenarios.run import offline
from .feeders import node_rows
from .output import (
    announce_if_compiling,
    format_number,
    print_json,
    print_messages,
    print_table,
    printable,
    with_estimation_progress,
)
from .studies import bus_rows


def show_estimates(estimator: AnyEstimator, path: Path, every_point: bool, as_json: bool) -> None:
    """Estimate each scan of a file, and print the last state and a line for each scan.

    After printing, it raises NoSolutionError if any scan has no estimate.
    """
    print_messages(*estimator.grid.network.caveats)
    count, estimates = offline.estimate_file(estimator, path)
    announce_if_compiling("estimator", grid=estimator.grid)
    documents = []
    lines = []
    failures: list[tuple[float, Status]] = []
    for estimate, solve_s in with_estimation_progress(estimates, count):
        if as_json:
            documents.append(estimate.to_json(points=every_point) | {"solve_ms": round(solve_s * 1e3, 4)})
        else:
            lines.append(printable(_describe(estimate)))
        if not estimate.converged:
            failures.append((estimate.t, estimate.status))
    if as_json:
        print_json({"scans": documents})
    else:
        _print_state(estimate, every_point)
        print("", *lines, sep="\n")
    if failures:
        t, status = failures[0]
        raise NoSolutionError(f"{len(failures)} of {count} scans have no estimate; t = {t:g} s is {status}")


def _print_state(estimate: AnyEstimate, every_point: bool) -> None:
    columns = ((estimate.vm_pu, 4), (estimate.vm_sigma_pu, 4), (estimate.va_deg, 2), (estimate.va_sigma_deg, 2))
    print(f"The state at t = {estimate.t:g} s ({estimate.status})")
    if isinstance(estimate, FeederEstimate):
        print_table(
            ("bus", "phase", "V pu", "sigma", "angle deg", "sigma"), node_rows(estimate.grid, *columns), text_columns=2
        )
    else:
        print_table(
            ("bus", "name", "V pu", "sigma", "angle deg", "sigma"), bus_rows(estimate.grid, *columns), text_columns=2
        )
    rows = [
        (point.name, point.unit, format_number(value, 4), format_number(sigma, 4))
        for point, value, sigma in zip(estimate.points, estimate.values, estimate.sigmas, strict=True)
        if point.kind.startswith("converter_") or (every_point and point.kind not in NOT_MEASURED)
    ]
    if isinstance(estimate, Estimate) and not every_point:
        rows += [(tap.point, "pu", format_number(tap.value, 4), format_number(tap.sigma, 4)) for tap in estimate.taps]
    if rows:
        print()
        print_table(("point", "unit", "estimate", "sigma"), rows, text_columns=2)
    if isinstance(estimate, FeederEstimate):
        _print_feeder_details(estimate, every_point)
        return
    if estimate.critical:
        print(printable(f"\nAn error would not show in {list_some(estimate.critical)}."))
    if estimate.critical_sets:
        critical_sets = [" / ".join(names) for names in estimate.critical_sets]
        print(printable(f"\nAn error could not be placed in {list_some(critical_sets, 3)}."))


def _print_feeder_details(estimate: FeederEstimate, every_point: bool) -> None:
    if every_point:
        print()
        print_table(
            ("load", "kW", "kvar"),
            (
                (name, format_number(power.real, 1), format_number(power.imag, 1))
                for name, power in estimate.loads_kva.items()
            ),
        )
    inferred_rows = [(setting.point, f"{setting.value:.5g}") for setting in estimate.inferred if setting.known]
    if inferred_rows:
        print()
        print_table(("not reported", "inferred"), inferred_rows)
    if estimate.unknown:
        assumption = f" These buses are taken to be live: {list_some(estimate.assumed)}." if estimate.assumed else ""
        print(printable(f"\nThe data cannot tell {list_some(estimate.unknown)}.{assumption}"))


def _describe(estimate: AnyEstimate) -> str:
    """Return one line with an estimate's status and findings."""
    line = f"t = {estimate.t:g} s: {estimate.status}"
    if estimate.converged:
        line += f", J = {estimate.objective:.1f} on {estimate.degrees_of_freedom} degrees of freedom"
    if estimate.status in (Status.SUSPECT, Status.DIVERGED):
        line += f"; the readings disagree most at {estimate.where}"
    corrections = {
        error.point: f" (reads {error.measured:.5g}, not {error.recovered:.5g})" for error in estimate.errors
    }
    findings: list[tuple[str, Sequence[str]]] = [
        ("bad data", [name + corrections.get(name, "") for name in estimate.bad_data]),
        ("wrong status", estimate.wrong_status),
        ("unobservable", estimate.unobservable),
        ("resting on pseudo-measurements", estimate.assumed if isinstance(estimate, Estimate) else ()),
        ("dead", estimate.dead),
    ]
    findings += [("one of these is wrong", names) for names in estimate.ambiguous]
    for label, names in findings:
        if names:
            line += f"; {label}: {', '.join(names)}"
    return line
