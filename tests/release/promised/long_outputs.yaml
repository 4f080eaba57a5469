# Written by `python tests/release/record.py`.
transfer: [method, from_area, to_area, metered, base_mw, base_secure, static_mw, first_secure_mw, secure_mw,
  limited_by, reason, static_limits, iterations, dispatch, taps, converters, compute_s]
transfer.iterations[]: [iteration, phase, transfer_mw, secure, failed, stable, load_margin_pct, damping_pct, cap_mw,
  limits, p_mw, indices]
transfer.iterations[].indices[]: [generator, transient, voltage, modes, factor_pct]
transfer.iterations[].limits[]: [generator, min_mw, max_mw]
transfer.dispatch[]: [generator, bus, p_mw, base_mw, q_mvar, vm_pu]
transfer.taps[]: [point, value, base]
tune: [kp_min, kp_max, tuned, present, linear, overshoot_limit_pct, meets_criterion, damping, sweeps]
tune.tuned: [kp, ki, overshoot_pct, peak_s, settling_s, rise_s, period_s, error_pct]
tune.present: [kp, ki, overshoot_pct, peak_s, settling_s, rise_s, period_s, error_pct]
tune.linear: [kp, ki, overshoot_pct, peak_s, settling_s, rise_s, period_s, error_pct]
tune.damping: [ratio, kp, ki]
tune.damping.ki[]: [gain, rad_per_s]
tune.sweeps: [kp, ki]
tune.sweeps.kp[]: [kp, ki, overshoot_pct, peak_s, settling_s, rise_s, period_s, error_pct]
tune.sweeps.ki[]: [kp, ki, overshoot_pct, peak_s, settling_s, rise_s, period_s, error_pct]
