from dataclasses import replace

import numpy as np
import pytest
import torch

from benchmarks.network_spain import leave_one_class_out, load_spain
from peersim.data.friendship import friendship
from peersim.errors import InputError
from peersim.network import NetworkOptions, evaluate, train
from peersim.network.classrooms import Classroom
from peersim.network.evaluation.scoring import friendships, score
from peersim.network.forms.peernn import latent_traits
from peersim.network.training import paper_loss
from peersim.network.training.fitting import TrainingSet
from peersim.network.training.jobs import Job, run_job
from peersim.network.training.trainer import Trainer
from tests.network.builders import (
    QUICK,
    TRAITS,
    district,
    one_class,
    quick_model,
    rooms_of,
    with_columns,
    without_friendships,
)

PAPER = NetworkOptions(referee=False)


@pytest.mark.parametrize("seed", range(10))
def test_the_papers_weights_learn_sex_homophily(seed):
    model = train(district(seed, class_size=24), replace(PAPER, epochs=20), seed=seed).model
    assert evaluate(model, district(99)).metrics["same_sex_mass"] > 0.85
    assert not model.warnings


def test_peernn_beats_uniform_on_sex_and_locality_in_unseen_schools():
    model = train(district(schools=40, class_size=30), replace(PAPER, epochs=60)).model
    errors = evaluate(model, district(99, class_size=30), rounds=50).errors
    means = errors.groupby("question").mean().loc[["female", "local"]]
    assert (means["model"] < means["uniform"]).all()


@pytest.mark.parametrize("answers", ["levels", "counts", "names"])
def test_the_likelihood_recovers_the_network_from_every_form_of_answer(answers):
    model = train(district(schools=24, class_size=30, answers=answers), TRAITS).model
    assert evaluate(model, district(99)).metrics["kl_share"] < 0.08
    gaps = model.coefficients().query("kind == 'gap'").set_index("own")["estimate"]
    assert gaps["prior"] == pytest.approx(-2.5, abs=0.9)
    assert gaps["minority"] == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("answers", ["counts", "names"])
def test_peernn_with_the_papers_loss_trains_on_counts_and_names(answers):
    model = train(district(answers=answers), replace(PAPER, epochs=25)).model
    assert evaluate(model, district(99)).metrics["same_sex_mass"] > 0.85


def test_real_nominations_are_predicted_better_than_uniformly(spain):
    count, loss, uniform = leave_one_class_out(load_spain(spain), TRAITS).T
    assert np.average(uniform, weights=count) == pytest.approx(3.191, abs=5e-4)
    assert np.average(loss, weights=count) <= 3.14


@pytest.mark.parametrize("loss", ["paper", "likelihood"])
def test_padded_batches_give_the_terms_of_the_classes_one_by_one(loss):
    rooms = rooms_of(district())
    trainer = Trainer(rooms, NetworkOptions(form="hybrid", loss=loss, learning_rate=1e-12), 0)
    terms, weights = trainer.run_epoch(), trainer.weights
    if loss == "likelihood":
        assert terms["answers"] == pytest.approx(
            score("hybrid", [weights], rooms)["log_loss"], rel=1e-4
        )
        return
    totals = sum(
        np.array(
            [
                *paper_loss.bias_and_variance(omega, room),
                paper_loss.homophily(omega, latent_traits(weights, room.inputs), room),
                paper_loss.transitivity(omega, room),
            ]
        )
        for omega, room in zip(friendships("hybrid", [weights], rooms), rooms, strict=True)
    )
    answers, pupils = sum(room.answered.sum() for room in rooms), len(district())
    found = [terms[name] for name in ("bias2", "variance", "homophily", "transitivity")]
    np.testing.assert_allclose(found, totals / [answers, answers, pupils, pupils], rtol=1e-4)


def test_the_final_loss_weighs_its_terms_as_the_paper_does():
    last = train(district(), NetworkOptions(epochs=4)).history.iloc[-1]
    expected = last.bias2 + 0.2 * last.variance + 3 * last.homophily + 3 * last.transitivity
    assert last.loss == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("loss", ["paper", "likelihood"])
