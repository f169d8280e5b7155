import numpy as np
import pytest

from peersim.data.friendship import friendship
from peersim.network.training import paper_loss
from peersim.network.utilities import pair_utility
from tests.network.builders import one_class, rooms_of

SLOPE = np.array([np.nan, 1.5, 0.727, 0.654, 0.5, 0.4])
INTERCEPT = np.array([np.nan, 1.0, 1.090, 1.154, 1.2, 1.333])
SIZE = 9


@pytest.fixture
def example():
    rng = np.random.default_rng(0)
    own, answers = rng.integers(2, size=(SIZE, 2)), rng.integers(1, 4, size=(SIZE, 2))
    friends = np.arange(SIZE) % 5 + 1
    columns = {f"self_{q}": own[:, q] * 1.0 for q in range(2)}
    columns |= {f"friends_{q}": answers[:, q] * 1.0 for q in range(2)}
    [room] = rooms_of(one_class(SIZE, n_friends=friends * 1.0, **columns))
    return friendship(rng.normal(size=(SIZE, SIZE))), room, own, answers, friends


def test_peernn_reproduces_the_papers_five_pupils():
    pupils = np.array([[1, 1], [1, 1], [1, 0], [0, 1], [0, 0]], dtype=float)
    taste_of_type = np.array([[1, 0.5], [0.5, -0.5], [-1, 0.5], [-0.5, 0.5]])
    # σ is (x, 1 − x), so that a negative taste for x can be a positive one for 1 − x. That adds a
    # constant to each row of Υ, which Ω ignores. The hidden layer marks the pupil's type.
    weights = {
        "encoder": np.hstack([np.eye(2), -np.eye(2)]),
        "encoder_bias": np.array([0, 0, 1, 1]),
        "hidden": np.array([[1, 1, 0, 0], [1, 0, 0, 1], [0, 1, 1, 0], [0, 0, 1, 1]]).T,
        "hidden_bias": -np.ones(4),
        "taste": np.hstack([taste_of_type, -taste_of_type]),
        "taste_bias": np.zeros(4),
    }
    upsilon = [
        [1.5, 1.5, 1, 0.5, 0],
        [1.5, 1.5, 1, 0.5, 0],
        [0, 0, 0.5, -0.5, 0],
        [-0.5, -0.5, -1, 0.5, 0],
        [0, 0, -0.5, 0.5, 0],
    ]
    omega = [
        [0, 0.455, 0.276, 0.167, 0.102],
        [0.455, 0, 0.276, 0.167, 0.102],
        [0.277, 0.277, 0, 0.169, 0.277],
        [0.235, 0.235, 0.143, 0, 0.387],
        [0.235, 0.235, 0.143, 0.387, 0],
    ]
    utility = pair_utility("peernn", weights, pupils, pupils)
    np.testing.assert_allclose(utility - utility[:, -1:], upsilon)
    np.testing.assert_allclose(friendship(utility), omega, atol=1e-3)


def test_bias_and_variance_equal_those_of_monte_carlo_draws(example):
    omega, room, own, answers, friends = example
    drawn = np.random.default_rng(1).multinomial(friends, omega, size=(100_000, SIZE))
    predicted = SLOPE[friends, None] * (drawn @ own) + INTERCEPT[friends, None]
    bias2, variance = paper_loss.bias_and_variance(omega, room)
    assert bias2 == pytest.approx(((predicted.mean(axis=0) - answers) ** 2).sum(), rel=0.005)
    assert variance == pytest.approx(predicted.var(axis=0).sum(), rel=0.005)
    assert bias2 + variance == pytest.approx(((predicted - answers) ** 2).mean(0).sum(), rel=0.005)


def test_variance_equals_the_papers_matrix_form(example):
    omega, room, own, _, friends = example
    expected = sum(
        np.trace(SLOPE[count] ** 2 * own.T @ (count * (np.diag(row) - np.outer(row, row))) @ own)
        for row, count in zip(omega, friends, strict=True)
    )
    assert paper_loss.bias_and_variance(omega, room)[1] == pytest.approx(expected, rel=1e-6)


def test_penalties_equal_the_papers_norms_averaged_over_their_entries(example):
    omega, room, *_ = example
    sigma = np.random.default_rng(2).random((SIZE, 10))
    twice = omega @ omega
    diagonal = np.diag(np.diag(twice))
    onward = np.linalg.inv(np.eye(SIZE) - diagonal) @ (twice - diagonal)
    homophily = np.mean((omega @ sigma - sigma) ** 2)
    assert paper_loss.homophily(omega, sigma, room) / SIZE == pytest.approx(homophily)
    transitivity = np.mean((omega - onward) ** 2)
    assert paper_loss.transitivity(omega, room) / SIZE == pytest.approx(transitivity)


def test_a_count_that_equals_its_expectation_has_no_bias():
    cohort = one_class(
        5, n_friends=[4.0, 4, 0, 0, 0], self_q=[1.0, 0, 1, 1, 0], n_friends_q=[2, 3, *[np.nan] * 3]
    )
    bias2, _ = paper_loss.bias_and_variance(friendship(np.zeros((5, 5))), rooms_of(cohort)[0])
    assert bias2 == pytest.approx(0, abs=1e-10)
