"""The causes of a conflict that counting shows."""

from itertools import combinations

import numpy as np
import pytest

from peersim.assign import Rules
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.feasibility.plain import plain_conflict
from peersim.assign.rules.terms import broken_in
from tests.assign.rules.test_any_mix import SHAPES, small_case

FIRST_FOUR = np.arange(12) < 4
SPREAD = {"need": [("yes",) if at < 6 else () for at in range(12)]}


@pytest.mark.parametrize(
    ("rules", "summary"),
    [
        ({"together": [range(5)]}, "5 pupils must all be together, and their class can hold 4."),
        ({"apart": [range(4), (7, 8)]}, "4 pupils must all be apart, and there are 3 classes."),
        (
            {"apart": [range(3)], "not_in": dict.fromkeys(range(3), 0)},
            "3 pupils must all be apart, and there are 2 classes for them.",
        ),
        (
            {"together": np.arange(12).reshape(4, 3)},
            "The pupils who must be together make 4 sets of 3, and classes of these sizes hold "
            "only 3 such sets.",
        ),
        (
            {"pin": dict.fromkeys(range(9), (0, 2))},
            "9 pupils must be in classes that have room for 8.",
        ),
        (
            {"at_most": {"twins": (FIRST_FOUR, 1)}},
            "A group has 4 pupils, and the classes may take only 3 of them.",
        ),
        (
            {"at_most": {"twins": (FIRST_FOUR, 2)}, "pin": dict.fromkeys(range(3), 1)},
            "3 pupils of a group must be in classes that may take 2 of them.",
        ),
        (
            {"balance": SPREAD, "together": [(6, 7, 8)]},
            "Rules about other pupils leave a class no room for its share of a group.",
        ),
        (
            {"never_alone": {"twins": np.arange(12) < 3}, "at_most": {"twins": (FIRST_FOUR, 2)}},
            "Nobody in a group may be alone, but a limit on it leaves somebody alone.",
        ),
        (
            {"never_alone": {"twins": np.arange(12) < 3}, "apart": [(0, 1)], "pin": {0: 0, 2: 1}},
            "A pupil must be with one of some others, and can be with none of them.",
        ),
        (
            {"more": {"with_one_of": [(0, 1), (0, 2)]}, "apart": [(0, 1), (2, 0)]},
            "A pupil must be with one of some others, and can be with none of them.",
        ),
    ],
)
def test_a_plain_cause_is_said_in_one_sentence_without_names(rules, summary):
    assert plain_conflict(constrain(12, 3, None, Rules(**rules))).summary == summary


def test_pupils_who_are_all_apart_are_found_through_those_they_must_be_with():
    apart = [*combinations(range(3), 2), (0, 3), (1, 3), (2, 4), (8, 9)]
    conflict = plain_conflict(
        constrain(12, 3, None, Rules(apart=apart, together=[(3, 4), (9, 10)]))
    )
    assert (conflict.kind, conflict.pupils) == ("too_many_apart", (0, 1, 2, 3, 4))
    assert set(conflict.rules) == {("together", 3, 4), *(("apart", *x) for x in apart[:-1])}


def test_no_lists_keep_the_rules_that_are_blamed():
    kinds = set()
    for seed in range(300):
        school, terms, everything, valid = small_case(SHAPES[seed % len(SHAPES)], seed)
        constraints = constrain(len(school.prior), **terms)
        if conflict := plain_conflict(constraints):
            assert not valid.any()
            kinds.add(conflict.kind)
            blamed = [term for demand, term in constraints.terms if demand in conflict.demands]
            for labels in everything[:: len(everything) // 150 + 1] if blamed else ():
                assert any(broken_in(term, labels) for term in blamed)
    assert len(kinds) >= 8