def test_the_loss_makes_no_tensor_on_another_device(loss):
    trainer = Trainer(rooms_of(district()), NetworkOptions(form="hybrid", loss=loss), 0)
    trainer._weights = {name: each.to("meta") for name, each in trainer._weights.items()}
    terms = trainer._terms(Classroom(*(each.to("meta") for each in trainer._batches[0])))
    assert {term.device.type for term in terms.values()} == {"meta"}


def test_a_seed_fixes_the_model_whatever_the_threads():
    pupils, before = district().students[:20], torch.get_num_threads()
    options, utilities = NetworkOptions(epochs=2), []
    for threads, seed in ((1, 0), (2, 0), (before, 1)):
        torch.set_num_threads(threads)
        utilities.append(train(district(), options, seed=seed).model.utility(pupils))
        assert torch.get_num_threads() == threads
    np.testing.assert_array_equal(utilities[0], utilities[1])
    assert not np.allclose(utilities[0], utilities[2])


def test_a_class_drawn_twice_counts_twice():
    rooms, still = rooms_of(district())[:2], replace(QUICK, learning_rate=1e-12)
    member = run_job(rooms, Job(options=still, seed=0, train=(0, 1, 1)))
    expected = score("traits", [member.weights], [rooms[0], rooms[1], rooms[1]])["log_loss"]
    assert member.history["answers"][0] == pytest.approx(expected, rel=1e-4)


def test_a_model_that_learned_nothing_says_that_it_collapsed():
    cohort = replace(with_columns(district(), constant=1.0), features=("constant",))
    [warning] = train(cohort, NetworkOptions(epochs=2)).model.warnings
    assert "collapsed: it makes all classmates about equally likely" in warning


def test_a_model_with_one_certain_friend_says_that_it_collapsed():
    sharp = {name: 1_000 * values for name, values in quick_model().choosing[0].items()}
    [warning] = TrainingSet.of(district()).model("traits", "sharp", [sharp]).warnings
    assert "one certain friend" in warning


def test_one_class_is_enough_to_train():
    cohort = one_class(16, [(pupil, (pupil + on) % 16) for pupil in range(16) for on in (2, 6, 8)])
    model = train(cohort, replace(TRAITS, select=True)).model
    assert friendship(model.utility(cohort.students))[0, ::2].sum() > 0.7


def test_selection_takes_the_candidate_with_the_lowest_validation_loss():
    fit = train(district(schools=3, answers="names"), NetworkOptions(select=True, epochs=2))
    [chosen] = [trial for trial in fit.candidates if trial.chosen]
    assert fit.candidates[0].options.loss == "paper"
    assert {trial.options.form for trial in fit.candidates} == {"peernn", "traits", "hybrid"}
    assert chosen.metrics["log_loss"] == min(trial.metrics["log_loss"] for trial in fit.candidates)
    assert fit.model.label == chosen.options.label


def test_training_without_friendships_says_what_to_give():
    with pytest.raises(InputError, match=r"no friendships to learn from.*data\.nominations"):
        train(without_friendships(district()))


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a machine without a GPU")
def test_asking_for_a_gpu_that_is_not_there_is_refused():
    with pytest.raises(InputError, match="finds no GPU"):
        train(district(), NetworkOptions(device="cuda"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"form": "gnn"}, 'form is one of peernn, traits, hybrid, not "gnn"'),
        ({"variance_weight": -1}, "variance_weight must be a number of at least 0, not -1"),
        ({"shrinkage": float("nan")}, "shrinkage must be a number of at least 0, not nan"),
        ({"epochs": 0}, "epochs must be a number of at least 1, not 0"),
        ({"members": 2.5}, "members must be a whole number, not 2.5"),
        ({"test_share": 1}, "test_share must lie between 0 and 1, not 1"),
    ],
)
def test_bad_options_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        NetworkOptions(**change)
