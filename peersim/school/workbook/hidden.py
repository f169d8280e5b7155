"""A workbook's hidden sheet, which holds the record, so that an edited copy can be read as it is.

Cell A1 names the sheet's purpose and B1 holds the format. From A2 down stands one JSON document,
cut to fit the cells, each piece between bars because spreadsheet programs trim spaces. From
format 3 on, that document is a `Record`, whose headers are spelled as in the workbook.
"""

import json
from pathlib import Path

from pydantic import ValidationError

from peersim.assign.rules.kinds import KINDS
from peersim.errors import InputError
from peersim.files.formats.workbooks import open_workbook
from peersim.files.paths import expand_home
from peersim.files.sheet import sheet_names
from peersim.school.options import ListOptions
from peersim.school.record.options import list_options
from peersim.school.record.schema import Record
from peersim.school.workbook.earlier import migrated

FORMAT = 3
SHEET = "peersim"
_TITLE = "peersim score reads this sheet. Please leave it as it is. Format:"
_CELL = 30_000


def as_rows(record: Record) -> list[tuple[str | int, ...]]:
    stored = record.model_dump(mode="json", exclude_defaults=True)
    text = json.dumps(stored, separators=(",", ":"))
    pieces = (text[start : start + _CELL] for start in range(0, len(text), _CELL))
    return [(_TITLE, FORMAT), *((f"|{piece}|",) for piece in pieces)]


def saved_options(path: str | Path) -> ListOptions:
    """The options that a workbook from peersim was made with; the defaults for any other file."""
    record = read_record(expand_home(path))
    return list_options(record) if record else ListOptions()


def read_record(path: Path) -> Record | None:
    if not sheet_names(path):
        return None
    with open_workbook(path, path.name) as workbook:
        if SHEET not in workbook.sheet_names:
            return None
        rows = workbook.get_sheet_by_name(SHEET, load_merged_cells=False).to_python()
    if not rows or not str(rows[0][0]).startswith("peersim score"):
        return None
    version = rows[0][1] if len(rows[0]) > 1 else None
    if isinstance(version, int | float) and version > FORMAT:
        raise InputError(
            f"{path.name} has workbook format {version:g}, and this peersim reads formats up to "
            f"{FORMAT}. Upgrade peersim."
        )
    text = "".join(str(row[0])[1:-1] for row in rows[1:])
    try:
        record = Record.model_validate_json(text) if version == FORMAT else migrated(text)
        list_options(record)
    except (ValidationError, LookupError):
        raise InputError(
            f'{path.name}: the hidden sheet "{SHEET}" is damaged. Delete that sheet, and give the '
            "rules and options again."
        ) from None
    if unknown := {rule.kind for rule in record.rules.values()} - KINDS.keys():
        raise InputError(f"The workbook has the rule {min(unknown)!r}. Upgrade peersim.")
    return record
