"""A summary of class lists for the terminal."""

from collections.abc import Callable, Iterator, Sequence
from io import StringIO
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from peersim.assign.gains.words import signed
from peersim.files.problems import printable
from peersim.school.facts import ListFacts
from peersim.school.wording import summary

_MOST_ROWS = 8
_FORMATS: dict[summary.Kind, Callable[[Any], str]] = {
    "text": str,
    "count": "{:,.0f}".format,
    "number": lambda value: f"{value:z,.{2 * isinstance(value, float)}f}",
    "change": "{:+.0f}".format,
    "decimal": "{:z.2f}".format,
    "gain": signed,
    "share": "{:.0%}".format,
}


def render(lists: ListFacts) -> Iterator[RenderableType]:
    yield Text(summary.title(lists), style="bold")
    yield _bullets(lists.findings)
    if lists.warnings:
        yield Text("\nWarnings", style="bold yellow")
        yield _bullets(lists.warnings)
    yield from _table(summary.rules_part(lists.broken, "Broken rules"), style="bold red")
    yield from _table(summary.swaps_part(lists))
    yield from _table(summary.classes_part(lists))
    yield from _table(summary.balance_part(lists))
    yield from _table(summary.groups_part(lists))
    yield from _table(summary.frontier_part(lists))
    for part in (summary.wishes_part, summary.flags_part, summary.unusual_part):
        yield from _table(part(lists), most=_MOST_ROWS)
    yield from _table(summary.columns_part(lists))
    if lists.notes:
        yield Text("\nNotes", style="bold")
        yield _bullets(lists.notes)


def plain_text(lists: ListFacts) -> str:
    console = Console(file=(text := StringIO()), width=100, force_jupyter=False, color_system=None)
    console.print(Group(*render(lists)))
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def as_text(text: str, style: str = "") -> Text:
    """Text from a file, made safe from being read as rich's markup or as terminal codes."""
    return Text(printable(text, keep="\n"), style=style)


def _bullets(lines: Sequence[str]) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold")
    for line in lines:
        grid.add_row("-", as_text(line))
    return grid


def _table(part: summary.Part, most: int = 0, style: str = "bold") -> Iterator[RenderableType]:
    if not len(part):
        return
    table = Table(box=None, pad_edge=False, header_style="underline")
    for column in part.columns:
        is_text = column.kind == "text"
        justify: Any = "left" if is_text else "right"
        table.add_column(as_text(column.header), justify=justify, overflow="fold")
    shown = min(len(part), most or len(part))
    for row in range(shown):
        cells = ((column.kind, column.values[row]) for column in part.columns)
        table.add_row(*(as_text("" if v is None else _FORMATS[kind](v)) for kind, v in cells))
    yield as_text(f"\n{part.title}", style)
    yield table
    if shown < len(part):
        yield Text(f"and {len(part) - shown:,} more; a workbook (.xlsx) lists them all.", "dim")
    if part.remark:
        yield Text(part.remark, style="dim")
