"""The regressors that a specification can name: columns, class summaries and their products."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.data.cohort import Cohort
from peersim.errors import InputError
from peersim.files.problems import listed

CLASSMATES = "others:prior"
"""The classmates' mean prior (the paper's Wz): the instrument, and linear-in-means' regressor."""

PEER = "peer"
"""The name of β's term in the results."""

MAX_CATEGORIES = 50

_CLASSES_AT_ONCE = 200
_DIGITS = re.compile(r"\d+")
_PERCENTILE = re.compile(r"p([1-9]\d?)")
_SUMMARIES = {
    "mean": "class mean of {}",
    "percent": "{}, % of class",
    "others": "classmates' mean of {}",
    "above_median": "{} above class median",
    "high": "high {}",
}
_LABELS = {
    PEER: "peers' prior (β)",
    "prior": "own prior",
    CLASSMATES: "classmates' mean prior",
    "class_size": "class size",
    "rural": "rural",
    "local": "local",
    "minority": "ethnic minority",
    "age": "age",
    "female": "female",
    "outcome": "outcome",
    "father_education": "father's education",
    "mother_education": "mother's education",
    "teacher_female": "female teacher",
    "teacher_experience": "teacher's experience",
    "mean:high:persistence": "share with high persistence",
    "others:high:persistence": "share with high persistence, leave one out",
    "others:age": "classmates' mean age",
}


class NotEstimable(InputError):
    """The data cannot support one regression. The others may still run."""


class Terms:
    """Evaluates terms on a whole cohort, so that a class summary counts every pupil it can.

    A class is always the one that the lottery gave, because who changes class is not random.
    `trait` is the column whose mean among peers is the regressor.
    """

    def __init__(self, cohort: Cohort, trait: str = "prior") -> None:
        self.cohort, self.trait = cohort, trait
        self._known: dict[str, dict[str, FloatArray]] = {}

    def __contains__(self, term: str) -> bool:
        try:
            self.columns(term)
        except NotEstimable:
            return False
        return True

    @property
    def classmates(self) -> FloatArray:
        """The mean `trait` of each pupil's classmates."""
        return self.values(f"others:{self.trait}")

    @cached_property
    def schools(self) -> IntArray:
        """Each pupil's school, numbered in the order of the ids.

        Random numbers are dealt by these numbers and in `order`, so that the order of the rows in
        a file changes no result.
        """
        return _ranks(self.cohort.students["school_id"])

    @cached_property
    def year_groups(self) -> IntArray:
        """Likewise for each pupil's school and cohort, within which lots were drawn."""
        if not self.cohort.has("cohort"):
            return self.schools
        return _within(self.schools, self.cohort.students["cohort"])

    @cached_property
    def classes(self) -> IntArray:
        """Likewise for the assigned class. A year group's late arrivals count as one more."""
        return _within(self.year_groups, self.cohort.assigned)

    @cached_property
    def weights(self) -> FloatArray | None:
        """The sampling weights over their mean. A pupil without one has that mean.

        Surveys seldom give a weight to those who left, yet the check of missing outcomes needs
        them. Everywhere else, a pupil without a weight is left out.
        """
        if not self.cohort.has("weight"):
            return None
        given = self.cohort.column("weight")
        if not (known := given > 0).any():
            raise InputError('No pupil has a "weight" above zero. Fill it in, or remove it.')
        return np.where(known, given / given[known].mean(), 1.0)

    @cached_property
    def order(self) -> IntArray:
        """The rows in the order of the ids of school, class and pupil."""
        ids, classes = self.cohort.students["student_id"], self.classes
        by_class = np.argsort(classes, kind="stable")
        # Pupils are sorted by id for _CLASSES_AT_ONCE classes at a time, to save memory: the sort
        # keys that `_ranks` builds take about 250 bytes a pupil.
        parts = np.split(
            by_class, np.bincount(classes).cumsum()[_CLASSES_AT_ONCE::_CLASSES_AT_ONCE]
        )
        return np.concatenate([p[np.lexsort((_ranks(ids.take(p)), classes[p]))] for p in parts])

    def strata(self, names: tuple[str, ...]) -> IntArray:
        """A number for each combination of the columns' values. An empty cell is a value too."""
        students = self.cohort.students
        for name in names:
            if name not in students:
                raise InputError(
                    f'effects.strata: the data have no column "{name}". '
                    f"They have {listed(students.columns, 40)}."
                )
        if not names:
            return np.zeros(len(students), np.int64)
        return students.groupby(list(names), dropna=False).ngroup().to_numpy(np.int64)

    def columns(self, term: str) -> dict[str, FloatArray]:
        """The term's values, NaN where unknown. Text gives an indicator for each category."""
        if term not in self._known:
            self._known[term] = self._evaluate(term)
        return self._known[term]

    def values(self, term: str) -> FloatArray:
        """The values of a term that must be a number."""
        columns = self.columns(term)
        if term not in columns:
            raise NotEstimable(f'The column "{term}" holds text where numbers are needed.')
        return columns[term]

    def _evaluate(self, term: str) -> dict[str, FloatArray]:
        if term == PEER:
            raise InputError(f'"{PEER}" is the name of β in the results. Rename that column.')
        if term in self.cohort.students:
            return _encode(term, self.cohort.students[term])
        if term == "class_size":
            return {term: np.bincount(self.classes)[self.classes].astype(np.float64)}
        if "*" in term:
            left, right = (self.columns(part.strip()) for part in term.split("*", 1))
            return {f"{a}*{b}": x * y for a, x in left.items() for b, y in right.items()}
        summary, colon, inner = term.partition(":")
        if not colon:
            raise NotEstimable(f'The data have no column "{term}".')
        if summary not in _SUMMARIES and not _PERCENTILE.fullmatch(summary):
            raise InputError(
                f'The term "{term}" is no column, and "{summary}" is no summary. '
                f"Use {', '.join(_SUMMARIES)}, or a percentile such as p25."
            )
        columns = self.columns(inner).items()
        return {f"{summary}:{name}": self._summarise(summary, values) for name, values in columns}

    def _summarise(self, summary: str, values: FloatArray) -> FloatArray:
        classes, known = self.classes, ~np.isnan(values)
        if summary == "high":
            studied = values[known & self.cohort.in_study]
            return np.where(known, values > studied.sum() / max(len(studied), 1), np.nan)
        if summary == "above_median":
            return np.where(known, values > self._summarise("p50", values), np.nan)
        if percentile := _PERCENTILE.fullmatch(summary):
            by_class = pd.Series(values).groupby(classes).quantile(int(percentile[1]) / 100)
            return by_class.to_numpy()[classes]
        filled = np.where(known, values, 0.0)
        total, count = np.bincount(classes, filled)[classes], np.bincount(classes, known)[classes]
        if summary == "others":
            total, count = total - filled, count - known
        mean = total / np.where(count > 0, count, np.nan)
        return 100 * mean if summary == "percent" else mean


