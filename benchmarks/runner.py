"""Runs each benchmark in a process of its own, and reports on them all."""

import importlib
import inspect
import json
import multiprocessing
import os
import platform
import resource
import sys
import time
from dataclasses import asdict
from pathlib import Path

from .table import cells, markdown

# The peers whose packages have another name than their modules.
PACKAGES = {"dpsimpy": "dpsim", "opendssdirect": "opendssdirect.py", "power_grid_model": "power-grid-model"}


def say(text):
    print(text, file=sys.stderr, flush=True)


def _work(module, cases, pipe):
    os.dup2(2, 1)  # peers print
    try:
        run = importlib.import_module(module).run
        for row in run(cases) if "cases" in inspect.signature(run).parameters else run():
            pipe.send(row)
    except ModuleNotFoundError as error:
        name = error.name.partition(".")[0]
        pipe.send(f"it needs a package: python -m pip install -c constraints.txt {PACKAGES.get(name, name)}")


def measure(module, cases=()):
    """The rows that it gave, and why it ended early, if it did."""
    context, rows, problem = multiprocessing.get_context("spawn"), [], None
    ours, its = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(module, cases, its))
    process.start()
    its.close()
    with ours:
        while True:
            try:
                received = ours.recv()
            except EOFError:
                break
            if isinstance(received, str):
                problem = received
            else:
                rows.append(received)
                say("  " + "; ".join(filter(None, cells(received))))
    process.join()
    return rows, f"it ended with status {process.exitcode}" if process.exitcode else problem


def machine():

    named = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    privileged = os.geteuid() == 0 or resource.getrlimit(resource.RLIMIT_RTPRIO)[0] != 0
    return (
        f"{named[0].partition(':')[2].strip() if named else platform.machine()}, {len(os.sched_getaffinity(0))} cores, "
        f"Python {platform.python_version()}, {'with' if privileged else 'without'} the right to a real-time priority, "
        f"load average {os.getloadavg()[0]:.1f} at the start"
    )


def report(modules, cases=(), as_json=False):
    """Returns the exit status: 1 if an answer is wrong, or else 3 if a benchmark could not run to its end."""
    where, results, problems, began = machine(), {}, {}, time.monotonic()
    for name, module in modules.items():
        say(f"{name}, after {time.monotonic() - began:.0f} s")
        results[name], problem = measure(module, cases)
        if problem:
            problems[name] = problem
            say(f"  {problem}")
    rows = [row for each in results.values() for row in each]
    wrong = sum(not row.agreement.holds for row in rows if row.agreement)
    met, wall_s = [row.met for row in rows if row.met is not None], time.monotonic() - began
    if as_json:
        listed = [_as_json(name, row) for name, each in results.items() for row in each]
        print(json.dumps({"machine": where, "wall_s": wall_s, "rows": listed, "unfinished": problems}, default=float))
    else:
        print(f"{where}. The run took {wall_s:.0f} s.\n\n{markdown(results)}\n")
        print(f"Targets met: {sum(met)} of {len(met)}. Wrong answers: {wrong}.")
        for name, problem in problems.items():
            print(f"`{name}` is unfinished, as {problem}")
    return 1 if wrong else 3 if problems else 0


def _as_json(name, row):
    derived = {"ratio": row.ratio, "met": row.met, "agreement": row.agreement and row.agreement._asdict()}
    return {"benchmark": name, **asdict(row), **derived}
