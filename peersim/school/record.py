"""What a workbook remembers on its hidden sheet, so that an edited copy can be scored as it is.

Cell A1 names the sheet's purpose and B1 holds the format. From A2 down stands one JSON document,
cut to fit the cells, each piece between bars because spreadsheet programs trim spaces.
"""

import json
from dataclasses import dataclass
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from peersim.assign.rules.definition import RuleRow
from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.paths import expand_home
from peersim.files.sheet import sheet_names
from peersim.files.workbooks import open_workbook
from peersim.school.options import ListOptions

FORMAT = 1
SHEET = "peersim"
_TITLE = "peersim score reads this sheet. Please leave it as it is. Format:"
_CELL = 30_000


@dataclass(frozen=True, kw_only=True)
class Record:
    """The lists as they were written, and what was asked of them.

    Attributes:
        classes: The number of classes or their sizes; None if neither was demanded.
        placed: The class of each pupil's id, in the roster's order.
        rules: As `RuleRow`s, with positions in `placed`.
        options: Spelled for the workbook's own headers.
        order: Classes with names, as pins and sizes count them. If empty, they are sorted.
    """

    classes: int | tuple[int, ...] | None
    placed: dict[str, int | str]
    rules: tuple[tuple[str, int, int, int], ...]
    options: ListOptions
    order: tuple[str, ...] = ()

    def rules_for(self, student_ids: list[str]) -> tuple[RuleRow, ...]:
        """The rules over new positions, without those about pupils who are gone."""
        position = {pupil: at for at, pupil in enumerate(student_ids)}
        now = {old: position[pupil] for old, pupil in enumerate(self.placed) if pupil in position}
        rows = [RuleRow(*rule) for rule in self.rules]
        if unknown := {row.rule for row in rows} - KINDS.keys():
            raise InputError(f"The workbook has the rule {min(unknown)!r}. Upgrade peersim.")
        return tuple(
            RuleRow(
                row.rule, now[row.pupil], row.other if row.names_class else now[row.other], row.row
            )
            for row in rows
            if row.pupil in now and (row.names_class or row.other in now)
        )

    def as_rows(self) -> list[tuple[str | int, ...]]:
        text = json.dumps(TypeAdapter(Record).dump_python(self, mode="json"))
        pieces = (text[start : start + _CELL] for start in range(0, len(text), _CELL))
        return [(_TITLE, FORMAT), *((f"|{piece}|",) for piece in pieces)]


def saved_options(path: str | Path) -> ListOptions:
    """The options that a workbook from peersim was made with; the defaults for any other file."""
    record = read_record(expand_home(path))
    return record.options if record else ListOptions()


def read_record(path: Path) -> Record | None:
    if not sheet_names(path):
        return None
    with open_workbook(path, path.name) as workbook:
        if SHEET not in workbook.sheet_names:
            return None
        rows = workbook.get_sheet_by_name(SHEET).to_python()
    if not rows or not str(rows[0][0]).startswith("peersim score"):
        return None
    version = rows[0][1] if len(rows[0]) > 1 else None
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"{path.name} has workbook format {version:g}, and this peersim reads formats up to "
            f"{FORMAT}. Upgrade peersim."
        )
    try:
        return TypeAdapter(Record).validate_json("".join(str(row[0])[1:-1] for row in rows[1:]))
    except ValidationError:
        raise InputError(
            f'{path.name}: the hidden sheet "{SHEET}" is damaged. Delete that sheet, and give the '
            "rules and options again."
        ) from None
