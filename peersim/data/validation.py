"""What must hold of every Cohort, however it was made."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.data.survey import COUNTS, LEVELS, MAX_FRIENDS, find_questions
from peersim.errors import InputError
from peersim.files.limits import MAX_CLASS, MAX_SCHOOL
from peersim.files.problems import Problems, listed, quoted

IDS = ("student_id", "school_id", "class_id")
REQUIRED = (*IDS, "female", "prior")
LABELS = (*IDS, "assigned_class", "cohort")
LOTTERY_ROLES = ("assigned_class", "cohort", "weight")
"""A column with such a name that is also a feature or a control is only that, like body weight."""

Fault = tuple[str, BoolArray, str]
"""A column, its faulty rows, and the complaint that follows each of their values."""


def validate_cohort(
    students: pd.DataFrame,
    features: tuple[str, ...],
    controls: tuple[str, ...],
    nominations: IntArray | None,
    prior_scale: str = "quantile",
) -> None:
    """Raise InputError unless the parts make a usable Cohort."""
    if students.empty:
        raise InputError("The student table has no pupils.")
    if prior_scale not in ("quantile", "raw"):
        raise InputError(f"A Cohort's prior_scale is quantile or raw, not {quoted(prior_scale)}.")
    _check_columns(students, (*REQUIRED, *features, *controls))
    _check_variables(students, features, controls)
    problems = Problems("The student table")
    plain = [name for name in LOTTERY_ROLES if name in (*features, *controls)]
    students = students.drop(columns=plain)
    _check_numbers(students)
    check_students(students, prior_scale, problems, students.__getitem__)
    problems.raise_if_any()
    if nominations is not None:
        _check_nominations(nominations, len(students))


def check_students(
    students: pd.DataFrame, prior_scale: str, problems: Problems, shown: Callable[[str], pd.Series]
) -> None:
    """Report the faults in whichever roles `students` has; `shown` gives a column as typed."""
    gaps = list(_id_faults(students))
    for name, faulty, complaint in (*gaps, *_value_faults(students, prior_scale)):
        if faulty.any():
            problems.add_cells(shown(name)[faulty], complaint)
    ids = students["student_id"]
    if not ids.is_unique:
        again = ids.duplicated() & ids.notna() & (ids != "")
        first = pd.Series(ids.index, index=ids)[~ids.duplicated().to_numpy()]
        rows = ids[again].map(first).astype(str)
        complaint = "is also the id in row " + rows + ". Give each pupil one row and their own id."
        problems.add_cells(shown("student_id")[again], complaint)
    if set(IDS) <= set(students) and not any(faulty.any() for _, faulty, _ in gaps):
        _check_groups(students, problems)


def _check_columns(students: pd.DataFrame, needed: tuple[str, ...]) -> None:
    names = students.columns
    if not names.is_unique or not all(isinstance(name, str) for name in names):
        raise InputError(f"The student table's columns need distinct text names: {listed(names)}.")
    if missing := [name for name in dict.fromkeys(needed) if name not in students]:
        raise InputError(
            f"The student table has no column {listed(missing)}. It has {listed(names, 40)}."
        )


def _check_numbers(students: pd.DataFrame) -> None:
    roles = ("female", "prior", "outcome", "randomized", "n_friends", "weight")
    for name in (*roles, *_survey_columns(students.columns)):
        if name in students and not is_numeric_dtype(students[name]):
            raise InputError(
                f'The student table\'s column "{name}" must hold numbers, '
                f"not {listed(students[name].dropna().unique(), 3)}."
            )


def _survey_columns(names: pd.Index) -> list[str]:
    pairs = ((question.own_column, question.answer_column) for question in find_questions(names))
    return [name for pair in pairs for name in pair]


def follows_placement(name: str, students: pd.DataFrame) -> bool:
    """Whether a column's role shows that it was not known before the classes were made."""
    later = ("outcome", "n_friends", "randomized", *_survey_columns(students.columns))
    return name in later or name.startswith((LEVELS, COUNTS))


def _check_variables(
    students: pd.DataFrame, features: tuple[str, ...], controls: tuple[str, ...]
) -> None:
    for name in features:
        if follows_placement(name, students):
            raise InputError(f'"{name}" is not known before placement, so it cannot be a feature.')
        if name in IDS:
            raise InputError(f'"{name}" is an id, not a trait, so it cannot be a feature.')
    if "outcome" in controls:
        raise InputError('"outcome" cannot be a control: step 2 would explain it by itself.')
    for kind, names in (("features", features), ("controls", controls)):
        if len(set(names)) < len(names):
            raise InputError(f"The {kind} name a column twice: {listed(names, 40)}.")


def _id_faults(students: pd.DataFrame) -> Iterator[Fault]:
    for name in (*IDS, "cohort"):
        if name in students:
            empty = students[name].isna() | (students[name] == "")
            advice = "Fill it in, or remove the row."
            if name == "class_id" and "assigned_class" in students:
                advice = "For a pupil who left, give their last class and leave the outcome empty."
            yield name, empty.to_numpy(bool), f"needs a {name}. {advice}"


