"""A student table as a Cohort."""

from collections.abc import Sequence

import pandas as pd

from peersim.data.cohort import Cohort
from peersim.data.survey import COUNTS, LEVELS, OWN
from peersim.files.problems import Problems, listed, option, quoted
from peersim.importing.columns.kinds import Column
from peersim.importing.columns.numbers import is_missing
from peersim.importing.pupil_table import Pupils

DEFAULT_FEATURES = ("female", "prior")
_MEANINGS = {
    "cohort": "taken as the intake, with a lottery and classes of its own in each school",
    "weight": "taken as a sampling weight",
}
_FEWEST_PUPILS = 3
"""A rarer tag teaches nothing, and its name in a model's folder could identify a pupil."""


def cohort_of(
    pupils: Pupils, problems: Problems, features: Sequence[str] = (), controls: Sequence[str] = ()
) -> Cohort:
    """`features` and `controls` are among the names that were wanted when `pupils` was read."""
    students = pupils.students
    if "randomized" in students:
        students = students.astype({"randomized": bool})
    _note_doubtful_groups(students, problems)
    for role, meaning in _MEANINGS.items():
        if header := pupils.roles.get(role):
            way_out = option("read_as", {header: "unused"})
            problems.note(f"Column {quoted(header)} is {meaning}. If it is not, give {way_out}.")
    _note_lone_answers(students.columns, problems)
    defaults = DEFAULT_FEATURES if students["prior"].notna().any() else ("female",)
    return Cohort(
        students,
        features=_columns(pupils, features, problems) or defaults,
        controls=_columns(pupils, controls, problems),
        prior_scale=pupils.prior_scale,
        # The prefix keeps a file called "CEPS.csv" from being reported as the CEPS release.
        source=f"the student table {problems.place}",
        notes=tuple(problems.notes),
        outcome_name=pupils.roles.get("outcome", "outcome"),
    )


def _columns(pupils: Pupils, names: Sequence[str], problems: Problems) -> tuple[str, ...]:
    """The columns behind `names`: one for each tag of a column of tags. Notes say what changed."""
    found = []
    for name in dict.fromkeys(pupils.names[name] for name in names):
        column, header = pupils.columns[name], quoted(pupils.headers[name])
        if column.kind in ("date", "tags", "levels") or _holds_codes(column):
            problems.note(f"Column {header} was read as {column.meaning}.")
        tags = pupils.tags.get(name, ())
        common = [tag for tag in tags if pupils.students[tag].sum() >= _FEWEST_PUPILS]
        if len(common) < len(tags):
            problems.note(
                f"Column {header}: tags of fewer than {_FEWEST_PUPILS} pupils are not used."
            )
        found += common if name in pupils.tags else [name]
    return tuple(found)


def _holds_codes(column: Column) -> bool:
    return column.kind == "label" and column.values.dropna().str.isdigit().all()


def _note_doubtful_groups(students: pd.DataFrame, problems: Problems) -> None:
    """Ids are taken as typed, so a slip makes a school or a class of its own."""
    for level in (["school_id"], ["school_id", "class_id"]):
        groups = students[level].drop_duplicates()
        ids = groups[level[-1]]
        alike = groups.assign(**{level[-1]: ids.str.lower()}).duplicated(keep=False)
        if alike.any():
            problems.note(
                f"The {level[-1]} values {listed(ids[alike].unique(), 4)} differ only in case, "
                "and count as different."
            )
        if is_missing(ids).any():
            mark = quoted(ids[is_missing(ids)].iloc[0])
            problems.note(f"The {level[-1]} {mark} counts as a name, not as a missing value.")


def _note_lone_answers(names: pd.Index, problems: Problems) -> None:
    for name in names:
        for prefix in (LEVELS, COUNTS):
            if name.startswith(prefix) and (own := OWN + name.removeprefix(prefix)) not in names:
                problems.note(f"Column {name} is not used, because there is no column {own}.")
