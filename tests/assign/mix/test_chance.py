"""The ranges of a class's mix, against enumeration and plain random lists."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import hypergeom

from peersim.assign import Rules, random_labels
from peersim.assign.mix.chance import ChanceMix
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.terms import broken_in


def pupils(count, unknown=0):
    rng = np.random.default_rng(count)
    female, prior = (np.arange(count) % 5 < 2).astype(float), rng.beta(2, 4, count)
    prior[:unknown] = np.nan
    return female, prior


def test_the_range_of_girls_is_the_hypergeometric_one():
    low, high = np.rint(30 * ChanceMix(*pupils(120)).ranges(30)[:, 0])

    girls, error = hypergeom(120, 48, 30), 0.005
    assert max(girls.cdf(low - 1), girls.sf(high)) < 0.025 + error
    assert min(girls.cdf(low), girls.sf(high - 1)) > 0.025 - error


def test_the_ranges_of_the_prior_leave_out_a_fortieth_of_all_classes_at_each_end():
    female, prior = pupils(18)
    every = prior[np.array(list(combinations(range(18), 6)))]

    low, high = ChanceMix(female, prior).ranges(6)

    for measure, values in ((1, every.mean(axis=1)), (2, every.std(axis=1))):
        tails = [(values < low[measure]).mean(), (values > high[measure]).mean()]
        assert tails == pytest.approx([0.025, 0.025], abs=0.006)


def test_a_twentieth_of_random_classes_are_outside_whatever_their_size():
    mix, rng = ChanceMix(*pupils(90, unknown=9)), np.random.default_rng(1)
    seats = np.repeat(range(3), [15, 30, 45])

    shares = np.mean([mix.outside(rng.permutation(seats)) for _ in range(2000)], axis=0)

    assert shares[:, 1:] == pytest.approx(0.05, abs=0.017)


def test_the_ranges_do_not_depend_on_the_order_of_the_pupils():
    female, prior = pupils(60)

    backwards = ChanceMix(female[::-1], prior[::-1])

    assert backwards.ranges(20) == pytest.approx(ChanceMix(female, prior).ranges(20))


@pytest.mark.parametrize("classes", [2, 3, [12, 19, 30]])
def test_lists_that_keep_the_totals_are_inside_the_ranges(classes):
    mix = ChanceMix(*pupils(61))
    bounds = mix.bounds(constrain(61, classes, None, Rules()))

    lists = random_labels(61, classes=classes, count=3000)
    kept = [labels for labels in lists if not broken_in(bounds, labels)]

    assert len(kept) > 1000
    assert not any(mix.outside(labels).any() for labels in kept)


@pytest.mark.parametrize("value", [np.nan, 0.3])
def test_a_column_that_is_unknown_or_the_same_for_all_sets_no_limit(value):
    mix = ChanceMix(np.full(20, np.nan), np.full(20, value))

    assert not mix.outside(np.arange(20) % 2).any()
    assert mix.bounds(constrain(20, 2, None, Rules())).values.shape == (20, 0)
