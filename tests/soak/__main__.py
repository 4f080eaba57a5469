"""`PYTHONPATH=tests python -m soak paced|lockstep`. The exit status is 1 on a miss, and otherwise as gridloop's."""

import argparse
import asyncio
import json
import signal
import sys
import tempfile
from dataclasses import asdict, replace
from pathlib import Path

from rich.console import Console
from rich.table import Table
from threadpoolctl import threadpool_limits

from gridloop.emulator.realtime.pacer import tune_for_latency
from gridloop.grid.errors import GridloopError, InputError

from .run import LOCKSTEP, PACED, Soak
from .verdict import MOST_SHOWN

CLOCKS = {"paced": PACED, "lockstep": LOCKSTEP}


def main(words=None):
    parser = argparse.ArgumentParser(prog="soak", description="A long run of the whole loop under random faults.")
    parser.add_argument("clock", choices=CLOCKS)
    parser.add_argument("--case", help=f"a balanced grid (default: {PACED.case})")
    parser.add_argument("--duration", type=float, dest="duration_s", metavar="S", help="default: 1800, or 86400")
    parser.add_argument("--seed", type=int, help=f"default: {PACED.seed}")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the recording, ledger and samples there")
    parser.add_argument("--json", action="store_true")
    given = parser.parse_args(words)
    overrides = {"case": given.case, "duration_s": given.duration_s, "seed": given.seed}
    settings = replace(CLOCKS[given.clock], **{key: value for key, value in overrides.items() if value is not None})
    try:
        verdicts = _soak(settings, given.keep)
    except (GridloopError, OSError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3
    except KeyboardInterrupt:
        return 130
    passed = all(verdict.passed for verdict in verdicts)
    if given.json:
        print(json.dumps({"passed": passed, "settings": asdict(settings), **{v.name: v.to_json() for v in verdicts}}))
    else:
        table = Table("", "", f"{settings.case}, {given.clock}, seed {settings.seed}")
        for name, text, _, misses in verdicts:
            lines = [text, *misses[:MOST_SHOWN]]
            if len(misses) > MOST_SHOWN:
                lines.append(f"and {len(misses) - MOST_SHOWN:,} more")
            table.add_row(name, "MISS" if misses else "pass", "\n".join(lines))
        Console(markup=False, highlight=False).print(table)
    return 0 if passed else 1


def _soak(settings, keep):
    tenths = 0

    def on_progress(t):
        nonlocal tenths
        reached = int(10 * t / settings.duration_s)
        if reached > tenths:
            print(f"{t:,.0f} of {settings.duration_s:,g} s", file=sys.stderr)
        tenths = reached

    if keep:
        keep.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="gridloop-soak-") as folder, threadpool_limits(1):
        return asyncio.run(Soak(settings, keep or folder, on_progress).run(tune_for_latency))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the recording is removed then too
    sys.exit(main())
