"""Files of previous ties: last year's friendships and conflicts."""

import pandas as pd

from peersim.data.ties import CONFLICT, FRIEND
from peersim.errors import InputError
from peersim.files.problems import Problems, counted, listed, quoted
from peersim.files.sheet import Sheet
from peersim.importing.columns.headers import NOMINATIONS, Layout, matching
from peersim.importing.columns.ids import read_ids, respell_ids
from peersim.importing.columns.numbers import is_missing
from peersim.importing.columns.words import translate
from peersim.importing.study.nominations import locate_nominations

PREVIOUS_TIES = Layout(
    kind="file of previous ties",
    required=("nominator_id", "other"),
    sheet_option="previous_ties_sheet",
)

_KIND_HEADERS = ("tie", "tie type", "relation", "relationship", "type", "kind")
_IS_CONFLICT = {
    **dict.fromkeys(("", FRIEND, "friends", "friendship", "like", "positive"), 0.0),
    **dict.fromkeys((CONFLICT, "conflicts", "enemy", "dislike", "negative"), 1.0),
}


def ties_from(sheet: Sheet, student_ids: pd.Series | None, problems: Problems) -> pd.DataFrame:
    """`student_id`, `other_id` and `tie`. An id outside `student_ids` is a pupil who has left.

    Last year's nominations file will do as it is, also with a column for each friend.
    """
    pupil, others = tie_columns(sheet, problems)
    kinds = _kinds(sheet, [pupil, *others], problems)
    known = pd.Series(dtype="str") if student_ids is None else student_ids
    pupils, *named = (_ids(sheet.cells[name], known, problems) for name in (pupil, *others))
    parts = [pd.DataFrame({"student_id": pupils, "other_id": ids, "tie": kinds}) for ids in named]
    ties = pd.concat(parts).dropna(subset="other_id").sort_index(kind="stable")
    nameless = ties.index[ties["student_id"].isna()].unique()
    problems.add_cells(sheet.cells[pupil][nameless], "should name a pupil.")
    problems.raise_if_any()
    if ties.empty:
        raise InputError(f"{sheet.place} has no ties. It needs a row for each pupil who was named.")
    own = (ties["student_id"] == ties["other_id"]).to_numpy()
    again = ties.duplicated().to_numpy() & ~own
    for dropped, reason in ((own, "of pupils with themselves"), (again, "given twice")):
        if dropped.any():
            problems.note(
                f"{sheet.place}: left out {counted(int(dropped.sum()), 'tie')} {reason}, "
                f"first in row {ties.index[dropped][0]}."
            )
    if student_ids is not None:
        _check_strangers(ties, student_ids, problems)
    return ties[~own & ~again].reset_index(drop=True)


def tie_columns(sheet: Sheet, problems: Problems) -> tuple[str, list[str]]:
    as_nominations = NOMINATIONS.recognised(sheet.headers) == len(NOMINATIONS.required)
    if as_nominations and not PREVIOUS_TIES.candidates("other", sheet.headers):
        return locate_nominations(sheet, {}, problems)
    found = [PREVIOUS_TIES.candidates(role, sheet.headers) for role in PREVIOUS_TIES.required]
    if any(len(headers) != 1 for headers in found):
        raise InputError(
            f"{sheet.place} has the columns {listed(sheet.headers)}. For previous ties, name one "
            "of them student_id and one other_id."
        )
    return found[0][0], found[1]


def _kinds(sheet: Sheet, used: list[str], problems: Problems) -> pd.Series | str:
    rest = [header for header in sheet.headers if header not in used]
    header = next((found[0] for name in _KIND_HEADERS if (found := matching(name, rest))), None)
    if header is None:
        if rest:
            problems.note(
                f"{sheet.place}: every row counts as a friendship, whatever is under "
                f"{listed(rest)}. To mark conflicts, add a column tie."
            )
        return FRIEND
    conflict, strange = translate(sheet.cells[header], _IS_CONFLICT)
    problems.add_cells(sheet.cells[header][strange], f"is not {FRIEND} or {CONFLICT}.")
    return conflict.map({0.0: FRIEND, 1.0: CONFLICT})


def _ids(cells: pd.Series, student_ids: pd.Series, problems: Problems) -> pd.Series:
    """The ids as the table of pupils spells them. "NA" names nobody, unless it is a pupil's id."""
    named = ~is_missing(cells) | cells.isin(student_ids)
    return respell_ids(read_ids(cells[named], problems), student_ids).reindex(cells.index)


def _check_strangers(ties: pd.DataFrame, student_ids: pd.Series, problems: Problems) -> None:
    ids = pd.concat([ties["student_id"], ties["other_id"]]).sort_index().drop_duplicates()
    strangers = ids[~ids.isin(student_ids)]
    spelled = dict(zip(student_ids.str.casefold(), student_ids, strict=True))
    for row, typed in strangers[strangers.str.casefold().isin(spelled)][:5].items():
        meant = quoted(spelled[typed.casefold()])
        problems.add(f"{quoted(typed)} is not the id of any pupil. Did you mean {meant}?", row=row)
    if len(strangers) == len(ids):
        problems.add(
            f"none of its ids is a pupil's. It has {listed(ids, 3)}, and the pupils have "
            f"{listed(student_ids, 3)}. Use the same ids in both."
        )
    problems.raise_if_any()
    if len(strangers):
        problems.note(
            f"{problems.place}: {len(strangers):,} of its {len(ids):,} ids are not among the "
            f"pupils ({listed(strangers, 3)}). They count only as friends that others had."
        )
