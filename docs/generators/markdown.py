"""Formats values and tables as Markdown."""

from pydantic import BaseModel


def table(headings, rows):
    """Return a Markdown table. A column that is empty in every row is left out."""
    rows = list(rows)
    used = [column for column in range(len(headings)) if any(row[column] for row in rows)]

    def line(cells):
        padded = (f" {cells[column]} ".replace("|", "\\|") if cells[column] else " " for column in used)
        return "|" + "|".join(padded) + "|\n"

    return line(headings) + "|---" * len(used) + "|\n" + "".join(map(line, rows))


def code_list(names):
    """Return the names as code, joined by commas."""
    return ", ".join(f"`{name}`" for name in names)


def as_yaml(value):
    """Return a default value as a user would write it in a file."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value:g}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(as_yaml, value)) + "]"
    if isinstance(value, BaseModel):
        return "{" + ", ".join(f"{key}: {as_yaml(item)}" for key, item in value) + "}"
    return str(value)


def default_cell(value):
    """Return the cell for a default value. It is empty if there is none."""
    if value in (None, "", ()):
        return ""
    if isinstance(value, int | float):
        return as_yaml(value)
    return f"`{as_yaml(value)}`"
