"""A sample's counts and summary statistics beside those that the paper prints."""

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort

_SAMPLES = ("full", "train", "test")

_COUNTS: dict[str, tuple[float, ...]] = {
    "Pupils": (7649, 5860, 1789),
    "Classes": (179, 139, 40),
    "Pupils with teacher controls": (np.nan, 5822, np.nan),
}
# For each column: its label, then the paper's means and standard deviations in `_SAMPLES`. The
# paper prints a mean class size of 45.057 for the full sample, but its train and test columns
# average to 46.057, which is used here.
_MOMENTS = {
    "age": ("Age in months", (167.568, 167.565, 167.575), (7.939, 7.790, 8.410)),
    "female": ("Female", (0.472, 0.480, 0.447), (0.499, 0.500, 0.497)),
    "rural": ("Rural hukou", (0.504, 0.485, 0.565), (0.500, 0.500, 0.496)),
    "prior": ("Grade-6 quantile", (0.660, 0.660, 0.662), (0.233, 0.236, 0.223)),
    "class_size": ("Class size", (46.057, 45.682, 47.285), (11.529, 11.869, 10.243)),
    "father_education": ("Father's education", (4.329, 4.419, 4.035), (2.024, 2.061, 1.871)),
    "mother_education": ("Mother's education", (4.067, 4.169, 3.733), (2.007, 2.038, 1.867)),
    "minority": ("Ethnic minority", (0.088, 0.087, 0.093), (0.283, 0.281, 0.290)),
}


def compare_with_paper(cohort: Cohort) -> pd.DataFrame:
    """A row a `statistic`, with the columns `full`, `train` and `test`, each beside `*_paper`.

    The first three rows are counts. NaN stands where the paper or the cohort has no figure.
    """
    codes = cohort.class_codes
    pupils = cohort.students.assign(class_size=np.bincount(codes)[codes], class_code=codes)
    samples = (pupils, pupils[cohort.in_study], pupils[~cohort.in_study])
    published = dict(_COUNTS)
    for label, means, deviations in _MOMENTS.values():
        published |= {f"{label}, mean": means, f"{label}, SD": deviations}
    columns: dict[str, list] = {"statistic": list(published)}
    for at, (name, sample) in enumerate(zip(_SAMPLES, samples, strict=True)):
        columns[name] = _statistics(sample)
        columns[f"{name}_paper"] = [float(figures[at]) for figures in published.values()]
    return pd.DataFrame(columns)


def _statistics(pupils: pd.DataFrame) -> list[float]:
    teachers = pupils.reindex(columns=["teacher_female", "teacher_experience"])
    counts = [len(pupils), pupils["class_code"].nunique(), len(teachers.dropna())]
    moments = pupils.reindex(columns=list(_MOMENTS)).agg(["mean", "std"])
    return [float(value) for value in (*counts, *moments.to_numpy().T.ravel())]
