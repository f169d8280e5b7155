"""Who each row of a roster is: a name from one column or several, and an id that is unique."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.files.finding import made_distinct
from peersim.files.problems import Problems, counted, listed, quoted
from peersim.files.questions import Question
from peersim.files.sheet import Sheet
from peersim.files.spelling import plain_header, tokens
from peersim.importing.columns.headers import NAME_ROLES, Layout, role_choices
from peersim.importing.vocabulary import words

ID = "student_id"
# Chinese, Japanese and Korean script, in which the family name comes first, with no space after it.
_EAST_ASIAN = "[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af]+"


@dataclass(frozen=True, eq=False)
class Identity:
    """Names and ids as the file has them.

    Attributes:
        names: `name` to show, and `first` and `last` if the file has them apart; "" if unknown.
        name_roles: The role of each header that holds a name or a part of one.
        id_header: The column of ids, which may be that of the names. None if there is none.
    """

    names: pd.DataFrame
    name_roles: dict[str, str]
    id_header: str | None

    def ids(self, sheet: Sheet) -> pd.Series:
        """The ids that are not names; "" where there is none."""
        own = self.id_header is not None and self.id_header not in self.name_roles
        return sheet.cells[self.id_header] if own else pd.Series("", sheet.cells.index, dtype="str")


def identify(sheet: Sheet, layout: Layout, headers: Sequence[str], problems: Problems) -> Identity:
    headers = [h for h in headers if h in layout.chosen.values() or _could_name(sheet.cells[h])]
    found: dict[str, str] = {}
    for role in NAME_ROLES:
        if role in layout.chosen:
            found |= layout.locate(headers, problems, [role])
        elif candidates := layout.candidates(role, headers):
            found[role] = candidates[0]
    if "name" in found and "name" not in layout.chosen and _holds_codes(sheet.cells[found["name"]]):
        del found["name"]
    has_id = ID in layout.chosen or layout.candidates(ID, headers)
    id_header = layout.locate(headers, problems, [ID]).get(ID) if has_id else None
    start, end = (_under(table, headers) for table in ("last_name_start", "last_name_end"))
    parts = {role: [found[role]] if role in found else [] for role in NAME_ROLES}
    parts["last_name"] = [*start, *parts["last_name"], *end]
    parts = _as_parts(parts, sheet)
    name, first, last = (_joined(sheet, parts[role]) for role in NAME_ROLES)
    together = (first + " " + last).str.strip()
    together = together.mask((last + first).str.fullmatch(_EAST_ASIAN), last + first)
    names = pd.DataFrame({"name": name.mask(name == "", together), "first": first, "last": last})
    roles = {header: role for role, own in parts.items() for header in own}
    return Identity(names, roles, id_header)


def unique_ids(sheet: Sheet, who: Identity, layout: Layout, problems: Problems) -> pd.Series | None:
    """An id for every pupil, under its header. None if the file's own column serves as it is."""
    names, ids, header = who.names["name"], who.ids(sheet), who.id_header
    if header in who.name_roles:
        own = sheet.cells[header]
        is_whole = who.name_roles[header] == "name"
        if ID in layout.chosen or (is_whole and own.is_unique and (own != "").all()):
            return None
        header = None
    lacking = ids == ""
    if header is not None and not (lacking & (names != "")).any():
        return None
    made = names.mask(names == "", "row " + names.index.astype("str").to_series(names.index))
    made = pd.Series(made_distinct(made[lacking].tolist(), ids), made.index[lacking], dtype="str")
    if header is not None:
        problems.note(f"The name serves as the id of {listed(made)}, who have none.")
    elif not who.name_roles:
        _doubt_nameless(sheet, problems)
    if len(shared := names[lacking & names.duplicated(keep=False) & (names != "")]):
        problems.note(
            f"{counted(len(shared), 'pupil')} share a name and have no id, so they are numbered: "
            f"{listed(made[shared.index])}. Delete a row if it is the same pupil twice."
        )
    return ids.mask(lacking, made).rename(header or ID)


def _under(table: str, headers: Sequence[str]) -> list[str]:
    return [header for header in headers if plain_header(header) in words("headers", table)][:1]


def _could_name(cells: pd.Series) -> bool:
    """Whether a column could hold names, unlike "Student" with yes and no or "First" with marks."""
    name, filled = plain_header(str(cells.name)), cells[cells != ""]
    if name in words("headers", "pupil"):
        return filled.nunique() >= len(filled) / 2
    is_part = name in words("headers", "first_name") | words("headers", "last_name")
    return not (is_part and filled.str.fullmatch("[0-9.,% ]+").mean() > 0.5)


def _holds_codes(cells: pd.Series) -> bool:
    """Whether a column such as "Student" holds ids, not names."""
    is_either = plain_header(str(cells.name)) in words("headers", "pupil")
    return is_either and cells[cells != ""].str.contains("[0-9]").mean() > 0.5


def _as_parts(parts: dict[str, list[str]], sheet: Sheet) -> dict[str, list[str]]:
    """Beside "Vorname", "Name" is the last name, unless it already holds the first."""
    for given, lacking in (("first_name", "last_name"), ("last_name", "first_name")):
        if not (parts["name"] and parts[given]):
            continue
        only_prefix = lacking == "last_name" and parts[lacking] == _under(
            "last_name_start", sheet.headers
        )
        if parts[lacking] and not only_prefix:
            continue
        pairs = zip(_joined(sheet, parts["name"]), _joined(sheet, parts[given]), strict=True)
        holds = [_holds(name, part) for name, part in pairs if name and part]
        if sum(holds) < len(holds) / 2:
            return parts | {"name": [], lacking: [*parts[lacking], *parts["name"]]}
    return parts


def _holds(name: str, part: str) -> bool:
    return part in name if re.match(_EAST_ASIAN, part) else bool({*tokens(part)} & {*tokens(name)})


def _joined(sheet: Sheet, headers: list[str]) -> pd.Series:
    rows = sheet.cells[headers].to_numpy().tolist()
    return pd.Series([" ".join(" ".join(row).split()) for row in rows], sheet.cells.index, "str")


def _doubt_nameless(sheet: Sheet, problems: Problems) -> None:
    distinct = [
        header
        for header, cells in sheet.cells.items()
        if cells.nunique() > 0.9 * len(cells) and not cells.str.fullmatch(r"\d*[.,]\d+").any()
    ]
    text = "no column was read as an id or a name, so pupils are known by their rows."
    if distinct:
        text += f" {quoted(distinct[0])} could be one."
    problems.doubt(Question(text=text, choices=role_choices(ID, distinct[:3])))
