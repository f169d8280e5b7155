"""The findings of `peersim check`, and how a terminal shows them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import pandas as pd
from pandas.api.types import is_numeric_dtype
from rich.console import Console, ConsoleOptions, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from peersim.files.problems import counted, listed, option, printable
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.importing.roster.left_out.sorting import LeftOut

ASSIGN = "Make class lists (peersim assign)"
_PLURALS = {"number": "numbers", "label": "categories", "date": "dates", "yes-no": "yes or no"}


@dataclass(frozen=True, kw_only=True)
class FileCheck:
    """The findings about one file. A rich console prints it.

    Attributes:
        kind: "student table", "roster", "nominations file", "friends file" or "rules file".
        facts: The format, and what the file holds.
        columns: Each column's header, what it was read as, its values, and how many are missing.
        uses: For a roster, a sentence about each header.
        left_out: The rows of a roster that are not pupils. The notes name them too.
        questions: The notes and problems that an option can settle.
        steps: Each use of such a file, with "yes", "no" or a condition, and the reason.
        problems: What must be mended, a line each.
    """

    place: str
    kind: str
    facts: tuple[str, ...] = ()
    columns: tuple[tuple[str, str, str, str], ...] = ()
    uses: Mapping[str, str] = field(default_factory=dict)
    left_out: tuple[LeftOut, ...] = ()
    questions: tuple[Question, ...] = ()
    steps: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    def __rich_console__(
        self, console: Console, options: ConsoleOptions
    ) -> Iterator[RenderableType]:
        yield Text(f"{printable(self.place)} is a {self.kind}.", style="bold")
        yield from (Text(printable(fact)) for fact in self.facts)
        yield _table(("Column", "Read as", "Values", "Missing"), self.columns)
        if self.uses:
            yield _table(("Column", "Use"), tuple(self.uses.items()))
        if self.steps:
            yield _table(("Purpose", "Possible?"), self.steps)
        for title, lines, style in (
            ("Notes", self.notes, "bold"),
            ("To mend", self.problems, "bold red"),
        ):
            if lines:
                yield Text(f"\n{title}", style=style)
                yield from (Text(printable(line), overflow="fold") for line in lines)
        if self.ok:
            yield Text("\nNo problems found.", style="bold green")


def unchecked() -> str:
    return f"The ids were not checked against any pupils. For that, add {option('roster', 'FILE')}."


def typed_columns(
    sheet: Sheet, students: pd.DataFrame, headers: Mapping[str, str], read_as: Mapping[str, str]
) -> tuple[tuple[str, str, str, str], ...]:
    names = {header: name for name, header in headers.items()}
    rows = []
    for header in sheet.headers:
        name, meaning = names.get(header), read_as.get(header, "unused")
        values = sheet.cells[header] if name is None else students[name]
        numbers = is_numeric_dtype(values)
        shown, missing = describe_values(values if numbers else values.mask(values == ""))
        if name == "female":
            shown = f"{counted((values == 1).sum(), 'girl')}, {counted((values == 0).sum(), 'boy')}"
        elif meaning == "yes-no" and numbers:
            shown = f"{(values == 1).sum():,} yes, {(values == 0).sum():,} no"
        rows.append((header, _PLURALS.get(meaning, meaning), shown, missing))
    return tuple(rows)


def describe_values(values: pd.Series) -> tuple[str, str]:
    known = values.dropna()
    missing = f"{len(values) - len(known):,}"
    if known.empty or not is_numeric_dtype(known):
        return listed(known.unique(), 3), missing
    known = known.astype(float)
    return f"{known.min():.4g} to {known.max():.4g}, mean {known.mean():.4g}", missing


def _table(titles: tuple[str, ...], rows: tuple[tuple[str, ...], ...]) -> Padding:
    table = Table(box=None, pad_edge=False)
    for title in titles:
        table.add_column(title, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return Padding(table, (1, 0, 0, 0), expand=False)
