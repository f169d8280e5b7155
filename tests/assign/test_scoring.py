import numpy as np
import pytest

from peersim.assign import random_exposure, random_labels, score
from peersim.data.friendship import exposure_in_classes
from tests.assign.schools import make_school, plain_fitness


def test_exposure_matches_the_papers_five_pupils():
    wants = np.array([[1, 0.5], [1, 0.5], [0.5, -0.5], [-1, 0.5], [-0.5, 0.5]])
    offers = np.array([[1, 1, 1, 0, 0], [1, 1, 0, 1, 0]])
    printed = np.array(
        [
            [0, 0.455, 0.276, 0.167, 0.102],
            [0.455, 0, 0.276, 0.167, 0.102],
            [0.277, 0.277, 0, 0.169, 0.277],
            [0.235, 0.235, 0.143, 0, 0.387],
            [0.235, 0.235, 0.143, 0.387, 0],
        ]
    )
    prior = np.array([0.9, 0.7, 0.2, 0.8, 0.1])
    result = score(wants @ offers, prior, [0] * 5, beta=2.0)
    assert result.exposure == pytest.approx(printed @ prior, abs=2e-3)
    assert result.fitness == pytest.approx(2 * (printed @ prior).mean(), abs=4e-3)


def test_equity_subtracts_the_spread_in_each_class_and_overall():
    # In classes of two, each pupil's exposure is the other's prior.
    arguments = np.zeros((4, 4)), [0.0, 1.0, 0.5, 0.5], [0, 0, 1, 1]
    assert score(*arguments, equity=2).fitness == pytest.approx(0.5 - 2 * (0.5 + 24**-0.5))
    by_sd = score(*arguments, equity=2, spread="sd").fitness
    assert by_sd == pytest.approx(0.5 - 2 * (0.5**0.5 + 6**-0.5))
    assert score(*arguments, equity=2, spread="school").fitness == pytest.approx(0.5 - 2 * 6**-0.5)


def test_a_pupil_of_unknown_prior_has_an_exposure_but_is_nobodys_source():
    result = score(np.zeros((5, 5)), [0.2, 0.6, np.nan, 0.9, np.nan], [0, 0, 0, 1, 1])
    assert result.exposure == pytest.approx([0.6, 0.2, 0.4, np.nan, 0.9], nan_ok=True)
    assert result.fitness == pytest.approx(2.1 / 4)
    assert result.notes == ("1 pupil has no classmate with a known prior, and so no exposure.",)


@pytest.mark.parametrize("sharpness", [1, 30, 1000])
@pytest.mark.parametrize("classes", [2, 7, 20])
def test_exposure_under_many_lists_equals_the_plain_formula(sharpness, classes):
    school = make_school(30, sharpness=sharpness, missing=0.2)
    labels = random_labels(30, classes=classes, count=5)
    plain = [exposure_in_classes(school.utility, school.prior, row) for row in labels]
    np.testing.assert_allclose(random_exposure(school.utility, school.prior, labels), plain, 1e-12)
    scored = score(school.utility, school.prior, labels[0], equity=1.5)
    assert scored.fitness == pytest.approx(plain_fitness(school, labels[0], equity=1.5), abs=1e-12)
