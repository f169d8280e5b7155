from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from peersim.assign import random_labels
from peersim.assign.gains.gain import Betas, gain_columns
from peersim.assign.gains.groups import (
    GroupTotals,
    check_groups,
    named_groups,
    pupil_groups,
)
from peersim.assign.gains.interval import product_interval
from peersim.assign.gains.measures import Baseline, Networks
from peersim.assign.quarters import prior_quarters
from peersim.data.friendship import exposure_in_classes
from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from tests.school.builders import EFFECT

PUPILS = pd.DataFrame({"female": [1.0, 1.0, 0.0, np.nan]})


def gain(change, **effect):
    return Betas.of(PUPILS, PeerEffect(**effect)).gain(np.full(4, change))


def test_an_exact_beta_leaves_the_allowance_for_wrong_friendships():
    found = gain(0.01, beta=2.0, ci_low=2.0, ci_high=2.0, outcome_sd=0.5)
    assert (found.points, found.low, found.high) == pytest.approx((0.02, 0.01, 0.025))
    assert found.sds == pytest.approx(0.04)
    assert not found.may_be_zero


def test_members_who_disagree_and_a_hopeful_chooser_widen_the_interval():
    betas = Betas.of(PUPILS, PeerEffect(beta=1.0, ci_low=1.0, ci_high=1.0))
    found = betas.gain(np.repeat([[1.3], [0.9], [1.0], [1.1]], 4, axis=1))
    sampling = 4.303 * 0.1 * np.sqrt(4 / 3)  # Student's t with 2 degrees of freedom
    expected = (1.0, 1 - np.hypot(sampling, 0.5) - 0.3, 1 + np.hypot(sampling, 0.25))
    assert (found.points, found.low, found.high) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("errors", [(0.35, 0.3), (0.1, 0.3), (0.8, 0.05)])
def test_the_interval_of_a_product_of_normal_estimates_covers_95_percent(errors):
    draws = np.random.default_rng(0).normal(1, errors, (2000, 2))
    ends = np.array(
        [
            product_interval(*((x, x - 1.96 * e, x + 1.96 * e) for x, e in zip(row, errors)))  # noqa: B905
            for row in draws
        ]
    )
    assert np.mean((ends[:, 0] <= 1) & (ends[:, 1] >= 1)) == pytest.approx(0.95, abs=0.015)


def test_lowering_exposure_is_a_gain_when_beta_is_negative():
    found, mirrored = (
        gain(-0.01, beta=-1.0, ci_low=-3.0, ci_high=0.5),
        gain(0.01, beta=1.0, ci_low=-0.5, ci_high=3.0),
    )
    assert (found.points, found.low, found.high) == pytest.approx(
        (0.01, mirrored.low, mirrored.high)
    )
    assert found.low < -0.005 and found.high > 0.03 and found.may_be_zero


def test_without_an_interval_or_an_outcome_none_is_made_up():
    found = gain(0.01, beta=2.0, assumed=True)
    assert (found.low, found.high, found.sds) == (None, None, None)
    known = {name for name, value in gain_columns(found).items() if not np.isnan(value)}
    assert known == {"gain"}


def test_an_unbounded_beta_gives_an_unbounded_gain_unless_nothing_changes():
    effect = {"beta": 1.0, "ci_low": -np.inf, "ci_high": 4.0}
    assert -0.05 < gain(-0.01, **effect).low < -0.04 and gain(-0.01, **effect).high == np.inf
    assert (gain(0.0, **effect).low, gain(0.0, **effect).high) == (0, 0)


def test_each_subgroup_has_its_own_beta_and_the_rest_have_the_pooled_one():
    betas = Betas.of(PUPILS, EFFECT, "female")
    assert betas.values.tolist() == [2.0, 2.0, -1.0, 1.2]
    found = betas.gain(np.array([0.1, 0.3, -0.4, 0.4]))
    assert found.points == pytest.approx((0.4 * 2 + 0.4 * 1 + 0.4 * 1.2) / 4)
    girls = gain(0.1, beta=2.0, ci_low=1.0, ci_high=3.0)
    boys = gain(-0.1, beta=-1.0, ci_low=-2.0, ci_high=0.0)
    rest = gain(0.1, beta=1.2, ci_low=0.4, ci_high=2.0)
    assert found.low == pytest.approx(girls.low + boys.low + rest.low)
    assert found.high == pytest.approx(girls.high + boys.high + rest.high)


