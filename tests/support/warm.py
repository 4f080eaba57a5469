"""The command line in a process forked from one that has already imported it, and has loaded its kernels.

That saves two or three seconds a command. It has its own folder, output and exit status, as any process does.
"""

import contextlib
import gc
import importlib
import os
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def warm_up():
    for name in ("campaigns", "estimates", "files", "live", "recordings", "security", "studies", "tuning"):
        importlib.import_module(f"gridloop.cli.{name}")
    from gridloop.emulator import Plant
    from gridloop.grid import load_case
    from gridloop.scenarios.run import offline

    Plant(grid := load_case("itaipu40")).run_for(0.1)
    offline.estimated_operating_point(grid)
    gc.freeze()  # or a collection in a child would go through all of this, and copy its pages


def run(arguments, folder, outputs):
    from gridloop.cli import main

    os.chdir(folder)
    for number, path in enumerate(outputs, 1):
        os.dup2(os.open(path, os.O_WRONLY), number)
    sys.argv = ["gridloop", *arguments]
    main()


if os.environ.pop("GRIDLOOP_TESTS_WARM_UP", None):
    with contextlib.redirect_stdout(None):
        warm_up()
