import re

import numpy as np
import pandas as pd
import pytest

from peersim.assign import Rules, Safeguards, SearchOptions, check_rules, optimize, score
from peersim.errors import InputError
from tests.assign.schools import make_school

SCHOOL = make_school(6)
USUAL = {"utility": SCHOOL.utility, "prior": SCHOOL.prior, "classes": 2, "method": "ga"}


def with_cell(value, *place):
    utility = SCHOOL.utility.copy()
    utility[place] = value
    return utility


def test_lists_series_and_views_give_the_same_result_and_are_not_changed():
    expected = optimize(**USUAL, female=SCHOOL.female).labels
    frozen = np.asfortranarray(SCHOOL.utility)
    frozen.flags.writeable = False
    index = list("fedcba")
    for changes in (
        {"utility": SCHOOL.utility.tolist(), "prior": list(SCHOOL.prior), "classes": (3, 3)},
        {"utility": frozen, "classes": np.int32(2), "seed": np.int64(0), "beta": np.float32(1)},
        {
            "utility": pd.DataFrame(SCHOOL.utility),
            "prior": pd.Series(SCHOOL.prior, index, "Float64"),
        },
        {"female": pd.Series(SCHOOL.female, index).astype("boolean"), "beta": [1] * 6},
        {"utility": with_cell(np.nan, 0, 0), "female": SCHOOL.female == 1},
        {"utility": with_cell(np.inf, 1, 1)},
    ):
        found = optimize(**(USUAL | {"female": SCHOOL.female} | changes)).labels
        assert np.array_equal(found == found[0], expected == expected[0])
    assert np.array_equal(SCHOOL.utility, make_school(6).utility)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"utility": np.zeros((6, 5))}, "utility has shape (6, 5), but prior has 6 pupils"),
        ({"utility": with_cell(np.nan, 1, 2)}, "utility[1, 2] is nan"),
        ({"prior": [0, 1, 2, np.inf, 4, 5]}, "prior[3] is inf. Use NaN if it is unknown."),
        ({"prior": list("abcdef")}, "prior must hold numbers only"),
        ({"prior": [None] * 6}, "No pupil's prior is known"),
        ({"prior": []}, "prior needs one value for each pupil, not shape (0,)"),
        ({"female": [1, 2, 1, 2, 1, 2]}, "female[1] is 2. Use 1 for a girl"),
        ({"female": [1, 0]}, "female needs one value for each of the 6 pupils"),
        ({"classes": 7}, "6 pupils cannot fill 7 classes"),
        ({"classes": 0}, "classes must be a whole number of at least 1, not 0"),
        ({"classes": 2.5}, "classes must be a whole number of at least 1, not 2.5"),
        ({"classes": [2, 3]}, "The class sizes [2, 3] add up to 5, but there are 6 pupils"),
        ({"classes": [6, 0]}, "A class size must be a whole number of at least 1, not 0"),
        ({"equity": -1}, "equity must be a finite number of at least 0, not -1"),
        ({"beta": np.nan}, "beta must be a finite number, not nan"),
        ({"beta": None}, "beta must be a finite number, not None"),
        ({"beta": [1, 2]}, "beta needs one value for each of the 6 pupils"),
        ({"method": "afga"}, "method is one of random, ga, best, not 'afga'"),
        ({"spread": "var"}, "spread is one of se, sd, school, not 'var'"),
        ({"seed": None}, "seed must be a whole number, not None"),
        ({"rules": {"apart": []}}, "rules must be a peersim.assign.Rules, not a dict"),
        ({"rules": Rules(apart=[(0, 6)])}, "apart names pupil 6, but positions run from 0 to 5"),
        ({"rules": Rules(wish=[(1, 1)])}, "but that is one pupil"),
        ({"rules": Rules(pin={0: 2})}, "pupil 0 must be in class 3, but the last class is 2"),
        ({"rules": Rules(names=["a"])}, "The rules name 1 pupils, but there are 6"),
        ({"rules": Rules(balance={"x": [1]})}, 'balance["x"] needs one value for each of the 6'),
        ({"safeguards": Safeguards(groups={"x": [0] * 6})}, 'The group "x" has no pupils'),
        ({"safeguards": Safeguards(groups={"x": range(6)})}, "needs True or False for each pupil"),
    ],
)
def test_a_bad_argument_is_named_with_its_value(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        optimize(**(USUAL | changes))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rules(apart=(0, 1)), "apart takes pairs, such as [(0, 1)], not (0, 1)"),
        (lambda: Rules(wish=[(0, 1, 2)]), "wish takes pairs"),
        (lambda: Rules(together=[("A", "B")]), "A position in together must be a whole number"),
        (lambda: Rules(balance=["needs"]), "balance maps a column's name to its values"),
        (lambda: Rules(sex_tolerance=-0.1), "sex_tolerance must be a finite number of at least 0"),
        (lambda: Safeguards(floor=np.nan), "floor must be a finite number"),
        (lambda: SearchOptions(mutation=2), "mutation must be from 0 to 1, not 2"),
        (lambda: SearchOptions(effort=0), "effort must be above 0"),
        (lambda: SearchOptions(threads=0), "threads must be a whole number of at least 1"),
        (lambda: score(SCHOOL.utility, SCHOOL.prior, [0, 1]), "labels has 2 pupils"),
        (lambda: check_rules([0, 1, np.nan]), "labels[2] is nan. Number the classes from 0"),
        (lambda: check_rules([1, 2]), "No pupil has the label 0"),
        (lambda: check_rules([1, 2], classes=2), "labels go up to 2, but 2 classes"),
    ],
)
def test_bad_options_and_labels_are_refused(make, message):
    with pytest.raises(InputError, match=re.escape(message)):
        make()
