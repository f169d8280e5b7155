"""Who the pupils are: the paper's summary table, and the spread of age within schools."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.effects.terms import Terms

_VARIABLES = (
    "age",
    "female",
    "rural",
    "prior",
    "class_size",
    "father_education",
    "mother_education",
    "minority",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Summary:
    """Descriptive statistics over pupils.

    Attributes:
        statistics: `variable`, `sample`, `mean`, `sd` and `n`, the count of known values.
        pupils: By sample: `full`, and `train` (randomised) and `test` if there are both.
        school_age_variances: Of each school in the study. Empty without ages.
        age_variance: Of all pupils in the study.
    """

    statistics: pd.DataFrame
    pupils: dict[str, int]
    school_age_variances: pd.Series
    age_variance: float


def summarise(terms: Terms) -> Summary:
    cohort = terms.cohort
    study = cohort.in_study
    present = [term for term in (*_VARIABLES, *cohort.controls, "outcome") if term in terms]
    frame = pd.DataFrame({n: c for term in present for n, c in terms.columns(term).items()})
    samples = {"full": frame} | (
        {} if study.all() else {"train": frame[study], "test": frame[~study]}
    )
    statistics = pd.DataFrame(
        [
            (name, sample, column.mean(), column.std(), column.count())
            for sample, rows in samples.items()
            for name, column in rows.items()
        ],
        columns=["variable", "sample", "mean", "sd", "n"],
    )
    age = (frame["age"] if "age" in frame else pd.Series(np.nan, frame.index))[study]
    return Summary(
        statistics=statistics,
        pupils={sample: len(rows) for sample, rows in samples.items()},
        school_age_variances=age.groupby(cohort.students["school_id"][study]).var().dropna(),
        age_variance=float(age.var()),
    )