def test_a_column_without_subgroup_estimates_is_refused_with_those_that_have_them():
    with pytest.raises(InputError, match=r'subgroups of "age". Choose one of: female'):
        Betas.of(PUPILS, EFFECT, "age")


def test_the_baseline_is_the_mean_over_all_splits():
    rng = np.random.default_rng(0)
    utility, prior = rng.normal(size=(8, 8)), rng.random(8)
    splits = [np.isin(range(8), half).astype(int) for half in combinations(range(8), 4)]
    exact = np.mean([exposure_in_classes(utility, prior, split) for split in splits], axis=0)
    networks = Networks(choosing=utility, held_back=np.empty(0))
    baseline = Baseline.of(random_labels(8, classes=2, count=4000), networks, prior)
    assert baseline.exposure[0] == pytest.approx(exact, abs=0.012)


def test_lists_are_scored_by_held_back_members_and_by_the_truth():
    rng = np.random.default_rng(1)
    chooser, first, second, true = rng.normal(size=(4, 12, 12))
    prior, (labels, *random) = rng.random(12), random_labels(12, classes=3, count=21)

    def exposure(labels, *utilities):
        return np.mean([exposure_in_classes(u, prior, labels) for u in utilities], axis=0)

    def above_random(*utilities):
        baseline = np.mean([exposure(other, *utilities) for other in random])
        return exposure(labels, *utilities).mean() - baseline

    def spreads(labels):
        values = pd.Series(exposure(labels, first, second))
        within = values - values.groupby(labels).transform("mean")
        return np.array([values.std(ddof=0), within.std(ddof=0)])

    networks = Networks(
        choosing=chooser, held_back=np.array([first, second]), true=true, true_beta=3.0
    )
    betas = Betas.of(pd.DataFrame(index=range(12)), PeerEffect(beta=2.0))
    found = Baseline.of(np.array(random), networks, prior).measure(labels[None], betas).columns()
    assert found["gain"] == pytest.approx([2 * above_random(first, second)])
    assert found["chooser_gain"] == pytest.approx([2 * above_random(chooser)])
    assert found["true_gain"] == pytest.approx([3 * above_random(true)])
    expected = spreads(labels) / np.mean([spreads(other) for other in random], axis=0)
    assert [*found["spread"], *found["class_spread"]] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(10))
def test_the_lowest_quarter_is_the_one_that_the_safeguard_protects(seed):
    rng = np.random.default_rng(seed)
    prior = rng.integers(0, 4 + 5 * seed, 17 + seed).astype(float)
    prior[:2] = np.nan
    quarters = prior_quarters(prior)
    assert ((quarters == 0) == (prior <= np.nanquantile(prior, 0.25))).all()
    assert quarters[:2].tolist() == [-1, -1]


def test_groups_show_their_mean_gain_and_how_many_lose():
    groups = pupil_groups(np.array([0, 0, 3, -1]), PUPILS["female"].to_numpy(), {})
    change = np.array([[[0.3, -0.1, -0.2, 0.0]]])
    totals = GroupTotals.of(change, groups, Betas.of(PUPILS, EFFECT, "female"))
    table = totals.table().set_index("group")
    assert "second quarter" not in table.index
    assert table.loc["girls", ["pupils", "gain", "share_losing"]].tolist() == pytest.approx(
        [2, 0.2, 0.5]
    )
    assert table.loc["boys", ["gain", "share_losing"]].tolist() == pytest.approx([0.2, 0])


def test_a_group_is_named_by_a_yes_no_column_or_by_a_value():
    students = PUPILS.assign(sen=["Y", "", "n", None], home=["Urdu", "urdu", "Thai", None])
    groups = named_groups(students, ["sen", "home=Urdu", "female", "female=no"])
    members = [np.flatnonzero(group).tolist() for group in groups.values()]
    assert members == [[0], [0, 1], [0, 1], [2]]
    with pytest.raises(InputError, match=r'No pupil is in the group "female=F".*"1", "0"'):
        check_groups(students, ["female=F"])
    with pytest.raises(InputError, match='there is no column "needs"'):
        check_groups(students, ["needs"])
