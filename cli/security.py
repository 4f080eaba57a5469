"""The output of `gridloop assess` and `gridloop transfer`."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from rich.console import Console
from rich.text import Text

from ..grid import Grid
from ..grid.errors import NoSolutionError
from ..monitor import assess, transfer_capability
from ..monitor.assessments.results import Progress
from ..monitor.report import tables
from .output import (
    announce_if_compiling,
    check_target,
    print_json,
    print_messages,
    print_table,
    printable,
    save_case,
    save_page,
)

MAX_ROWS = 10
# Where there is no terminal, a long job says this often how far it is.
PROGRESS_LINE_EVERY_S = 10.0
SPINNER_EVERY_S = 0.1


def show_assessment(grid: Grid, name: str, only: list[str], html: Path | None, as_json: bool, **options: bool) -> None:
    """Assess a case and print the results. `only` names the assessments, and `options` go to the power flow."""
    check_target(html, name, ".html", ".htm")
    announce_if_compiling("grid.powerflow" if only == ["n-1"] else "emulator")
    with _progress() as progress:
        study = assess(grid, only, progress=progress, **options)
    print_messages(*study.notes)
    if html:
        from ..monitor.report.pages import assessment_page

        save_page(html, assessment_page(study, f"The security of {Path(name).name}"))
    if as_json:
        print_json(study.to_json())
        return
    _print_tables(
        tables.outages(study.n1, MAX_ROWS) if study.n1 else None,
        tables.swings(study.transient, MAX_ROWS) if study.transient else None,
        tables.modes(study.modes) if study.modes else None,
        tables.verdicts(study),
    )
    print("SECURE" if study.secure else "INSECURE", f"in {sum(result.compute_s for result in study.results):.1f} s.")


def show_transfer(grid: Grid, name: str, method: str, html: Path | None, output: Path | None, as_json: bool) -> None:
    """Find and print a case's transfer capability. After printing, raise NoSolutionError if none is secure."""
    check_target(html, name, ".html", ".htm")
    check_target(output, name, ".yaml", ".yml")
    announce_if_compiling("emulator")
    with _progress() as progress:
        study = transfer_capability(grid, method, progress=progress)
    print_messages(*study.notes)
    if html:
        from ..monitor.report.pages import transfer_page

        save_page(html, transfer_page(study, f"The transfer capability of {Path(name).name}"))
    if output and study.best:
        save_case(output, study.grid.network)
    if as_json:
        print_json(study.to_json())
    else:
        _print_tables(tables.iterations(study), tables.dispatch(study), tables.other_set_points(study))
        print(*map(printable, tables.conclusion(study)), f"It took {study.compute_s:.1f} s.", sep="\n")
    if study.best is None:
        raise NoSolutionError(f"no transfer is secure: {study.reason}")


def _print_tables(*report_tables: tables.Table | None) -> None:
    """Print the tables that have any rows."""
    for (header, *rows), text_columns in filter(None, report_tables):
        if rows:
            print_table(header, rows, text_columns)
            print()


@contextlib.contextmanager
def _progress() -> Iterator[Progress]:
    """Yield a callback that shows progress, by a spinner on a terminal and else by a line now and then."""
    console = Console(stderr=True)
    last_shown_at = time.monotonic()

    with console.status("") if console.is_interactive else contextlib.nullcontext() as spinner:

        def show(stage: str, done: int, total: int) -> None:
            nonlocal last_shown_at
            interval_s = SPINNER_EVERY_S if spinner else PROGRESS_LINE_EVERY_S
            if time.monotonic() <= last_shown_at + interval_s:
                return
            last_shown_at = time.monotonic()
            text = f"{stage}: {done:,} of {total:,}" if total > 1 else stage
            if spinner:
                spinner.update(Text(text))
            else:
                print_messages(text)

        yield show