def trait_words(trait: str) -> str:
    """The friends' trait as a noun in a sentence."""
    return trait if trait == "prior" else f'"{trait}"'


def term_label(term: str, trait: str = "prior") -> str:
    """A term in words, for a table. A user's own column keeps its name."""
    if term == PEER:
        return _LABELS[term].capitalize().replace("prior", trait_words(trait))
    words = _in_words(term)
    return words if words == term and term not in _LABELS else words[0].upper() + words[1:]


def _in_words(term: str) -> str:
    if term in _LABELS:
        return _LABELS[term]
    if "*" in term.strip("*"):
        return " × ".join(map(_in_words, term.split("*")))
    summary, _, inner = term.partition(":")
    inner = inner if inner == "prior" or not inner else _in_words(inner)
    if inner and (percentile := _PERCENTILE.fullmatch(summary)):
        return f"class percentile {percentile[1]} of {inner}"
    return _SUMMARIES[summary].format(inner) if inner and summary in _SUMMARIES else term


def _within(groups: IntArray, ids: pd.Series) -> IntArray:
    """A number for each id within each group, rising with both."""
    ranks = _ranks(ids)
    return np.unique(groups * (ranks.max() + 1) + ranks, return_inverse=True)[1]


def _ranks(ids: pd.Series) -> IntArray:
    """Each id's place among the ids, with "2" before "10"."""
    codes, texts = pd.factorize(ids)
    keys = [(_DIGITS.sub(lambda run: run[0].zfill(20), text), text) for text in texts.tolist()]
    return np.argsort(sorted(range(len(keys)), key=keys.__getitem__))[codes]


def _encode(name: str, column: pd.Series) -> dict[str, FloatArray]:
    if column.isna().all():
        raise NotEstimable(f'The column "{name}" is empty.')
    if pd.api.types.is_numeric_dtype(column):
        return {name: column.to_numpy(np.float64, na_value=np.nan)}
    codes, levels = pd.factorize(column.astype("str"), sort=True)
    if len(levels) > MAX_CATEGORIES:
        raise NotEstimable(
            f'The column "{name}" has {len(levels)} different texts, and at most '
            f"{MAX_CATEGORIES} can be categories. Group them, or leave the column out."
        )
    # One dummy for each category but the first, which is the reference. A column with only one
    # category keeps its dummy.
    return {
        f"{name}={level}": np.where(codes < 0, np.nan, codes == code)
        for code, level in enumerate(levels)
        if code > 0 or len(levels) == 1
    }
