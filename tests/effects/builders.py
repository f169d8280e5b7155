"""Small cohorts for the tests of step 2."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.effects.design import build_design
from peersim.effects.terms import Terms

REFERENCE = Path(__file__).parent / "estimators" / "reference"


def draw_pupils(seed=0, schools=12, beta=1.0, class_sd=0.3, strength=1.0, classes=(2, 3, 2, 1, 2)):
    """Unequal classes, with a hidden trait that drives both exposure and the outcome."""
    rng = np.random.default_rng(seed)
    school_of_class = np.repeat(np.arange(schools), np.resize(classes, schools))
    sizes = rng.integers(5, 17, len(school_of_class))
    group = np.repeat(np.arange(len(sizes)), sizes)
    school, count = school_of_class[group], len(group)
    prior, hidden, x = rng.random(count), rng.normal(size=count), rng.normal(size=count)
    others = (np.bincount(group, prior)[group] - prior) / (sizes[group] - 1)
    exposure = strength * others + 0.2 * prior + 0.05 * hidden + rng.normal(0, 0.05, count)
    teacher = rng.normal(size=len(sizes))[group]
    shared = rng.normal(size=schools)[school] + rng.normal(0, class_sd, len(sizes))[group]
    own = prior + 0.2 * x + 0.1 * teacher + 0.3 * hidden + rng.normal(0, 0.4, count)
    return pd.DataFrame(
        {
            "student_id": np.arange(count).astype(str),
            "school_id": school.astype(str),
            "class_id": group.astype(str),
            "female": rng.integers(0, 2, count).astype(float),
            "prior": prior,
            "x": x,
            "teacher": teacher,
            "exposure": exposure,
            "outcome": beta * exposure + own + shared,
        }
    )


def cohort_of(pupils, controls=("x",)):
    return Cohort(pupils, controls=tuple(controls))


def design_of(pupils, controls=("x",)):
    return build_design(Terms(cohort_of(pupils)), tuple(controls), pupils["exposure"].to_numpy())


def with_columns(cohort, **columns):
    return replace(cohort, students=cohort.students.assign(**columns))


def classmates_mean(pupils, column="prior"):
    """The leave-one-out mean, pupil by pupil."""
    classes = pupils.groupby(["school_id", "class_id"])[column]
    return classes.transform(lambda part: [part.drop(row).mean() for row in part.index])
