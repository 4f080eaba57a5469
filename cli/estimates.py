"""`gridloop estimate`."""

from __future__ import annotations

from pathlib import Path

from ..ems.models.interface import AnyEstimate, AnyEstimator
from ..estimator import Estimate, FeederEstimate, Status
from ..grid import NoSolutionError
from ..grid.errors import some
from ..grid.telemetry.kinds import NOT_MEASURED
from ..scenarios.run import offline
from .feeders import node_rows
from .output import estimating, number, print_json, print_table, printable, say, say_if_compiling
from .studies import bus_rows


def show(estimator: AnyEstimator, path: Path, every_point: bool, as_json: bool) -> None:
    say(*estimator.grid.network.caveats)
    count, estimates = offline.estimate_file(estimator, path)
    say_if_compiling("estimator", grid=estimator.grid)
    results, failed = list[object](), list[tuple[float, Status]]()
    for found, seconds in estimating(estimates, count):
        results.append(
            found.to_json(points=every_point) | {"solve_ms": round(seconds * 1e3, 4)} if as_json else _describe(found)
        )
        failed += [(found.t, found.status)] * (not found.converged)
    if as_json:
        print_json({"scans": results})
    else:
        _print_state(found, every_point)
        print("", *(printable(str(line)) for line in results), sep="\n")
    if failed:
        raise NoSolutionError(
            f"{len(failed)} of {count} scans have no estimate; t = {failed[0][0]:g} s is {failed[0][1]}"
        )


def _print_state(found: AnyEstimate, every_point: bool) -> None:
    columns = ((found.vm_pu, 4), (found.vm_sigma_pu, 4), (found.va_deg, 2), (found.va_sigma_deg, 2))
    print(f"The state at t = {found.t:g} s ({found.status})")
    if isinstance(found, FeederEstimate):
        print_table(("bus", "phase", "V pu", "sigma", "angle deg", "sigma"), node_rows(found.grid, *columns), 2)
    else:
        print_table(("bus", "name", "V pu", "sigma", "angle deg", "sigma"), bus_rows(found.grid, *columns), 2)
    rows = [
        (point.name, point.unit, number(value, 4), number(sigma, 4))
        for point, value, sigma in zip(found.points, found.values, found.sigmas, strict=True)
        if point.kind.startswith("converter_") or (every_point and point.kind not in NOT_MEASURED)
    ]
    if isinstance(found, Estimate) and not every_point:
        rows += [(tap.point, "pu", number(tap.value, 4), number(tap.sigma, 4)) for tap in found.taps]
    if rows:
        print()
        print_table(("point", "unit", "estimate", "sigma"), rows, 2)
    if isinstance(found, FeederEstimate):
        return _print_feeder(found, every_point)
    if found.critical:
        print(printable(f"\nAn error would not show in {some(found.critical)}."))
    if found.critical_sets:
        print(
            printable(
                f"\nAn error could not be placed in {some([' / '.join(names) for names in found.critical_sets], 3)}."
            )
        )


def _print_feeder(found: FeederEstimate, every_point: bool) -> None:
    if every_point:
        print()
        print_table(
            ("load", "kW", "kvar"),
            ((name, number(s.real, 1), number(s.imag, 1)) for name, s in found.loads_kva.items()),
        )
    if known := [(each.point, f"{each.value:.5g}") for each in found.inferred if each.known]:
        print()
        print_table(("not reported", "inferred"), known)
    if found.unknown:
        resting = f" These buses are taken to be live: {some(found.assumed)}." * bool(found.assumed)
        print(printable(f"\nThe data cannot tell {some(found.unknown)}.{resting}"))


def _describe(found: AnyEstimate) -> str:
    line = f"t = {found.t:g} s: {found.status}"
    if found.converged:
        line += f", J = {found.objective:.1f} on {found.degrees_of_freedom} degrees of freedom"
    if found.status in (Status.SUSPECT, Status.DIVERGED):
        line += f"; the readings disagree most at {found.where}"
    values = {error.point: f" (reads {error.measured:.5g}, not {error.recovered:.5g})" for error in found.errors}
    lists = (
        ("bad data", [name + values.get(name, "") for name in found.bad_data]),
        ("wrong status", found.wrong_status),
        ("unobservable", found.unobservable),
        ("resting on pseudo-measurements", found.assumed if isinstance(found, Estimate) else ()),
        ("dead", found.dead),
    )
    for label, names in (*lists, *(("one of these is wrong", names) for names in found.ambiguous)):
        if names:
            line += f"; {label}: {', '.join(names)}"
    return line
