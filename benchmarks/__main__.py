"""Runs each job beside its peer on two cores, checks that the answers agree, and prints one table."""

import argparse
import os
import sys

# Each is a module here, with _ for -. Those that follow the wall clock come first.
BENCHMARKS = [
    "start",
    "live",
    "scale",
    "console",
    "modbus",
    "lockstep",
    "files",
    "power-flow",
    "plant",
    "estimator",
    "bad-data",
    "contingencies",
    "monitor",
    "feeder-size",
    "feeder-estimator",
    "opendss",
]
ONLY_BY_NAME = ["ceiling", "feeder-methods"]


def main():
    names = BENCHMARKS + ONLY_BY_NAME
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(names)}")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument(
        "--case",
        action="append",
        default=[],
        help="a feeder for opendss or feeder-methods; may be repeated. OpenDSS runs the file, so it must be trusted",
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in names]:
        parser.error(f"there is no benchmark {unknown[0]}; choose from {', '.join(names)}")
    if sys.platform != "linux":
        parser.error("the benchmarks need Linux, to choose their cores and to read their memory")
    from .runner import report

    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each start would compile our source anew
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    modules = {name: f"{__package__}.{name.replace('-', '_')}" for name in options.names or BENCHMARKS}
    return report(modules, options.case, options.json)


if __name__ == "__main__":
    sys.exit(main())
