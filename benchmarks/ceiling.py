"""Where the paced loop stops keeping up: the runs of `scale`, at higher rates and on larger grids."""

import tempfile

from .harness import Row
from .programs import lateness_s, paced
from .scale import ROUND_S, estimated_pct, write_scenario

RATES = {"case1354pegase": (20, 25, 40), "case9241pegase": (2, 4), "case13659pegase": (1,), "case_ACTIVSg25k": (0.5,)}


def run():
    with tempfile.TemporaryDirectory() as folder:
        for case, rates in RATES.items():
            for rate in rates:
                file, size = write_scenario(folder, case, rate, ROUND_S)
                summary, _, megabytes = paced(file, "--no-monitor")
                yield Row(f"{size}, {rate:g} a second: scans estimated", estimated_pct(summary), "%")
                yield Row("Lateness of a step, p99", lateness_s(summary))
            yield Row("Memory of all processes", megabytes, "MB")
