"""Start-up, pacing and memory of the whole loop, held to two cores.

The peer for pacing is a bare loop that only sleeps to the same deadlines, run just before on the same machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np
import psutil

GRIDLOOP = [sys.executable, "-m", "gridloop.cli"]
STEP_S = 0.005


def help_s():
    started = time.perf_counter()
    subprocess.run([*GRIDLOOP, "--help"], capture_output=True, check=True)
    return time.perf_counter() - started


def run(cache, *arguments):
    """The summary, the seconds until the plant runs, and the peak of all processes' resident memory in MB."""
    command = [*GRIDLOOP, "run", "itaipu-tour", "--json", "--modbus-port", "0", "--mqtt-port", "0", *arguments]
    started, peak = time.perf_counter(), 0
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with psutil.Popen(command, env=os.environ | {"NUMBA_CACHE_DIR": cache}, **pipes) as process:
        next(line for line in process.stderr if "Modbus TCP" in line)
        start_s = time.perf_counter() - started
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]  # the monitor starts late
                peak = max(peak, sum(member.memory_info().rss for member in family))
            except psutil.NoSuchProcess:
                break
            time.sleep(0.25)
        return json.loads(process.communicate()[0]), start_s, peak / 1e6


def bare_lateness_ms(seconds):
    start, late = time.perf_counter(), []
    for step in range(1, round(seconds / STEP_S) + 1):
        time.sleep(max(start + step * STEP_S - time.perf_counter(), 0))
        late.append(time.perf_counter() - start - step * STEP_S)
    return 1e3 * np.percentile(late, 99), 1e3 * max(late)


def main():
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print(f"--help: {min(help_s() for _ in range(5)):.2f} s")
    with tempfile.TemporaryDirectory() as cache:
        _, start_s, megabytes = run(cache, "--duration", "2")
        print(f"first start: {start_s:.1f} s, then {megabytes:.0f} MB")
        bare_p99, bare_max = bare_lateness_ms(20)
        print(f"bare sleeping loop: lateness p99 {bare_p99:.2f} ms, max {bare_max:.1f} ms")
        for protocol in ("modbus", "mqtt"):
            summary, start_s, megabytes = run(cache, "--protocol", protocol)
            timing, late = summary["timing"], summary["timing"]["lateness_ms"]
            print(
                f"paced over {protocol}: passed {summary['passed']}, start {start_s:.1f} s, {megabytes:.0f} MB, "
                f"drift {1e3 * (summary['wall_s'] - summary['sim_s']):.1f} ms in {summary['sim_s']:g} s, "
                f"lateness p50 {late['p50']:.2f} ms, p99 {late['p99']:.2f} ms ({late['p99'] / bare_p99:.1f} x bare), "
                f"max {late['max']:.1f} ms, {timing['overruns']} overruns in {timing['steps']} steps, "
                f"{summary['estimator']['dropped']} scans dropped"
            )


if __name__ == "__main__":
    main()
