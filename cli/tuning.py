"""The input and output of `gridloop tune`."""

from __future__ import annotations

import re
from pathlib import Path

from ..grid.errors import InputError
from ..tuning import Design
from ..tuning.report import remarks, step_rows
from .output import print_json, print_messages, print_table, save_page


def parse_coefficients(option: str, text: str) -> list[float]:
    """Return the numbers in an option's text. With semicolons between them, a comma is a decimal mark."""
    text = text.strip().strip("[]()").replace("\N{MINUS SIGN}", "-")
    parts = text.replace(",", ".").split(";") if ";" in text else re.split(r"\s*,\s*|\s+", text.strip())
    try:
        return [float(part) for part in parts]
    except ValueError:
        raise InputError(f"{option} takes numbers with commas between them, not {text[:60]!r}") from None


def show_design(design: Design, title: str, page: Path | None, as_json: bool) -> None:
    print_messages(*design.notes)
    if page:
        from ..tuning.page import render

        save_page(page, render(design, title))
    if as_json:
        print_json(design.to_json())
        return
    header, *rows = step_rows(design)
    print_table(header, rows)
    print("", *remarks(design), sep="\n")
