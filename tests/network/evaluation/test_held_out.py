from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.special import rel_entr

from peersim.data.friendship import friendship
from peersim.network import evaluate
from peersim.network.evaluation.prediction_error import prediction_errors
from peersim.network.evaluation.structure import structure
from tests.network.builders import district, one_class, quick_model


def scaled(model, factor):
    return replace(model, choosing=({k: factor * v for k, v in model.choosing[0].items()},))


def test_uniform_friendship_has_the_neutral_structure():
    found = structure(friendship(np.zeros((6, 6))), np.array([0, 0, 0, 1, 1, 1]))
    assert found == pytest.approx(
        {
            "same_sex_mass": 2 / 5,
            "popularity_gini": 0,
            "clustering": 1,
            "effective_friends": 5,
            "distance_from_uniform": 0,
        }
    )


def test_two_closed_groups_are_clustered_and_unknown_sex_is_left_out():
    group = np.repeat([0, 1], 4)
    found = structure(friendship(99.0 * (group[:, None] == group)), np.r_[np.nan, group[1:]])
    assert found["same_sex_mass"] == pytest.approx(1)
    assert found["effective_friends"] == pytest.approx(3)
    assert found["clustering"] == pytest.approx(7 / 3)


def test_one_star_concentrates_popularity():
    found = structure(friendship(np.tile(99.0 * np.eye(50)[0], (50, 1))), np.zeros(50))
    assert found["popularity_gini"] > 0.95


def test_mean_prediction_error_equals_enumerating_every_draw_without_replacement():
    utility = np.random.default_rng(0).normal(size=(5, 5))
    own, friends, answers = np.array([1, 0, 1, 0, 1]), [1, 2, 3, 3, 2], [3, 1, 2, 3, 2]
    paper_g = {1: [1, 2.5], 2: [1, 2, 2.5], 3: [1, 2, 2.5, 3]}
    expected = 0
    for pupil, row in enumerate(friendship(utility)):
        for order in map(list, permutations(np.flatnonzero(row), friends[pupil])):
            chance = np.prod(row[order] / (1 - np.cumsum(row[order]) + row[order]))
            expected += chance * (paper_g[friends[pupil]][own[order].sum()] - answers[pupil]) ** 2
    cohort = one_class(5, n_friends=friends, self_q=own, friends_q=answers)
    errors = prediction_errors(cohort, {0: utility}, 40_000, seed=0)
    assert errors["model"].mean() == pytest.approx(expected, rel=0.01)


def test_friends_of_unknown_trait_or_beyond_the_class_resemble_the_known_ones():
    cohort = one_class(4, n_friends=5.0, self_q=[1, 1, 1, np.nan], n_friends_q=[5, 5, 5, 3])
    errors = prediction_errors(cohort, {0: np.zeros((4, 4))}, 20, seed=0)
    assert (errors[["model", "uniform"]] == 4).all(axis=None)


def test_kl_share_is_the_plain_formula():
    model, cohort, fitted, uniform = quick_model(), district(99), 0, 0
    for rows in cohort.classes:
        true = friendship(cohort.truth.utility(rows))
        fitted += rel_entr(true, friendship(model.utility(cohort.students.iloc[rows]))).sum()
        uniform += rel_entr(true, friendship(0 * true)).sum()
    assert evaluate(model, cohort).metrics["kl_share"] == pytest.approx(fitted / uniform)


def test_a_useful_model_has_a_clear_advantage_and_no_warning():
    result = evaluate(quick_model(), district(99))
    assert 0 < result.metrics["advantage_low"] < result.metrics["advantage"]
    assert result.warnings == ()
    assert result.errors.empty


@pytest.mark.parametrize("factor", [0, -1])
def test_a_model_no_better_than_uniform_says_so(factor):
    [warning] = evaluate(scaled(quick_model(), factor), district(99)).warnings
    assert "is no better than picking friends at random" in warning


def test_a_lead_in_a_single_class_is_called_unproven():
    cohort = district(99)
    [warning] = evaluate(quick_model(), cohort.subset(cohort.class_codes == 0)).warnings
    assert "could be chance" in warning
