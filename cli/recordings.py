"""The work of `gridloop report`, `replay` and `export`."""

from __future__ import annotations

import asyncio
import contextlib
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..grid.errors import InputError
from ..scenarios.definition.options import Options
from ..scenarios.expectations.junit import Suite, junit
from ..scenarios.expectations.verdicts import Verdict
from ..scenarios.recording.comtrade import Comtrade
from ..scenarios.recording.export import write_csv
from ..scenarios.recording.reader import SERIES, Recording
from ..scenarios.run import replay
from .arguments.shared import split_commas
from .introduction import how_to_connect
from .output import (
    announce_if_compiling,
    check_target,
    print_json,
    print_messages,
    printable,
    save,
    save_text,
    with_estimation_progress,
)
from .screen import Screen
from .signals import on_signals


def report(file: Path, target: Path | None, points: Sequence[str], junit_file: Path | None, as_json: bool) -> None:
    """Write a recording's HTML page, and its verdicts as JUnit XML if a file is named for them."""
    from ..scenarios.recording.report import report_page

    with Recording(file) as recording:
        summary = recording.summary
        if not target and not as_json:
            target = file.with_suffix(".html")
        check_target(target, str(file), ".html", ".htm")
        check_target(junit_file, str(file), ".xml")
        if target:
            save_text(target, report_page(recording, split_commas(points)))
    if junit_file:
        verdicts = [Verdict.from_json(verdict) for verdict in summary["expectations"]]
        verdicts += [Verdict(name, None, "it was not reached") for name in summary["not_reached"]]
        save_text(junit_file, junit([Suite(summary["scenario"], verdicts, summary["wall_s"])]))
    if as_json:
        print_json(summary)
    elif target:
        print(target.absolute().as_uri())


def export(
    file: Path, target: Path | None, file_format: str | None, what: str | None, points: Sequence[str], as_json: bool
) -> None:
    """Write one series or table of a recording, which `what` names, as CSV or COMTRADE."""
    is_comtrade = file_format == "comtrade" or (not file_format and target and target.suffix.lower() == ".cfg")
    with Recording(file) as recording:
        if is_comtrade:
            target = target or file.with_suffix(".cfg")
            if not what:
                what = "truth" if recording.count("truth") else "readings"
            files = [target, target.with_suffix(".DAT" if target.suffix.isupper() else ".dat")]
            check_target(files[0], str(file), ".cfg")
            check_target(files[1], str(file), ".dat")
            if what not in SERIES:
                raise InputError(f"COMTRADE holds the {' or the '.join(SERIES)}, not the {what}")
            comtrade = Comtrade(recording, what, split_commas(points))
            save(files[1], comtrade.write_data)
            save(files[0], comtrade.write_configuration)
            rows = comtrade.samples
        elif target or as_json:
            files = [target or file.with_suffix(".csv")]
            check_target(files[0], str(file), ".csv")
            rows = save(files[0], lambda stream: write_csv(stream, recording, what or "scans", split_commas(points)))
        else:
            write_csv(sys.stdout, recording, what or "scans", split_commas(points))
            return
    if as_json:
        print_json({"files": list(map(str, files)), "rows": rows})
    else:
        print_messages(f"Wrote {rows:,} rows to {' and '.join(map(str, files))}")


def estimate_again(file: Path, settings: dict[str, Any], as_json: bool) -> None:
    """Estimate a recording's scans with these settings, and print how they compare with the recorded estimates."""
    scans = []
    statuses = Counter[str]()
    compared = 0
    differing_times: list[float] = []
    max_difference_pu = 0.0
    with Recording(file) as recording:
        announce_if_compiling("estimator", grid=recording.scenario.grid)
        for replayed in with_estimation_progress(
            replay.estimate_again(recording, **settings), recording.count("scans")
        ):
            statuses[replayed.estimate.status.value] += 1
            max_difference_pu = max(max_difference_pu, replayed.vm_difference_pu)
            if replayed.same is not None:
                compared += 1
                if not replayed.same:
                    differing_times.append(replayed.estimate.t)
            if as_json:
                scans.append(
                    replayed.estimate.to_json() | {"solve_ms": round(replayed.solve_s * 1e3, 4), "same": replayed.same}
                )
    if as_json:
        comparison = {
            "same": not differing_times if compared else None,
            "compared": compared,
            "differing": len(differing_times),
        }
        print_json(comparison | {"max_vm_difference_pu": max_difference_pu, "scans": scans})
        return
    print(f"{statuses.total()} scans" + "".join(f", {count} {status}" for status, count in statuses.most_common()))
    if differing_times:
        print(
            f"{len(differing_times)} estimates differ from those recorded, from {differing_times[0]:g} s, "
            f"by up to {max_difference_pu:.2g} pu. "
            "Other settings can do that, as can another version or machine, or a paced run that was short of time."
        )
    else:
        print("Every estimate equals the recorded one to the bit." if compared else "No estimates were recorded.")


def replay_on_wire(file: Path, options: Options, as_json: bool) -> None:
    """Serve a recording's scans from the RTUs, until its end or Ctrl-C."""

    async def serve(wire: replay.WireReplay) -> None:
        task = asyncio.current_task()
        assert task is not None
        with on_signals(task.cancel), contextlib.suppress(asyncio.CancelledError):
            async with wire:
                print_messages(
                    f"Replaying {file}; Ctrl-C stops it.", *wire.connections.notes, *how_to_connect(wire.rtus)
                )
                await wire.run()

    with Recording(file) as recording, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        wire = replay.WireReplay(recording, options, Screen(headless=True).print)
        runner.run(serve(wire))
    if as_json:
        print_json({"served": wire.served, "sim_s": wire.t})
    else:
        print(printable(f"Served {wire.served} scans, up to {wire.t:g} s."))
