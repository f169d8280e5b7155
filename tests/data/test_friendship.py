import itertools
import math

import numpy as np
import pandas as pd
import pytest

from peersim.data.friendship import draw_friends, exposure, exposure_in_classes, friendship
from peersim.data.survey import Question, answer_probabilities, find_questions

# The paper's five pupils: preferences δ times traits σ.
UTILITY = np.array([[1, 0.5], [1, 0.5], [0.5, -0.5], [-1, 0.5], [-0.5, 0.5]]) @ np.array(
    [[1, 1, 1, 0, 0], [1, 1, 0, 1, 0]]
)
PRIOR = np.array([0.9, 0.7, 0.2, 0.8, 0.4])


def weighted_prior(pupil, classmates):
    weights = {j: math.exp(UTILITY[pupil, j]) for j in classmates if j != pupil}
    return sum(weight * PRIOR[j] for j, weight in weights.items()) / sum(weights.values())


def test_friendship_is_a_softmax_over_the_other_pupils():
    adam = np.array([0, math.exp(1.5), math.exp(1), math.exp(0.5), 1])
    np.testing.assert_allclose(friendship(UTILITY)[0], adam / adam.sum())
    np.testing.assert_allclose(friendship(UTILITY).sum(axis=1), 1)


def test_very_sharp_utilities_pick_the_best_friend():
    np.testing.assert_array_equal(friendship(1e4 * UTILITY)[0], [0, 1, 0, 0, 0])


def test_exposure_is_renormalised_over_the_classmates_whose_prior_is_known():
    prior = np.where(np.arange(5) == 1, np.nan, PRIOR)
    np.testing.assert_allclose(
        exposure(UTILITY, prior), [weighted_prior(i, [0, 2, 3, 4]) for i in range(5)]
    )


def test_exposure_counts_classmates_only_and_is_unknown_for_a_pupil_alone():
    expected = [
        weighted_prior(0, [2, 3]),
        np.nan,
        weighted_prior(2, [0, 3]),
        weighted_prior(3, [0, 2]),
        np.nan,
    ]
    np.testing.assert_allclose(
        exposure_in_classes(UTILITY, PRIOR, np.array([0, 1, 0, 0, 5])), expected
    )


def test_friends_are_drawn_one_by_one_without_replacement():
    rng, first = np.random.default_rng(0), friendship(UTILITY)[0]
    draws = np.array([draw_friends(UTILITY, 2, rng)[0] for _ in range(5000)])
    for i, j in itertools.product(range(5), repeat=2):
        chance = 0 if i == j else first[i] * first[j] / (1 - first[i])
        error = math.sqrt(chance * (1 - chance) / len(draws))
        assert (draws == (i, j)).all(axis=1).mean() == pytest.approx(chance, abs=4 * error)
    assert draw_friends(UTILITY, 9, rng).shape == (5, 4)


def test_mean_answers_follow_the_papers_correspondence():
    paper = [[1, 2.5], [1, 2, 2.5], [1, 2, 2.5, 3], [1, 2, 2, 3, 3], [1, 2, 2, 3, 3, 3]]
    means = answer_probabilities() @ [1, 2, 3]
    for friends, row in enumerate(paper, start=1):
        assert means[friends].tolist() == row + [0] * (5 - friends)


def test_a_question_needs_both_columns_and_prefers_counts():
    columns = ["self_a", "friends_a", "self_b", "friends_b", "n_friends_b", "self_c", "friends_d"]
    assert find_questions(pd.Index(columns)) == (Question("a", "levels"), Question("b", "counts"))
