"""Rows as one Markdown table, which also reads well in a terminal."""

HEADS = ("Job", "Ours", "Peer", "Ratio", "Target", "Met", "Agreement")


def number(value):
    """To three figures, or to the unit."""
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:.3g}"


def amount(value, unit):
    if unit == "s" and abs(value) < 1:
        value, unit = (value * 1e3, "ms") if abs(value) >= 1e-4 else (value * 1e6, "us")
    return f"{number(value)} {unit}"


def target(row):
    if row.under is not None:
        return f"under {amount(row.under, row.unit)}"
    if row.at_least is not None:
        return f"at least {amount(row.at_least, row.unit)}"
    return "" if row.times is None else f"ratio {number(row.times)}"


def cells(row):
    return (
        row.job,
        "" if row.ours is None else amount(row.ours, row.unit),
        row.peer if row.theirs is None else f"{row.peer}: {amount(row.theirs, row.unit)}",
        "" if row.ratio is None else number(row.ratio),
        target(row),
        {None: "", True: "met", False: "**missed**"}[row.met],
        "" if row.agreement is None else ("" if row.agreement.holds else "**FAILS**: ") + row.agreement.text,
    )


def markdown(results):
    """`results` has the rows of each benchmark, by its name."""
    lines = [HEADS]
    for name, rows in results.items():
        lines += [(f"**{name}**", *[""] * (len(HEADS) - 1)), *map(cells, rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
