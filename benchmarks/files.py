"""Loading time and memory of each format, as the grid grows.

The grids are square lattices with a generator at every seventh bus, written here in each format.
"""

import multiprocessing
import tempfile
from pathlib import Path

import numpy as np
import scipy.io

from gridloop.grid import load_case, write_case

from .harness import IN_STEP, Row, holds, peak_mb, timed

SUFFIXES, SIDES = ("raw", "pwf", "m", "mat", "yaml"), (100, 200)


def write_lattices(folder, side):
    count = side * side
    buses = [(k, 3 if k == 1 else 2 if k % 7 == 0 else 1) for k in range(1, count + 1)]
    units = [k for k, kind in buses if kind > 1]
    lines = [(k, k + 1) for k in range(1, count) if k % side] + [(k, k + side) for k in range(1, count - side + 1, 2)]
    raw = ["0, 100.00, 33, 0, 0, 60.00", "", ""]
    raw += [
        f"{k:6},'BUS {k:<8}', 230.0000,{kind},   1,   1,   1,1.00000,   0.0000,1.1,0.9,1.1,0.9" for k, kind in buses
    ]
    raw += [
        "0",
        *(f"{k:6},'1 ',1,   1,   1,    10.000,     3.000,  0.000,  0.000,  0.000,  0.000,   1,1" for k, _ in buses),
    ]
    raw += [
        "0",
        "0",
        *(
            f"{k:6},'1 ', 70.0, 0.0, 90.0, -90.0,1.02, 0, 100.0, 0.0, 1.0, 0.0, 0.0,1.0,1, 100.0, 90.0, 0.0"
            for k in units
        ),
    ]
    raw += [
        "0",
        *(
            f"{a:6},{b:6},'1 ', 1.0E-3, 1.0E-2, 0.01, 300.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0,1,1, 0.0, 1,1.0"
            for a, b in lines
        ),
    ]
    pwf = ["DBAR"]
    for k, kind in buses:
        pwf += [
            f"{k:5} L{kind - 1} ABUS {k:<8}  1020  0.{'  70.   0. -90.  90.' if kind > 1 else '':20}        10.   3."
        ]
    pwf += ["99999", "DLIN", *(f"{a:5}     {b:5} 1       .1    1.    1." for a, b in lines), "99999", "FIM"]
    tables = {
        "bus": [[k, kind, 10, 3, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9] for k, kind in buses],
        "gen": [[k, 70, 0, 90, -90, 1.02, 100, 1, 90, 0] for k in units],
        "branch": [[a, b, 0.001, 0.01, 0.01, 300, 0, 0, 0, 0, 1] for a, b in lines],
    }
    matlab = (
        f"mpc.{name} = [\n" + "".join(" ".join(map(str, row)) + ";\n" for row in rows) + "];\n"
        for name, rows in tables.items()
    )
    (folder / "grid.raw").write_text("\n".join([*raw, "0", "Q"]))
    (folder / "grid.pwf").write_text("\n".join(pwf))
    (folder / "grid.m").write_text("mpc.baseMVA = 100;\n" + "".join(matlab))
    scipy.io.savemat(folder / "grid.mat", {"mpc": {"baseMVA": 100.0, **tables}})
    with (folder / "grid.yaml").open("w", encoding="utf-8") as file:
        write_case(file, load_case(folder / "grid.raw").network)


def load(path):
    """The seconds, the memory beyond the program's, and the impedances that were read."""
    before = peak_mb()
    seconds, grid = timed(load_case, path)
    return seconds, peak_mb() - before, grid.impedance


def run():
    with tempfile.TemporaryDirectory() as scratch:  # the readers' code must not count
        write_lattices(Path(scratch), 4)
        for suffix in SUFFIXES:
            load_case(Path(scratch, f"grid.{suffix}"))
    # Each job has a fresh copy of this process, so that its peak is its own.
    with tempfile.TemporaryDirectory() as scratch, multiprocessing.get_context("fork").Pool(1, None, (), 1) as pool:
        folders = [Path(tempfile.mkdtemp(dir=scratch)) for _ in SIDES]
        pool.starmap(write_lattices, zip(folders, SIDES, strict=True))
        loaded = {suffix: [pool.apply(load, [each / f"grid.{suffix}"]) for each in folders] for suffix in SUFFIXES}
    (few, many), growth = (side * side for side in SIDES), []
    for suffix, (small, large) in loaded.items():
        same = holds("the same branches", np.allclose(small[2], loaded["raw"][0][2]))
        yield Row(f"Loading {few:,} buses, `.{suffix}`", small[0], under=3, agreement=same)
        growth.append(np.divide(large[:2], small[:2]) * few / many)
    yield Row("Its memory, at most", max(small[1] for small, _ in loaded.values()), "MB")
    for what, most in zip(("Time", "Memory"), np.max(growth, axis=0), strict=True):
        yield Row(f"{what} a bus at {many:,} over that at {few:,}, at most", most, "x", under=IN_STEP)
