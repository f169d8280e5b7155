from dataclasses import replace

import numpy as np
import pytest

from peersim.assign.gains.friendships import count_friendships
from peersim.report.policies.friendships import friendship_warnings
from peersim.report.policies.lists import Lists
from peersim.report.tables import Table
from tests.network.builders import district, tied_model
from tests.report.policies.test_section import BARE, EFFECT, FULL, named, report


def test_kept_friendships_are_those_counted_by_hand():
    friendships = np.array([[0, 1], [1, 0], [0, 2], [3, 2]])
    lists = np.array([[0, 0, 1, 1], [0, 1, 1, 1]])
    counts = count_friendships(friendships, lists, np.array([0.1, 0.4, 0.6, 0.9]))
    assert counts["friendships_kept"].tolist() == [3, 1]
    assert counts["friendships_kept_at_random"] == pytest.approx([4 / 3, 2])
    assert counts["lowest_quarter_friendships"].tolist() == [2, 2]
    assert counts["lowest_quarter_friendships_kept"].tolist() == [1, 0]


def test_the_report_counts_the_friendships_in_the_lists_and_warns_when_they_part_friends():
    cohort = district(previous_year=True, schools=4)
    model = tied_model(epochs=10)
    results, section = report(cohort, model, **BARE)
    classes = results.assignments.query("replicate == 1").set_index("student_id")["class"]
    ties = cohort.previous_ties.query("tie == 'friend'")
    ends = [ties[end].map(classes).dropna() for end in ("student_id", "other_id")]
    row = named(section, Table)["friendships_kept"].tidy.iloc[0]
    assert (row["friendships"], row["friendships_kept"]) == (len(ends[0]), sum(ends[0] == ends[1]))

    for share, warned in ((1.0, False), (0.8, True)):
        kept = {
            name: share * results.policies[f"{name}_at_random"]
            for name in ("friendships_kept", "lowest_quarter_friendships_kept")
        }
        changed = replace(results, policies=results.policies.assign(**kept))
        assert (
            bool(friendship_warnings(Lists(changed, cohort, EFFECT, replace(FULL, **BARE))))
            == warned
        )
