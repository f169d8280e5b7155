"""A file that is not accepted yet, the answers given about it, and what it would do."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from pydantic import Field

from peersim.errors import InputError
from peersim.files.questions import Question, Row
from peersim.files.sheet import Sheet
from peersim.school.options import ListOptions
from peersim.school.proposals.matching import Matching
from peersim.school.record.options import checked
from peersim.school.record.schema import Key, Record, Stored
from peersim.school.year_group import YearGroup

Role = Literal["roster", "friends", "rules", "previous_ties", "model"]
KEEP, DROP = "=keep", "=drop"
"""What may become of a column that a new roster lacks, if it was not renamed."""


class Correction(Stored):
    """Other `text` for one cell, or with a `name`, the ids of those whom that name means there."""

    place: str
    row: Row
    column: str
    text: str = ""
    name: str | None = None
    pupils: tuple[str, ...] = ()


class Draft(Stored):
    """The answers serve this one file, and are dropped with it.

    Attributes:
        folder: Where the file is kept meanwhile. Without one, the record's own cells are read.
        options: The keywords of `ListOptions` that answer the readers' questions.
        reread: The headers for which the record's own way of reading them does not count.
        same: By the id of a row, the pupil whom it is, or "" for a new pupil.
        stay: The pupils who stay although the roster lacks them.
        columns: For a column that the roster lacks, its new header, or `KEEP` or `DROP`.
        classes: Names for the first classes.
    """

    role: Role
    name: str = ""
    folder: str = ""
    options: dict[str, Any] = Field(default_factory=dict)
    reread: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()
    same: dict[str, Key] = Field(default_factory=dict)
    stay: tuple[Key, ...] = ()
    columns: dict[str, str] = Field(default_factory=dict)
    classes: tuple[str, ...] = ()

    def answered(self, options: Mapping[str, Any]) -> ListOptions:
        """These options with the answers, and with each name that is to be left out."""
        given = checked(self.options)
        nobody = [one for one in self.corrections if one.name is not None and not one.pupils]
        aliases = {f"{one.name} (row {one.row})".strip(): "none" for one in nobody}
        own = {name: getattr(given, name) for name in self.options}
        return checked(options).answered(own).answered({"aliases": aliases})

    def corrected(self, sheet: Sheet, *, names: bool = True) -> Sheet:
        cells = sheet.cells.copy()
        for one in self.corrections:
            if one.place != sheet.place or one.row not in cells.index or one.column not in cells:
                continue
            if one.name is None:
                cells.at[one.row, one.column] = one.text
            elif names and one.pupils:
                text, meant = str(cells.at[one.row, one.column]), "; ".join(one.pupils)
                cells.at[one.row, one.column] = _with_name_replaced(text, one.name, meant)
        return replace(sheet, cells=cells)


@dataclass
class Proposal:
    """What a draft would do. It is filled in as far as the reading gets.

    Attributes:
        before, after: The record now and then. There is no `after` while something is unsettled.
        sheet, year: The file's table, and the pupils among whom its names are looked up.
        doubts: What was assumed, and could be answered otherwise.
        lacking: The fate of each of the record's columns that the roster lacks.
        fresh: The roster's headers that the record lacks.
    """

    before: Record
    after: Record | None = None
    error: InputError | None = None
    options: ListOptions = field(default_factory=ListOptions)
    sheet: Sheet | None = None
    year: YearGroup | None = None
    doubts: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    matching: Matching | None = None
    lacking: dict[str, str] = field(default_factory=dict)
    fresh: list[str] = field(default_factory=list)


def _with_name_replaced(text: str, name: str, meant: str) -> str:
    """In "Ann Lee; Ann", the name "Ann" is the second piece and not the start of the first."""
    starts = [at for at in range(len(text) + 1) if text.startswith(name, at)]

    def stands_alone(at: int) -> bool:
        neighbours = text[:at].rstrip(" ")[-1:], text[at + len(name) :].lstrip(" ")[:1]
        return not any(map(str.isalnum, neighbours))

    at = next(filter(stands_alone, starts), starts[-1] if starts else None)
    if at is None:
        return text
    pieces = (text[:at].strip(" ,;"), meant, text[at + len(name) :].strip(" ,;"))
    return "; ".join(filter(None, pieces))
