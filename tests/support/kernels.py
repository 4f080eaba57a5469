"""Compiles one half of the kernels: `python tests/support/kernels.py plant`, or `others`.

The plant's kernels call the same equations, which a process compiles only once. So they all belong in one process.
"""

import sys

from gridloop.grid import load_case


def plant():
    from gridloop.emulator import Plant

    Plant(grid := load_case("nine-bus")).linearise()
    Plant(grid, quasi_static=True).run_for(1)


def others():
    from gridloop.monitor import assess
    from gridloop.scenarios.offline import compile_estimator

    compile_estimator()
    compile_estimator(for_feeders=True)
    assess(load_case("nine-bus"), "n-1")


if __name__ == "__main__":
    {"plant": plant, "others": others}[sys.argv[1]]()
