import numpy as np
import pytest
import torch
from scipy.stats import binom, hypergeom

from peersim.data.friendship import draw_friends, friendship
from peersim.network.classrooms import Classroom, data_notes, padded_batches
from peersim.network.likelihood import (
    MISREPORT,
    answer_loss,
    count_probabilities,
    nomination_loss,
)
from tests.network.builders import district, one_class, rooms_of

SIZE = 20
OWN = (np.arange(SIZE) % 4 == 0) * 1.0
UTILITY = 0.8 * np.random.default_rng(0).normal(size=(SIZE, SIZE))
UNIFORM = friendship(np.zeros((SIZE, SIZE)))


def room_with(friends=5.0, own=OWN, **answers):
    return rooms_of(one_class(SIZE, n_friends=friends, self_q=own, **answers))[0]


def counts(omega, room, draws):
    return count_probabilities(np, omega, room, draws)[..., 0]


def test_with_replacement_the_count_is_binomial():
    friends, omega = np.arange(SIZE) % 5 + 1.0, friendship(UTILITY)
    found = counts(omega, room_with(friends, friends_q=1.0), "with_replacement")
    expected = binom.pmf(np.arange(6)[:, None], friends, omega @ OWN)
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("friends", [1, 5, 12])
def test_without_replacement_equal_classmates_give_the_hypergeometric(friends):
    found = counts(UNIFORM, room_with(friends * 1.0, n_friends_q=0.0), "without_replacement")
    expected = hypergeom.pmf(np.arange(len(found))[:, None], SIZE - 1, OWN.sum() - OWN, friends)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_without_replacement_is_much_nearer_to_real_draws_than_the_binomial():
    rng, room = np.random.default_rng(1), room_with(friends_q=1.0)
    drawn = np.array([OWN[draw_friends(UTILITY, 5, rng)].sum(axis=1) for _ in range(10_000)])
    real = (drawn == np.arange(6)[:, None, None]).mean(axis=1)
    ours, binomial = (
        np.abs(counts(friendship(UTILITY), room, draws) - real).sum(axis=0).mean() / 2
        for draws in ("without_replacement", "with_replacement")
    )
    assert ours < 0.02
    assert ours < binomial / 3


@pytest.mark.parametrize(
    ("friends", "answer", "weights"),
    [
        (1, 3, [0, 0.5]),
        (2, 2, [0, 1, 0.5]),
        (3, 3, [0, 0, 0.5, 1]),
        (4, 1, [1, 0, 0, 0, 0]),
        (5, 2, [0, 1, 1, 0, 0, 0]),
    ],
)
def test_an_answers_probability_follows_the_papers_table(friends, answer, weights):
    room = room_with(friends * 1.0, friends_q=answer * 1.0)
    chance = binom.pmf(range(friends + 1), friends, UNIFORM[1] @ OWN) @ weights
    found = answer_loss(np, UNIFORM, room, "with_replacement")[1, 0]
    assert found == pytest.approx(-np.log(MISREPORT + (1 - MISREPORT) * chance), rel=1e-5)


def test_an_impossible_answer_has_a_finite_loss_and_gradient():
    room = Classroom(*map(torch.tensor, room_with(own=np.zeros(SIZE), friends_q=3.0)))
    utility = torch.tensor(100 * UTILITY, dtype=torch.float32, requires_grad=True)
    omega = torch.softmax(utility + 1e9 * (room.choices - 1), dim=-1)
    loss = answer_loss(torch, omega, room, "without_replacement").mean()
    loss.backward()
    assert loss.item() == pytest.approx(-np.log(MISREPORT), rel=0.01)
    assert utility.grad.isfinite().all()


def test_classmates_who_say_nothing_of_themselves_are_left_out_of_the_share():
    own = np.where(np.arange(SIZE) < 10, OWN, np.nan)
    found = counts(UNIFORM, room_with(1.0, own, friends_q=1.0), "with_replacement")
    assert found[1, -1] == pytest.approx(0.3)


def test_skipped_answers_and_pupils_without_friends_cost_nothing_and_are_counted():
    friends, answers = np.full(SIZE, 5.0), np.full(SIZE, 2.0)
    friends[0], friends[2], answers[:2] = 0, np.nan, np.nan
    cohort = one_class(SIZE, n_friends=friends, self_q=OWN, friends_q=answers)
    loss = answer_loss(np, UNIFORM, rooms_of(cohort)[0], "without_replacement")[:, 0]
    assert (loss[:2] == 0).all()
    assert loss[2] == pytest.approx(loss[3])
    silent, assumed = data_notes(cohort)
    assert silent.endswith("still possible friends: 2.")
    assert assumed.endswith("taken to be 5: 1.")


def test_only_nominations_inside_the_class_count_and_the_rest_are_reported():
    cohort = one_class(6, [(0, 2), (4, 0), (0, 1)], class_id=list("121212"))
    [room] = rooms_of(cohort)
    omega = friendship(UTILITY[:3, :3])
    expected = -np.log(omega[0, 1] * omega[2, 0])
    assert nomination_loss(np, omega, room).sum() == pytest.approx(expected)
    assert "not a classmate: 1." in data_notes(cohort)[-1]


def test_one_huge_class_does_not_pad_the_others():
    rooms = [*rooms_of(district()), *rooms_of(district(schools=1, class_size=400))[:1]]
    batches = padded_batches(rooms, pairs=5_000)
    assert sum(len(batch.inputs) for batch in batches) == len(rooms)
    assert sum(each.choices.size for each in batches) < 1.05 * sum(r.choices.size for r in rooms)
