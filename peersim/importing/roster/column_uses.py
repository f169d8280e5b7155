"""How each column of a roster was read and used, for those who must be able to check it."""

from collections.abc import Collection
from dataclasses import dataclass

from peersim.files.sheet import Sheet
from peersim.importing.columns.kinds import is_absent
from peersim.importing.columns.levels import known_order
from peersim.importing.pupil_table import Pupils
from peersim.importing.roster.identity import ID, Identity

_ROLES = {
    ID: "Identifies the pupil",
    "name": "The pupil's name",
    "first_name": "The pupil's first name",
    "last_name": "The pupil's last name",
    "status": "Says who is a pupil here",
    "female": "Sex",
    "prior": "Prior achievement",
    "class": "The class that the file gives",
    "previous_class": "The previous class",
}


@dataclass(frozen=True)
class ColumnUse:
    """One column of the file.

    Attributes:
        role: Such as `student_id` or `prior`, if it has one.
        kind: id, name, sex, number, levels, label, yes-no, date, tags, status, rules or unused.
        used: Whether it can change the lists, or names the pupils in them.
    """

    header: str
    role: str | None
    kind: str
    used: bool
    sentence: str


def column_uses(
    sheet: Sheet, pupils: Pupils, who: Identity, statuses: Collection[str]
) -> tuple[ColumnUse, ...]:
    roles = dict.fromkeys(statuses, "status") | who.name_roles
    roles |= {header: role for role, header in pupils.roles.items()}
    roles |= dict.fromkeys(pupils.prior.subjects if pupils.prior else (), "prior")
    columns = {pupils.headers[name]: column for name, column in pupils.columns.items()}
    asked = {pupils.headers[name] for name in pupils.names.values()}
    uses = []
    for header in sheet.headers:
        role, column = roles.get(header), columns.get(header)
        if column is None:
            uses.append(ColumnUse(header, None, "unused", False, "Kept, and not read, as asked."))
            continue
        kind, meaning = column.kind, column.meaning
        if header in who.name_roles:
            kind, meaning = "name", ""
        elif role in (ID, "status"):
            kind, meaning = "id" if role == ID else "status", ""
        if role is None and (sheet.cells[header] == "").all():
            kind, meaning = "label", "empty"
        used = header in asked or role not in (None, "class", "previous_class")
        if not used and kind == "label" and _holds_levels(column.values.dropna().unique()):
            kind, meaning = "levels", "levels"
        parts = [_ROLES.get(str(role), "Used" if used else "Kept, and not used"), meaning]
        if role == ID and header != who.id_header:
            parts[1] = "added by peersim, as the file has no column that tells all pupils apart"
        uses.append(ColumnUse(header, role, kind, used, ": ".join(filter(None, parts)) + "."))
    return tuple(uses)


def _holds_levels(found: Collection[str]) -> bool:
    present = [word for word in found if not is_absent(word)] if len(found) <= 20 else []
    return len(present) > 1 and known_order(present) is not None
