"""The year's student table, from the intake as drawn, the edited workbooks and the outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from peersim.errors import InputError
from peersim.files.problems import counted, listed, quoted
from peersim.files.sheet import read_sheet
from peersim.importing.columns.headers import Layout
from peersim.importing.columns.ids import read_ids, respell_ids
from peersim.importing.columns.kinds import CellReader
from peersim.importing.options import ReadingOptions
from peersim.school.district.summary import student_rows
from peersim.school.score import import_lists

_OUTCOMES = Layout(kind="file of outcomes", required=("student_id", "outcome"))


@dataclass(frozen=True, eq=False)
class Collected:
    """The table, sentences on who moved, left and arrived, and the files that were read."""

    students: pd.DataFrame
    notes: tuple[str, ...]
    inputs: tuple[Path, ...]


def collect_years(
    folders: Sequence[Path], outcomes: Sequence[Path], options: ReadingOptions
) -> Collected:
    """Several intakes are told apart by the column `cohort`, which holds each folder's name."""
    if len(folders) != len(outcomes) or len({folder.name for folder in folders}) < len(folders):
        raise InputError("Give folders with different names, and one file of outcomes for each.")
    years = {f.name: collect_year(f, o, options) for f, o in zip(folders, outcomes, strict=True)}
    if len(years) == 1:
        return years[folders[0].name]
    students = pd.concat(year.students.assign(cohort=name) for name, year in years.items())
    if len(twice := students["student_id"][students["student_id"].duplicated()]):
        raise InputError(
            f"{listed(twice, 5)} is in more than one intake. A study needs an id for each pupil "
            "that no other has, and takes a pupil who repeats a year only once."
        )
    notes = (f"{name}: {note}" for name, year in years.items() for note in year.notes)
    inputs = (path for year in years.values() for path in year.inputs)
    return Collected(students, tuple(notes), tuple(inputs))


def collect_year(folder: Path, outcomes: Path, options: ReadingOptions) -> Collected:
    """Pupils keep the traits that they had at the draw. A leaver has no class and no outcome.

    Args:
        folder: The output of `+experiment=place`, with the schools' final workbooks in `schools`.
        options: How to read the file of outcomes.
    """
    tables = [folder / "intake.csv", folder / "schools.csv"]
    if not all(path.is_file() for path in tables):
        raise InputError(f"{folder} has no intake.csv and schools.csv. Give place's output_dir.")
    intake, schools = (read_sheet(path).cells for path in tables)
    paths = {s: folder / w for s, w in schools[["school_id", "workbook"]].to_numpy() if w}
    parts = [_school(str(name), rows, paths[name]) for name, rows in intake.groupby("school_id")]
    students = pd.concat(parts, ignore_index=True).fillna("")
    changes = [*_changes(students), *_doubts(students, folder, paths)]
    # A pupil who moved to another of the district's schools has a row there too, so the row at the
    # school that they left is dropped.
    moved_on = (students["class_id"] == "") & students["student_id"].duplicated(keep=False)
    students = students[~moved_on].drop(columns="assigned_class")
    _refuse_shared_ids(students)
    outcome, notes = _outcomes(outcomes, options, students)
    inputs = (*tables, outcomes, *paths.values())
    return Collected(students.assign(outcome=outcome), (*changes, *notes), inputs)


def _school(name: str, drawn: pd.DataFrame, path: Path) -> pd.DataFrame:
    year, placement, _ = import_lists(path, left=None)
    now = student_rows(name, year, placement.column)
    now["student_id"] = respell_ids(now["student_id"], drawn["student_id"])
    known = now["student_id"].isin(drawn["student_id"])
    if known.sum() <= len(drawn) / 2:
        raise InputError(
            f"{path} has only {known.sum()} of the {len(drawn)} pupils who were placed in "
            f"{quoted(name)}. Put that school's own workbook there."
        )
    before = drawn.set_index("student_id")["class_id"]
    attended = _named_as_drawn(now.set_index("student_id")["class_id"], before)
    late = now.assign(class_id=attended.to_numpy())[~known]
    stayed = drawn.assign(
        assigned_class=drawn["class_id"], class_id=drawn["student_id"].map(attended)
    )
    return pd.concat([stayed, late[late.columns.intersection(drawn.columns)]])


