"""Previous ties as inputs: the pair terms, and models that use them."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.data.ties import Peers
from peersim.errors import InputError
from peersim.network import NetworkOptions, evaluate, load_model, train
from peersim.network.pairs import PLAIN_TERMS, SCALE, pair_inputs
from tests.network.builders import QUICK, TRAITS, district, quick_model, tie_table, tied_model

# a, b and c were classmates, and c was absent. d was in another class, and e is new. x has left.
PUPILS = pd.DataFrame({"student_id": [*"abcde"], "previous_class": ["1", "1", "1", "2", None]})
TIES = tie_table("a b", "a x", "b a", "b c", "b x", "d a conflict")


def with_ties(**changes):
    return district(previous_year=True, **changes)


def shuffled(cohort):
    """Each pupil gets the earlier year of a random schoolmate."""
    students, rng = cohort.students, np.random.default_rng(0)
    order = np.lexsort((rng.random(len(cohort)), cohort.school_codes))
    new = dict(zip(students["student_id"][order], students["student_id"], strict=True))
    ends = {end: cohort.previous_ties[end].map(new) for end in ("student_id", "other_id")}
    return replace(
        cohort,
        students=students.assign(previous_class=students["previous_class"].array[order]),
        previous_ties=cohort.previous_ties.assign(**ends),
    )


@pytest.mark.parametrize(
    ("pair", "known", "expected"),
    [
        (
            "ab",
            1,
            {"named": 1, "named_back": 1, "mutual": 1, "former_classmate": 1}
            | {"list_length": np.log(2 / 5), "list_length_back": np.log(3 / 5)}
            | {"friends_in_common": (1 / np.sqrt(2 * 3)) ** 0.5}
            | dict.fromkeys(("times_named", "times_named_classmate"), np.log(2 / 5)),
        ),
        (
            "ca",
            1,
            {"former_classmate": 1, "passed_over_back": 1, "friends_in_common": 0.5**0.25}
            | dict.fromkeys(("times_named", "times_named_classmate"), np.log(2 / 5)),
        ),
        (
            "cb",
            1,
            {"named_back": 1, "named_back_absent": 1, "former_classmate": 1}
            | {"list_length_back": np.log(3 / 5)}
            | dict.fromkeys(("times_named", "times_named_classmate"), np.log(2 / 5)),
        ),
        ("ad", 0, {"conflict_back": 1, "times_named": np.log(1 / 5)}),
        ("ae", 0, {}),
    ],
)
def test_the_pair_terms_are_those_worked_out_by_hand(pair, known, expected):
    inputs = pair_inputs(Peers.of(PUPILS, TIES))[tuple(map("abcde".index, pair))]
    terms = dict(zip(PLAIN_TERMS, inputs[:-1] * SCALE, strict=True))
    assert terms == pytest.approx(dict.fromkeys(PLAIN_TERMS, 0) | expected, abs=1e-6)
    assert inputs[-1] == known


def test_not_naming_a_former_classmate_differs_from_not_having_answered():
    passed_over = pair_inputs(Peers.of(PUPILS, TIES))[..., [*PLAIN_TERMS].index("passed_over")]
    assert (passed_over[0, 2] > 0, passed_over[2, 0] > 0, passed_over[0, 3] > 0) == (1, 0, 0)


def test_a_pairs_utility_does_not_depend_on_who_else_is_in_the_frame():
    cohort, model = with_ties(), tied_model(form="hybrid", members=2)
    pupils, rows = cohort.students[:60], np.array([31, 2, 17, 8, 9, 20, 5, 11])
    whole = model.utility(pupils, previous_ties=cohort.previous_ties)
    part = model.utility(pupils.iloc[rows], previous_ties=cohort.previous_ties)
    np.testing.assert_allclose(part, whole[np.ix_(rows, rows)], atol=1e-6)
    np.testing.assert_array_equal(part, model.utility(cohort.peers(rows)))
    assert np.abs(whole - model.utility(pupils)).max() > 0.5


def test_pupils_without_ties_are_judged_by_traits_and_counted():
    cohort, model = with_ties(), tied_model()
    pupils = cohort.students[:5].assign(student_id=[*"abcde"], previous_class=None)
    weights = {name: each for name, each in model.choosing[0].items() if name != "ties"}
    by_traits = replace(model, choosing=(weights,)).utility(pupils)
    for none in (None, TIES[:0], cohort.previous_ties):
        np.testing.assert_allclose(model.utility(pupils, none), by_traits)
    assert (
        "4 of 5 pupils have some, and 3 of those answered" in model.encoding_notes(pupils, TIES)[0]
    )
    assert "does not use previous ties" in quick_model().encoding_notes(pupils, TIES)[0]
    with pytest.raises(InputError, match="need a student_id"):
        model.utility(pupils.drop(columns="student_id"), TIES)


def test_the_coefficients_rebuild_the_utility():
    cohort, model = with_ties(), tied_model()
    peers = cohort.peers(cohort.classes[0])
    *terms, known = model.coefficients().query("kind == 'pair'")["estimate"]
    inputs, strangers = pair_inputs(peers), peers.students.drop(columns="previous_class")
    average = pd.DataFrame([{one.feature: one.mean for one in model.encoding.inputs}])
    traits = model.utility(pd.concat([strangers, average]))[:-1]
    change = known * inputs[..., -1] * (traits[:, :-1] - traits[:, -1:])
    expected = traits[:, :-1] + change + SCALE * inputs[..., :-1] @ terms
    np.testing.assert_allclose(model.utility(peers), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("form", "loss", "answers"),
    [
        ("traits", "paper", "names"),
        ("peernn", "paper", "levels"),
        ("hybrid", "likelihood", "counts"),
    ],
)
def test_every_form_and_loss_learns_from_ties(form, loss, answers):
    options, unseen = NetworkOptions(form=form, loss=loss, epochs=10), with_ties(seed=1)
    cohort = with_ties(answers=answers)
    shares = [
        evaluate(train(cohort, replace(options, ties=ties)).model, unseen).metrics["kl_share"]
        for ties in (True, False)
    ]
    assert shares[0] < 0.8 * shares[1]


def test_shuffled_ties_give_no_advantage():
    def loss(change, options):
        cohort, unseen = (change(with_ties(seed=seed, answers="names")) for seed in (0, 1))
        return evaluate(train(cohort, options).model, unseen).metrics["log_loss"]

    by_traits = loss(shuffled, replace(TRAITS, ties=False))
    assert loss(shuffled, TRAITS) == pytest.approx(by_traits, abs=0.005)
    assert loss(lambda cohort: cohort, TRAITS) < by_traits - 0.03


@pytest.mark.parametrize("misleading", [False, True])
def test_selection_keeps_ties_only_where_validation_does(misleading):
    cohort = with_ties(answers="names", schools=3)
    fit = train(shuffled(cohort) if misleading else cohort, replace(QUICK, select=True, epochs=4))
    *others, twin = fit.candidates
    best = min(others, key=lambda trial: trial.metrics["log_loss"])
    assert twin.options == replace(best.options, ties=False)
    assert (twin.chosen, fit.model.uses_ties) == (misleading, not misleading)


def test_a_model_from_classes_that_stayed_together_says_so():
    cohort = with_ties(schools=3)
    students = cohort.students.assign(previous_class=cohort.students["class_id"])
    warning = train(replace(cohort, students=students), QUICK).model.warnings[-1]
    assert "stayed together: 100% of the pairs" in warning
    assert not any("stayed together" in each for each in tied_model().warnings)


def test_a_saved_model_gives_the_same_utilities_without_torch(tmp_path):
    cohort, model = with_ties(), tied_model(form="hybrid", members=2)
    model.save(tmp_path)
    peers = cohort.peers(cohort.classes[0])
    np.testing.assert_array_equal(load_model(tmp_path).utility(peers), model.utility(peers))
    script = (
        "import sys, peersim; model = peersim.load_model(sys.argv[1]);"
        "cohort = peersim.simulate(peersim.District(schools=1, previous_year=True));"
        "model.utility(cohort.students, previous_ties=cohort.previous_ties);"
        "assert model.uses_ties and 'torch' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
