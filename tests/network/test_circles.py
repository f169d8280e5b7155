"""Crowds, and reading a previous class's network as a whole."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import approx_fprime

from peersim.data.ties import Peers
from peersim.network import evaluate, load_model, train
from peersim.network.circles.crowds import Crowds, FormerClass, class_loss, fit_crowds
from peersim.network.circles.reading import circle_terms
from peersim.network.encoding import fit_encoding
from tests.network.builders import QUICK, TRAITS, district, tie_table, tied_model

SELECT = replace(QUICK, select=True)


def cliques(seed=0, **changes):
    return district(seed, previous_year=True, world="cliques", **changes)


@cache
def reading_model():
    return train(cliques(schools=4), SELECT).model


def two_circles(size=12):
    """One former class, whose halves each named all of their own. No trait tells them apart."""
    ids = [f"p{row}" for row in range(size)]
    pupils = pd.DataFrame({"student_id": ids, "previous_class": "1", "age": np.arange(size) % 2})
    halves = np.arange(size) < size / 2
    pairs = np.argwhere((halves[:, None] == halves) & ~np.eye(size, dtype=bool))
    return pupils, [f"{ids[one]} {ids[other]}" for one, other in pairs]


def terms_of(pupils, ties):
    peers = Peers.of(pupils, tie_table(*ties))
    return circle_terms(peers, fit_crowds(peers, fit_encoding(pupils, ("age",))))


def test_the_gradient_is_that_of_the_loss():
    cohort, rng = cliques(), np.random.default_rng(0)
    encoding, peers = fit_encoding(cohort.students, cohort.features), cohort.peers()
    one, count = FormerClass.of(peers, peers.former_classes[0], encoding), len(encoding.inputs)

    def loss(vector):
        gap, popularity, leaning, pull = np.split(vector, [count, 2 * count, -1])
        return class_loss(Crowds(encoding, gap, popularity, leaning.reshape(-1, 4), pull), one)

    at = np.append(rng.normal(0, 0.5, 6 * count + 4), 1.3)
    expected = approx_fprime(at, lambda vector: loss(vector)[0], 1e-7)
    np.testing.assert_allclose(loss(at)[1], expected, atol=1e-3)


def test_an_absent_pupil_is_placed_in_the_circle_that_named_them():
    pupils, ties = two_circles()
    _, likely = terms_of(pupils, [tie for tie in ties if not tie.startswith("p0 ")])
    assert likely[0, 1:6].min() > 2 * likely[0, 6:].max()


def test_one_stray_name_counts_for_less_than_a_name_within_the_circle():
    pupils, ties = two_circles()
    _, likely = terms_of(pupils, [*ties, "p0 p7"])
    assert likely[0, 7] < 0.7 * likely[0, 1]


def test_two_schools_classes_of_one_name_are_read_apart():
    pupils = pd.DataFrame({"school_id": [*"ABABA"], "previous_class": ["1", "1", "1", None, "2"]})
    assert [rows.tolist() for rows in Peers(pupils).former_classes] == [[0, 2], [1], [4]]


def test_reading_whole_classes_predicts_unseen_schools_better_than_the_plain_terms():
    options = replace(TRAITS, select=True, epochs=8)
    cohort, unseen = (cliques(seed, schools=6, class_size=40) for seed in (0, 1))
    fit = train(cohort, options)
    plain = train(cohort, replace(fit.options, select=False)).model
    assert (fit.model.crowds is not None, plain.crowds) == (True, None)
    whole, pairs = (evaluate(model, unseen).metrics["kl_share"] for model in (fit.model, plain))
    assert whole < 0.97 * pairs


def test_a_pairs_utility_depends_on_neither_the_new_class_nor_the_order_of_rows():
    cohort, model = cliques(1), reading_model()
    school = next(iter(cohort.schools.values()))
    whole = model.utility(cohort.students.take(school), previous_ties=cohort.previous_ties)
    rows = np.array([21, 2, 17, 8, 9, 20, 5, 11])
    part = model.utility(cohort.peers(school).take(rows))
    np.testing.assert_allclose(part, whole[np.ix_(rows, rows)], atol=1e-5)
    backwards = model.utility(cohort.students.take(school[::-1]), cohort.previous_ties)
    np.testing.assert_allclose(backwards[::-1, ::-1], whole, atol=1e-4)


@pytest.mark.parametrize(
    ("classes", "ties"),
    [
        ([None] * 4, ["a b"]),
        ([*"1234"], ["a b"]),
        ([*"1122"], ["a b", "b a"]),
        ([*"1111"], ["a b conflict"]),
        ([*"1111"], [f"{one} {other}" for one in "abcd" for other in "abcd"]),
        ([*"1111"], None),
    ],
)
def test_the_thinnest_years_give_finite_utilities(classes, ties):
    pupils = cliques().students[:4].assign(student_id=[*"abcd"], previous_class=classes)
    assert np.isfinite(reading_model().utility(pupils, ties and tie_table(*ties))).all()


def test_without_previous_classes_a_model_keeps_to_the_plain_terms():
    cohort = cliques(schools=4)
    model = train(replace(cohort, students=cohort.students.drop(columns="previous_class")), SELECT)
    assert (model.model.uses_ties, model.model.crowds) == (True, None)


def test_a_model_is_saved_with_its_crowds_and_names_their_terms(tmp_path):
    reading_model().save(tmp_path)
    loaded, peers = load_model(tmp_path), cliques(1).peers(np.arange(30))
    np.testing.assert_array_equal(loaded.utility(peers), reading_model().utility(peers))
    named, plain = (set(model.coefficients()["friend"]) for model in (loaded, tied_model()))
    assert named - plain == {"same_crowd", "likely_friend"}