def _named_as_drawn(attended: pd.Series, drawn: pd.Series) -> pd.Series:
    """Give each attended class the name of the drawn class most of whose pupils it holds."""
    shares = pd.crosstab(attended, drawn.reindex(attended.index), normalize="columns")
    names = {str(shares[old].idxmax()): old for old in shares if shares[old].max() > 0.5}
    # A class that matches no drawn class keeps its name. If a matched class now goes by that name,
    # " (new)" is added.
    others = {name: f"{name} (new)" for name in names.values() if name not in names}
    return attended.map(lambda name: names.get(name) or others.get(name, name))


def _changes(students: pd.DataFrame) -> list[str]:
    attended, drawn = students["class_id"], students["assigned_class"]
    left, late = attended == "", drawn == ""
    groups = {
        "In another class than the one drawn": ~left & ~late & (attended != drawn),
        "No longer in their school's workbook, so taken to have left": left,
        "Added to a workbook after the draw": late,
    }
    return [_some(text, students["student_id"][who]) for text, who in groups.items()]


def _doubts(students: pd.DataFrame, folder: Path, paths: Mapping[str, Path]) -> list[str]:
    """Signs that a workbook which was read is not the one that its school worked with."""
    attended, drawn, schools = (students[x] for x in ("class_id", "assigned_class", "school_id"))
    changed, stayed = attended != drawn, (attended != "") & (drawn != "")
    moved, edited = changed[stayed].groupby(schools).mean(), changed.groupby(schools).any()
    files = (path for path in folder.glob("schools/*") if not path.name.startswith((".", "~$")))
    doubts = {
        "Nobody moved, left or arrived in {}. Check that their workbooks came back.": [
            *edited.index[~edited]
        ],
        "Over a third of the pupils changed class in {}. Check that the workbook is from the "
        "last draw, and that the school did not make new lists.": [*moved.index[moved > 1 / 3]],
        "Not read: {}. A returned workbook must have the name of the original.": sorted(
            path.name for path in set(files) - set(paths.values())
        ),
    }
    return [text.format(listed(names, 8)) for text, names in doubts.items() if names]


def _refuse_shared_ids(students: pd.DataFrame) -> None:
    ids = students["student_id"]
    if ids.duplicated().any():
        first = ids[ids.duplicated()].iloc[0]
        raise InputError(
            f"The id {quoted(first)} is in the workbooks of "
            f"{listed(students['school_id'][ids == first])}. If that is one pupil, delete the row "
            "in the school that they left. A study needs an id for each pupil that no other has."
        )


def _outcomes(
    path: Path, options: ReadingOptions, students: pd.DataFrame
) -> tuple[pd.Series, list[str]]:
    layout = _OUTCOMES.choosing(options.columns)
    sheet = read_sheet(path, sheet=options.sheet, encoding=options.encoding, layout=layout)
    problems = sheet.problems()
    found = layout.locate(sheet.headers, problems)
    problems.raise_if_any()
    ids = respell_ids(read_ids(sheet.cells[found["student_id"]], problems), students["student_id"])
    reader = CellReader(sheet, options, problems)
    values = reader.read(reader.cells(found["outcome"]), "number").values
    problems.add_cells(ids[(ids == "") & values.notna()], "should name a pupil.")
    problems.add_cells(ids[ids.duplicated() & (ids != "")], "is in an earlier row too.")
    problems.raise_if_any()
    known = values.set_axis(ids).dropna()
    staying = students["student_id"][students["class_id"] != ""]
    if not staying.isin(known.index).any():
        raise InputError(
            f"{sheet.place} has no outcome for any pupil who was placed. Its ids are "
            f"{listed(ids, 3)}, and theirs are {listed(staying, 3)}."
        )
    notes = [
        *problems.notes,
        _some("In a class, but without an outcome", staying[~staying.isin(known.index)]),
        _some("In no class, so their outcome is not used", known.index[~known.index.isin(staying)]),
    ]
    return staying.map(known), notes


def _some(text: str, ids: pd.Series | pd.Index) -> str:
    return f"{text}: {counted(len(ids), 'pupil')}" + (f" ({listed(ids, 5)})." if len(ids) else ".")
