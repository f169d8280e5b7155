from dataclasses import replace

import pandas as pd
import pytest

from peersim.assign.gains.frontier import efficient
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import assign_school, combine
from peersim.assign.protocol.school import SchoolPupils, prepare_school, schools_to_assign
from peersim.data.friendship import exposure_in_classes
from peersim.errors import InputError
from tests.school.builders import EFFECT, district, single_model


def trace(**changes):
    options = replace(PolicyOptions(replicates=1, random_lists=20), **changes)
    name = schools_to_assign(district())[0][0]
    school = prepare_school(
        SchoolPupils.of(district(), name, single_model()), single_model(), EFFECT, options
    )
    return school, combine([assign_school(school, options, 0)])


def test_a_point_is_efficient_unless_another_beats_it():
    points = pd.DataFrame({"gain": [3, 2, 2, 1, 3], "spread": [9, 5, 6, 4, 9]})
    assert efficient(points).tolist() == [True, True, False, True, True]


def test_every_point_has_the_lists_that_it_describes():
    school, result = trace(frontier=(4.0, 0.0, 0.2))
    assert result.frontier["equity"].tolist() == [0.0, 0.2, 4.0]
    for point in result.frontier.itertuples():
        lists = result.frontier_assignments.query(f"equity == {point.equity}")
        assert lists["student_id"].tolist() == school.student_ids
        labels = lists["class"].to_numpy()
        exposure = exposure_in_classes(school.networks.choosing, school.prior, labels)
        assert point.mean_exposure == pytest.approx(exposure.mean())


def test_the_frontier_leaves_the_protocol_as_it_is():
    (_, without), (_, traced) = trace(frontier=()), trace(frontier=(0.1, 1.0))
    assert without.frontier.empty and without.frontier_assignments.empty
    pd.testing.assert_frame_equal(without.policies, traced.policies)
    pd.testing.assert_frame_equal(without.assignments, traced.assignments)


def test_weight_on_the_whole_school_trades_gain_for_evenness():
    points = trace(method="best", spread="school", equity=(0.0,), frontier=(0, 0.5, 5))[1].frontier
    assert points["gain"].is_monotonic_decreasing and points["spread"].is_monotonic_decreasing
    assert points["spread"].iloc[-1] < 0.9 * points["spread"].iloc[0]


@pytest.mark.parametrize(
    ("weights", "message"), [((0, -1), "0 or more, not -1"), ((1, 1.0), "weight 1 twice")]
)
def test_unusable_weights_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        PolicyOptions(frontier=weights)
