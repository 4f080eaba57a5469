"""Compiles one half of the kernels: `python tests/support/kernels.py plant`, or `others`.

The plant's kernels call the same equations, which a process compiles only once. So they all belong in one process.
"""

import sys

from gridloop.grid import load_case, make_points


def plant():
    from gridloop.emulator import Plant

    Plant(grid := load_case("nine-bus")).linearise()
    Plant(grid, quasi_static=True).run_for(1)


def others():
    from gridloop.monitor import assess
    from gridloop.protocols.mqtt.messages import Topics
    from gridloop.protocols.mqtt.scan_codec import ScanCodec
    from gridloop.protocols.outstation.process_image import ProcessImage
    from gridloop.scenarios.run.offline import compile_estimator

    compile_estimator("nine-bus")
    compile_estimator("feeder")
    assess(grid := load_case("nine-bus"), "n-1")
    points = make_points(grid)
    codec = ScanCodec(points, Topics())
    codec.prepare()
    codec.encode(ProcessImage(0, 0.0, points.sigma, points.mask().view("u1")), list(points.rtus))


if __name__ == "__main__":
    {"plant": plant, "others": others}[sys.argv[1]]()