def _value_faults(students: pd.DataFrame, prior_scale: str) -> Iterator[Fault]:
    numbers = {
        name: column.to_numpy(np.float64, na_value=np.nan)
        for name, column in students.items()
        if is_numeric_dtype(column)
    }
    for name, values in numbers.items():
        yield name, np.isinf(values), "is not a finite number. Leave it empty if it is unknown."
    if "female" in numbers:
        yield (
            "female",
            _off_scale(numbers["female"], 0, 1),
            "is not 1 (a girl), 0 (a boy) or empty.",
        )
    if prior_scale == "quantile" and "prior" in numbers:
        outside = (numbers["prior"] < 0) | (numbers["prior"] > 1)
        yield "prior", outside, "is not a quantile from 0 to 1. Correct it, or the prior's scale."
    if "randomized" in numbers:
        yield "randomized", ~np.isin(numbers["randomized"], (0, 1)), "should be yes or no."
    if "weight" in numbers:
        yield "weight", numbers["weight"] < 0, "is not a sampling weight, which is 0 or more."
    yield from _answer_faults(numbers, students.columns)


def _answer_faults(numbers: dict[str, FloatArray], names: pd.Index) -> Iterator[Fault]:
    questions = find_questions(names)
    friends = numbers.get("n_friends")
    if friends is not None:
        yield "n_friends", _off_scale(friends, 0, np.inf), "is not a whole number of friends."
        if any(question.form == "levels" for question in questions):
            complaint = f"is more than the {MAX_FRIENDS} friends that three-level answers allow."
            yield "n_friends", friends > MAX_FRIENDS, complaint
    for question in questions:
        own, name = question.own_column, question.answer_column
        yield own, _off_scale(numbers[own], 0, 1), "is not 1 (yes), 0 (no) or empty."
        if question.form == "levels":
            yield (
                name,
                _off_scale(numbers[name], 1, 3),
                "is not 1 (none), 2 (one or two) or 3 (most).",
            )
        else:
            most = MAX_FRIENDS if friends is None else friends
            complaint = (
                f"is not a count from 0 to n_friends (to {MAX_FRIENDS} without that column)."
            )
            yield name, _off_scale(numbers[name], 0, most), complaint


def _off_scale(values: FloatArray, low: float, high: float | FloatArray) -> BoolArray:
    return (values < low) | (values > high) | (np.floor(values) < values)


def _check_groups(students: pd.DataFrame, problems: Problems) -> None:
    year_group = [name for name in ("school_id", "cohort") if name in students]
    school = students.groupby(year_group, sort=False).ngroup().to_numpy()
    group = students.groupby([*year_group, "class_id"], sort=False).ngroup().to_numpy()

    def name_of(code: int) -> str:
        pupil = students.iloc[np.argmax(group == code)]
        return f"class {quoted(pupil['class_id'])} of school {quoted(pupil['school_id'])}"

    sizes, school_sizes = np.bincount(group), np.bincount(school)
    if school_sizes.max() > MAX_SCHOOL:
        largest = students["school_id"].iloc[np.argmax(school == school_sizes.argmax())]
        problems.add(
            f"school {quoted(largest)} has {school_sizes.max():,} pupils; the limit is "
            f"{MAX_SCHOOL:,}. Give each year group its own school_id or cohort."
        )
    if sizes.max() > MAX_CLASS:
        problems.add(
            f"{name_of(int(sizes.argmax()))} has {sizes.max():,} pupils; the limit is {MAX_CLASS}. "
            "Check that class_id names the class, not the year group."
        )
    if "randomized" in students:
        flags = students["randomized"].to_numpy(np.float64, na_value=np.nan)
        # Pupils who are not in their assigned class are left out of this check, because the
        # lottery did not place them where they are.
        if "assigned_class" in students:
            stayed = students["assigned_class"] == students["class_id"]
            flags = np.where(stayed, flags, np.nan)
        mixed = (np.bincount(group, flags == 1) > 0) & (np.bincount(group, flags == 0) > 0)
        for code in np.flatnonzero(mixed)[:5]:
            problems.add(
                f"{name_of(int(code))} is randomized for some pupils only. Mark all alike."
            )


def _check_nominations(nominations: IntArray, pupils: int) -> None:
    pairs = isinstance(nominations, np.ndarray) and nominations.shape[1:] == (2,)
    if not pairs or nominations.dtype.kind not in "iu":
        raise InputError("Nominations must be an (m, 2) array of the student table's row numbers.")
    if ((nominations < 0) | (nominations >= pupils)).any():
        raise InputError("A nomination refers to a row that the student table does not have.")
    if (own := nominations[:, 0] == nominations[:, 1]).any():
        raise InputError(f"The pupil in row {nominations[own][0, 0]} is named as their own friend.")
