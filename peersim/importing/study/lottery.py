"""Files of equally likely class lists, one of which was drawn by lot."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.errors import InputError
from peersim.files.problems import counted, listed, quoted
from peersim.files.sheet import Sheet, read_sheet
from peersim.importing.columns.headers import Layout, keys
from peersim.importing.columns.ids import read_ids, respell_ids

LOTTERY = Layout(
    kind="lottery file",
    required=("school_id", "student_id", "draw", "class"),
    synonyms={"draw": (keys("draw"),)},
)
_PUPIL = ["school_id", "student_id"]


def read_lists(paths: Sequence[str], encoding: str | None) -> pd.DataFrame:
    """A row for each pupil and draw, with the number of its `file` in `paths`."""
    sheets = [read_sheet(path, encoding=encoding, layout=LOTTERY) for path in paths]
    lists = pd.concat([_rows(sheet).assign(file=n) for n, sheet in enumerate(sheets)])
    if (again := lists.duplicated([*_PUPIL, "draw"])).any():
        pupil = lists[again].iloc[0]
        raise InputError(
            f"{sheets[pupil['file']].place}, row {pupil.name}: pupil {quoted(pupil['student_id'])} "
            f"is in draw {pupil['draw']} twice. A pupil who was placed in two years needs another "
            "id in each."
        )
    return lists.reset_index(drop=True)


def with_leavers_classes(sheet: Sheet, layout: Layout, lists: pd.DataFrame) -> Sheet:
    """The student table, in which a pupil with no class and no outcome is in the class drawn."""
    found = [layout.candidates(role, sheet.headers) for role in (*_PUPIL, "class_id", "outcome")]
    if any(len(headers) != 1 for headers in found):
        return sheet
    school, pupil, attended, outcome = (sheet.cells[headers[0]] for headers in found)
    drawn = _respelled(lists[lists["draw"] == 0], school, pupil).set_index(_PUPIL)["class"]
    assigned = drawn.reindex(pd.MultiIndex.from_arrays([school, pupil])).fillna("").to_numpy()
    left = (attended == "") & (outcome == "") & (assigned != "")
    if not left.any():
        return sheet
    note = (
        f"No class and no outcome: {counted(int(left.sum()), 'pupil')}, taken to have left the "
        "class that the lottery gave them."
    )
    cells = sheet.cells.assign(**{str(attended.name): attended.mask(left, assigned)})
    return replace(sheet, cells=cells, notes=(*sheet.notes, note))


def with_lottery(cohort: Cohort, lists: pd.DataFrame) -> Cohort:
    """The cohort with its lists, and with draw 0 as the assigned classes.

    Only the year groups that have lists count as randomised.
    """
    students = cohort.students
    lists = _respelled(lists, students["school_id"], students["student_id"])
    known = pd.MultiIndex.from_frame(students[_PUPIL])
    lists = lists.assign(row=known.get_indexer(pd.MultiIndex.from_frame(lists[_PUPIL])))
    absent = int(((lists["row"] < 0) & (lists["draw"] == 0)).sum())
    if (present := lists[lists["row"] >= 0]).empty:
        raise InputError(
            "No pupil of data.lottery is in the student table. It has the schools "
            f"{listed(lists['school_id'].unique(), 3)} and the pupils "
            f"{listed(lists['student_id'].unique(), 3)}. Use the same ids in both."
        )
    drawn = present[present["draw"] == 0].set_index("row").reindex(students.index)
    year_groups = drawn["file"].groupby([students[name] for name in cohort.year_group_columns])
    _check_against_table(cohort, drawn["class"], year_groups.transform("nunique") > 1)
    position = present.groupby("row")["draw"].rank().to_numpy(np.int64) - 1
    labels = np.full((len(cohort), position.max() + 1), -1)
    by_school = present.groupby(["file", "school_id"])["class"]
    labels[present["row"], position] = by_school.transform(lambda names: pd.factorize(names)[0])
    has_lists = year_groups.transform("count") > 0
    notes = []
    if without := students["school_id"][~has_lists].unique().tolist():
        notes.append(
            f"data.lottery has no lists for {counted(int((~has_lists).sum()), 'pupil')} of the "
            f"schools {listed(without, 5)}, so their classes count as not randomised."
        )
    return replace(
        cohort,
        students=students.assign(
            assigned_class=drawn["class"], randomized=has_lists & cohort.in_study
        ),
        lottery=labels,
        untraced=absent,
        notes=(*cohort.notes, *notes),
    )


def _rows(sheet: Sheet) -> pd.DataFrame:
    problems = sheet.problems()
    found = {role: LOTTERY.candidates(role, sheet.headers) for role in LOTTERY.required}
    if any(len(headers) != 1 for headers in found.values()) or sheet.cells.empty:
        raise InputError(
            f"{sheet.place} needs rows under the columns {', '.join(LOTTERY.required)}. "
            f"It has the columns {listed(sheet.headers)}."
        )
    cells = {role: sheet.cells[headers[0]] for role, headers in found.items()}
    for role, column in cells.items():
        problems.add_cells(column[column == ""], f"needs a {role}.")
    rows = pd.DataFrame({role: read_ids(column, problems) for role, column in cells.items()})
    strange = ~rows["draw"].str.fullmatch("[0-9]{0,9}")
    problems.add_cells(cells["draw"][strange], "is not the number of a draw, such as 0, 1 or 2.")
    problems.raise_if_any()
    rows["draw"] = rows["draw"].astype(np.int64)
    for school, own in rows.groupby("school_id"):
        draws, name = own["draw"].nunique(), f"school {quoted(school)}"
        counts = own.groupby("student_id")["draw"].nunique()
        lacking = counts[counts < draws]
        if own["draw"].min() > 0:
            problems.add(f"{name} has no draw 0, which is the list that was used.")
        elif len(lacking):
            problems.add(f"{name} has {draws} draws, but not for {listed(lacking.index, 3)}.")
    problems.raise_if_any()
    return rows


def _respelled(lists: pd.DataFrame, schools: pd.Series, pupils: pd.Series) -> pd.DataFrame:
    return lists.assign(
        school_id=respell_ids(lists["school_id"], schools.unique()),
        student_id=respell_ids(lists["student_id"], pupils.unique()),
    )


def _check_against_table(cohort: Cohort, drawn: pd.Series, in_two_files: pd.Series) -> None:
    students = cohort.students
    if "assigned_class" in (*cohort.features, *cohort.controls):
        raise InputError("With data.lottery, assigned_class cannot be a feature or a control.")
    if in_two_files.any():
        raise InputError(
            f"School {quoted(students['school_id'][in_two_files].iloc[0])} is in two files of "
            "data.lottery. Give the student table a column cohort that tells the years apart."
        )
    if cohort.has("assigned_class"):
        differ = drawn.notna() & (cohort.assigned != "") & (drawn != cohort.assigned)
        if differ.any():
            raise InputError(
                "The column assigned_class differs from draw 0 of data.lottery for "
                f"{listed(students['student_id'][differ], 3)}. Correct it, or remove that column."
            )
