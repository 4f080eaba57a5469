"""`gridloop assess` and `gridloop transfer`."""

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
from .output import check_target, print_json, print_table, printable, save_case, save_page, say, say_if_compiling

MOST_ROWS = 10
# Where there is no terminal, a long job says this often how far it is.
SAY_EVERY_S = 10.0


def show_assessment(grid: Grid, name: str, only: list[str], html: Path | None, as_json: bool, **options: bool) -> None:
    check_target(html, name, ".html", ".htm")
    say_if_compiling("grid.powerflow" if only == ["n-1"] else "emulator")
    with _progress() as progress:
        found = assess(grid, only, progress=progress, **options)
    say(*found.notes)
    if html:
        from ..monitor.report.pages import assessment_page

        save_page(html, assessment_page(found, f"The security of {Path(name).name}"))
    if as_json:
        return print_json(found.to_json())
    _print(
        tables.outages(found.n1, MOST_ROWS) if found.n1 else None,
        tables.swings(found.transient, MOST_ROWS) if found.transient else None,
        tables.modes(found.modes) if found.modes else None,
        tables.verdicts(found),
    )
    print("SECURE" if found.secure else "INSECURE", f"in {sum(each.compute_s for each in found.results):.1f} s.")


def show_transfer(grid: Grid, name: str, method: str, html: Path | None, output: Path | None, as_json: bool) -> None:
    check_target(html, name, ".html", ".htm")
    check_target(output, name, ".yaml", ".yml")
    say_if_compiling("emulator")
    with _progress() as progress:
        found = transfer_capability(grid, method, progress=progress)
    say(*found.notes)
    if html:
        from ..monitor.report.pages import transfer_page

        save_page(html, transfer_page(found, f"The transfer capability of {Path(name).name}"))
    if output and found.best:
        save_case(output, found.grid.network)
    if as_json:
        print_json(found.to_json())
    else:
        _print(tables.iterations(found), tables.dispatch(found), tables.other_set_points(found))
        print(*map(printable, tables.conclusion(found)), f"It took {found.compute_s:.1f} s.", sep="\n")
    if found.best is None:
        raise NoSolutionError(f"no transfer is secure: {found.reason}")


def _print(*shown: tables.Table | None) -> None:
    for (header, *rows), text_columns in filter(None, shown):
        if rows:
            print_table(header, rows, text_columns)
            print()


@contextlib.contextmanager
def _progress() -> Iterator[Progress]:
    console, last_s = Console(stderr=True), time.monotonic()

    with console.status("") if console.is_interactive else contextlib.nullcontext() as status:

        def show(what: str, done: int, total: int) -> None:
            nonlocal last_s
            if time.monotonic() > last_s + (0.1 if status else SAY_EVERY_S):
                last_s, text = time.monotonic(), what + f": {done:,} of {total:,}" * (total > 1)
                status.update(Text(text)) if status else say(text)

        yield show
