"""`gridloop report`, `replay` and `export`."""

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
from .output import check_target, estimating, print_json, printable, save, save_text, say, say_if_compiling
from .screen import Screen
from .signals import on_signals


def report(file: Path, target: Path | None, points: Sequence[str], xml: Path | None, as_json: bool) -> None:
    from ..scenarios.recording.report import report_page

    with Recording(file) as recording:
        target, summary = target or (None if as_json else file.with_suffix(".html")), recording.summary
        check_target(target, str(file), ".html", ".htm")
        check_target(xml, str(file), ".xml")
        if target:
            save_text(target, report_page(recording, split_commas(points)))
    if xml:
        verdicts = [Verdict.from_json(each) for each in summary["expectations"]]
        verdicts += [Verdict(name, None, "it was not reached") for name in summary["not_reached"]]
        save_text(xml, junit([Suite(summary["scenario"], verdicts, summary["wall_s"])]))
    if as_json:
        print_json(summary)
    elif target:
        print(target.absolute().as_uri())


def export(
    file: Path, target: Path | None, file_format: str | None, what: str | None, points: Sequence[str], as_json: bool
) -> None:
    is_comtrade = file_format == "comtrade" or (not file_format and target and target.suffix.lower() == ".cfg")
    with Recording(file) as recording:
        if is_comtrade:
            target, what = target or file.with_suffix(".cfg"), what or SERIES[not recording.count("truth")]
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
        say(f"Wrote {rows:,} rows to {' and '.join(map(str, files))}")


def estimate_again(file: Path, settings: dict[str, Any], as_json: bool) -> None:
    scans, statuses = list[object](), Counter[str]()
    compared, differing, worst = 0, list[float](), 0.0
    with Recording(file) as recording:
        say_if_compiling("estimator", grid=recording.scenario.grid)
        for each in estimating(replay.estimate_again(recording, **settings), recording.count("scans")):
            statuses[each.estimate.status.value] += 1
            compared, worst = compared + (each.same is not None), max(worst, each.vm_difference_pu)
            differing += [each.estimate.t] * (each.same is False)
            if as_json:
                scans.append(each.estimate.to_json() | {"solve_ms": round(each.solve_s * 1e3, 4), "same": each.same})
    if as_json:
        head = {"same": not differing if compared else None, "compared": compared, "differing": len(differing)}
        return print_json(head | {"max_vm_difference_pu": worst, "scans": scans})
    print(f"{statuses.total()} scans" + "".join(f", {count} {status}" for status, count in statuses.most_common()))
    if differing:
        print(
            f"{len(differing)} estimates differ from those recorded, from {differing[0]:g} s, by up to {worst:.2g} pu."
            " Other settings can do that, and so can a paced run that was short of time."
        )
    else:
        print("Every estimate equals the recorded one to the bit." if compared else "No estimates were recorded.")


def replay_on_wire(file: Path, options: Options, as_json: bool) -> None:
    async def serve(wire: replay.WireReplay) -> None:
        task = asyncio.current_task()
        assert task is not None
        with on_signals(task.cancel), contextlib.suppress(asyncio.CancelledError):
            async with wire:
                say(f"Replaying {file}; Ctrl-C stops it.", *wire.connections.notes, *how_to_connect(wire.rtus))
                await wire.run()

    with Recording(file) as recording, asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(serve(wire := replay.WireReplay(recording, options, Screen(headless=True).print)))
    if as_json:
        print_json({"served": wire.served, "sim_s": wire.t})
    else:
        print(printable(f"Served {wire.served} scans, up to {wire.t:g} s."))
