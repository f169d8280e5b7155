"""The search among lists of a usual mix, on a school whose answer is known."""

import numpy as np

from peersim.assign import Rules, SearchOptions
from peersim.assign.gains.safeguards import Limits
from peersim.assign.mix.chance import ChanceMix
from peersim.assign.mix.search import search_within_chance
from peersim.assign.rules.constraints import constrain
from peersim.assign.scoring import as_goal


def girls_in_each_class(floor):
    """Girls befriend any weak boy in their class, and boys any strong one."""
    prior = np.repeat([0.5, 0.0, 1.0], [12, 8, 4])
    female = (prior == 0.5).astype(float)
    utility = 3.0 * np.where(female[:, None], prior == 0, prior == 1)
    labels = search_within_chance(
        ChanceMix(female, prior),
        as_goal(utility, prior, 0.0, 1.0, "school"),
        Limits(floor),
        constrain(24, 2, female, Rules(sex_tolerance=None)),
        method="best",
        options=SearchOptions(effort=0.3),
        seed=0,
        progress=None,
    )
    return sorted(np.bincount(labels, female))


def test_the_limits_give_way_to_a_floor_that_only_single_sex_classes_meet():
    # Chance gives a class 4 to 8 of the girls in 96% of all lists.
    assert girls_in_each_class(floor=None)[0] >= 4
    assert girls_in_each_class(floor=0.45) == [0, 12]
