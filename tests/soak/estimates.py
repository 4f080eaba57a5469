"""Each estimate, set against the truth."""

from collections import Counter

import numpy as np

from gridloop.estimator.estimate import Status
from gridloop.grid.telemetry.scans import Quality
from gridloop.scenarios import events

from .verdict import Verdict
from .windows import Windows

VM_PU = 0.005
VA_DEG = 0.5
SIGMAS = 6.0
MIN_GOOD_PCT = 99.9
MAX_EXCLUDED_PCT = 10.0
# A report that a link has delayed may be used this long after the link is sound again.
LATE_S = 2.0
OUTDATED_SIGMAS = 5.0
# The estimator's DC equations are those at rest. Commutation failures, a restart and a block or deblock take this long.
RECOVERY_S = 0.3
MOST_EXAMPLES = 200


def flaw(now, may_withhold):
    """Return why the estimate of this moment is not good, as a word and its details; or None."""
    estimate = now.observation.estimate
    truth = now.true
    points = now.scan.points
    if estimate.status is not Status.GOOD:
        return estimate.status.value, estimate.where
    if estimate.unobservable and not may_withhold:
        return "withheld", f"bus {estimate.unobservable[0]}, for no cause"
    buses = estimate.grid.buses
    ambiguous_rows = [
        points.position[name] for names in estimate.ambiguous for name in names if name in points.position
    ]
    errors = np.where(points.sigma > 0, estimate.values - truth.values, 0.0)
    errors[ambiguous_rows] = 0.0
    vm_errors = np.where(estimate.is_dead, 0.0, estimate.vm_pu) - abs(truth.bus_voltage)
    # The median has a deviation too, and at the estimate's reference bus that is all there is.
    va_sigma = np.hypot(estimate.va_sigma_deg, np.nanmedian(estimate.va_sigma_deg))
    for name, error, least, sigma in (
        (lambda k: f"the voltage of bus {buses[k]}", vm_errors, VM_PU, estimate.vm_sigma_pu),
        (lambda k: f"the angle of bus {buses[k]}", _angle_errors(estimate, truth), VA_DEG, va_sigma),
        (lambda k: points[k].name, errors, SIGMAS * points.sigma, estimate.sigmas),
    ):
        over = abs(error) > np.fmax(least, SIGMAS * sigma)
        if over.any():
            k = int(over.argmax())
            return "wrong", f"{name(k)} is off by {error[k]:.3g}"
    return None


def _angle_errors(estimate, truth):
    """Return the errors less each island's median: the plant's angles have no fixed reference."""
    error_phasor = truth.bus_voltage * np.exp(-1j * np.radians(estimate.va_deg))
    errors = np.full(len(error_phasor), np.nan)
    known = np.isfinite(error_phasor)
    for island in np.unique(estimate.island[known]):
        buses = known & (estimate.island == island)
        angles = np.angle(error_phasor[buses] * error_phasor[buses][0].conj(), deg=True)
        errors[buses] = angles - np.median(angles)
    return errors


class Estimates:
    """Counts the good estimates of a run, whose every moment is given to `observe`.

    `is_broker_away` tells whether a kill may have cost a time's readings.
    """

    def __init__(self, scenario_events, is_broker_away):
        def of(*kinds):
            return [event for event in scenario_events if isinstance(event, kinds)]

        slow = (event for event in of(events.LinkFault) if event.delay_s or event.jitter_s or event.reorder_pct)
        self._short_circuit = Windows(of(events.Fault, events.DcFault))
        self._slow = Windows(slow, LATE_S)
        self._recovery = Windows(of(events.Fault, events.DcFault, events.Block), RECOVERY_S)
        self._meter = Windows(of(events.MeterError))
        self._status = Windows(of(events.FalseStatus))
        self._link = Windows(of(events.LinkFault, events.Silence), LATE_S)
        self._is_broker_away = is_broker_away
        self._every_link = Windows((event for event in of(events.LinkFault) if event.rtu is None), LATE_S)
        self._excluded = Counter()
        self._excused = Counter()
        self._flaws = Counter()
        self._good = 0
        self._examples = []

    def observe(self, now):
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
        """Return the verdict on so many scans. Any that was neither counted nor excluded has had no estimate."""
        counted = scans - self._excluded.total()
        flaws = self._flaws + Counter(dropped=counted - self._good - self._flaws.total())
        good_pct = 100 * self._good / max(counted, 1)
        excluded_pct = 100 * self._excluded.total() / max(scans, 1)
        misses = []
        if good_pct < MIN_GOOD_PCT:
            misses += [f"under {MIN_GOOD_PCT:g} % are good", *self._examples]
        if excluded_pct > MAX_EXCLUDED_PCT:
            misses.append(f"over {MAX_EXCLUDED_PCT:g} % are excluded")
        figures = {"counted": counted, "good_pct": good_pct, "not_good": flaws, "examples": self._examples}
        figures |= {"excluded_pct": excluded_pct, "excluded": self._excluded, "excluded_and_not_good": self._excused}
        text = f"{good_pct:.3f} % of {counted:,} good{_listed(flaws)}; {excluded_pct:.2f} % excluded"
        return Verdict("estimates", text + _listed(self._excluded), figures, misses)


def _listed(counts):
    return f" ({', '.join(f'{count:,} {name}' for name, count in counts.most_common())})" if counts else ""
