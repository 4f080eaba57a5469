"""Each estimate, set against the truth."""

from collections import Counter

import numpy as np

from gridloop.estimator.estimate import Status
from gridloop.grid.telemetry.scans import Quality
from gridloop.scenarios import events

from .verdict import Verdict
from .windows import Windows

VM_PU, VA_DEG, SIGMAS = 0.005, 0.5, 6.0
LEAST_GOOD_PCT, MOST_EXCLUDED_PCT = 99.9, 10.0
# A report that a link has delayed may be used this long after the link is sound again.
LATE_S = 2.0
OUTDATED_SIGMAS = 5.0
# The estimator's DC equations are those at rest. Commutation failures, a restart and a block or deblock take this long.
RECOVERY_S = 0.3
MOST_EXAMPLES = 200


def flaw(now, may_withhold):
    """Why the estimate of this moment is not good, as a word and its details; or None."""
    estimate, truth, points = now.observation.estimate, now.true, now.scan.points
    if estimate.status is not Status.GOOD:
        return estimate.status.value, estimate.where
    if estimate.unobservable and not may_withhold:
        return "withheld", f"bus {estimate.unobservable[0]}, for no cause"
    buses = estimate.grid.buses
    doubted = [points.position[name] for names in estimate.ambiguous for name in names if name in points.position]
    errors = np.where(points.sigma > 0, estimate.values - truth.values, 0.0)
    errors[doubted] = 0.0
    vm_errors = np.where(estimate.is_dead, 0.0, estimate.vm_pu) - abs(truth.bus_voltage)
    # The median has a deviation too, and at the estimate's reference bus that is all there is.
    va_sigma = np.hypot(estimate.va_sigma_deg, np.nanmedian(estimate.va_sigma_deg))
    for name, error, least, sigma in (
        (lambda k: f"the voltage of bus {buses[k]}", vm_errors, VM_PU, estimate.vm_sigma_pu),
        (lambda k: f"the angle of bus {buses[k]}", _angle_errors(estimate, truth), VA_DEG, va_sigma),
        (lambda k: points[k].name, errors, SIGMAS * points.sigma, estimate.sigmas),
    ):
        if (over := abs(error) > np.fmax(least, SIGMAS * sigma)).any():
            k = int(over.argmax())
            return "wrong", f"{name(k)} is off by {error[k]:.3g}"
    return None


def _angle_errors(estimate, truth):
    """Less each island's median: the plant's angles have no fixed reference."""
    turned = truth.bus_voltage * np.exp(-1j * np.radians(estimate.va_deg))
    errors, known = np.full(len(turned), np.nan), np.isfinite(turned)
    for island in np.unique(estimate.island[known]):
        own = known & (estimate.island == island)
        angles = np.angle(turned[own] * turned[own][0].conj(), deg=True)
        errors[own] = angles - np.median(angles)
    return errors


class Estimates:
    """`see` is given each moment of a run. `is_broker_away` tells whether a kill may have cost a time's readings."""

    def __init__(self, scenario_events, is_broker_away):
        def of(*kinds):
            return [event for event in scenario_events if isinstance(event, kinds)]

        slow = (event for event in of(events.LinkFault) if event.delay_s or event.jitter_s or event.reorder_pct)
        self._short_circuit, self._slow = Windows(of(events.Fault, events.DcFault)), Windows(slow, LATE_S)
        self._recovery = Windows(of(events.Fault, events.DcFault, events.Block), RECOVERY_S)
        self._meter, self._status = Windows(of(events.MeterError)), Windows(of(events.FalseStatus))
        self._link, self._is_broker_away = Windows(of(events.LinkFault, events.Silence), LATE_S), is_broker_away
        self._every_link = Windows((event for event in of(events.LinkFault) if event.rtu is None), LATE_S)
        self._excluded, self._excused, self._flaws = Counter(), Counter(), Counter()
        self._good, self._examples = 0, []

    def see(self, now):
        spoiled = self._meter.touch(now.t) + self._status.touch(now.t)
        cut_off = self._link.touch(now.t) or self._is_broker_away(now.t)
        if reason := self._reason_to_exclude(now, spoiled, cut_off):
            self._excluded[reason] += 1
            self._excused[reason] += now.dropped or bool(flaw(now, may_withhold=spoiled or cut_off))
        elif now.dropped:
            return
        elif found := flaw(now, may_withhold=spoiled or cut_off):
            self._flaws[found[0]] += 1
            if len(self._examples) < MOST_EXAMPLES:
                self._examples.append(f"at {now.t:g} s, {': '.join(filter(None, found))}")
        else:
            self._good += 1

    def _reason_to_exclude(self, now, spoiled, cut_off):
        scan = now.scan
        if self._short_circuit.touch(now.t):
            return "short circuit"
        if self._recovery.touch(now.t):
            return "recovery"
        if not scan.usable.any() and (self._every_link.touch(now.t) or self._is_broker_away(now.t)):
            return "no readings"
        if not cut_off:
            return None
        differs = abs(scan.values - now.true.values) > np.fmax(OUTDATED_SIGMAS * scan.sigma, 1e-3)
        is_late = self._slow.touch(now.t) and (differs & scan.usable).sum() > spoiled
        return "outdated readings" if is_late or (differs & (scan.quality == Quality.STALE.value)).any() else None

    def verdict(self, scans):
        """Of so many scans. Any that was neither judged nor excluded has had no estimate, and is not good."""
        counted = scans - self._excluded.total()
        flaws = self._flaws + Counter(dropped=counted - self._good - self._flaws.total())
        good_pct, excluded_pct = 100 * self._good / max(counted, 1), 100 * self._excluded.total() / max(scans, 1)
        misses = [f"under {LEAST_GOOD_PCT:g} % are good", *self._examples] * (good_pct < LEAST_GOOD_PCT)
        misses += [f"over {MOST_EXCLUDED_PCT:g} % are excluded"] * (excluded_pct > MOST_EXCLUDED_PCT)
        figures = {"counted": counted, "good_pct": good_pct, "not_good": flaws, "examples": self._examples}
        figures |= {"excluded_pct": excluded_pct, "excluded": self._excluded, "excluded_and_not_good": self._excused}
        text = f"{good_pct:.3f} % of {counted:,} good{_listed(flaws)}; {excluded_pct:.2f} % excluded"
        return Verdict("estimates", text + _listed(self._excluded), figures, misses)


def _listed(counts):
    return f" ({', '.join(f'{count:,} {name}' for name, count in counts.most_common())})" if counts else ""
