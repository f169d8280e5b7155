"""Small cohorts and models for the tests of step 1."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.data.simulator.district import District, simulate
from peersim.network import NetworkOptions, train
from peersim.network.classrooms import classrooms
from peersim.network.encoding import fit_encoding

TRAITS = NetworkOptions(form="traits", loss="likelihood")
QUICK = replace(TRAITS, epochs=2)


@cache
def district(seed=0, **changes):
    return simulate(District(**{"schools": 12, "class_size": 18} | changes), seed=seed)


@cache
def quick_model(**changes):
    return train(district(), replace(QUICK, **changes)).model


def one_class(size, nominations=None, **columns):
    students = {
        "student_id": [f"P{row}" for row in range(size)],
        "school_id": "S",
        "class_id": "1",
        "female": np.arange(size) % 2.0,
        "prior": np.linspace(0, 1, size),
    }
    named = None if nominations is None else np.array(nominations)
    return Cohort(pd.DataFrame(students | columns), nominations=named)


def rooms_of(cohort):
    return list(classrooms(cohort, fit_encoding(cohort.students, cohort.features)).values())


def with_columns(cohort, **columns):
    return replace(cohort, students=cohort.students.assign(**columns))


def without_friendships(cohort):
    kept = cohort.students.filter(regex="^(?!self_|friends_|n_friends)")
    return replace(cohort, students=kept, nominations=None)


@cache
def tied_model(**changes):
    return train(district(previous_year=True), replace(QUICK, **changes)).model


def tie_table(*ties):
    """From texts such as "a b" (a named b) and "a b conflict"."""
    rows = [(*tie.split(), "friend")[:3] for tie in ties]
    return pd.DataFrame(rows, columns=["student_id", "other_id", "tie"])
