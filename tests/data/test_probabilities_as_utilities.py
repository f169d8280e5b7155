import warnings

import numpy as np
import pytest

import peersim
from peersim.assign import random_exposure

RNG = np.random.default_rng(0)
UTILITY, PRIOR, LABELS = 3 * RNG.normal(size=(30, 30)), RNG.random(30), np.arange(30) % 2
OMEGA = peersim.friendship(UTILITY)
CALLS = {
    "optimize": lambda matrix: peersim.optimize(matrix, PRIOR, classes=2, method="ga"),
    "score": lambda matrix: peersim.score(matrix, PRIOR, LABELS),
    "friendship": peersim.friendship,
    "exposure": lambda matrix: peersim.exposure(matrix, PRIOR),
    "random_exposure": lambda matrix: random_exposure(matrix, PRIOR, LABELS),
}


@pytest.mark.parametrize("name", CALLS)
def test_omega_gets_a_warning_at_the_users_line_that_names_the_way_out(name):
    with pytest.warns(UserWarning, match=r"probabilities.*np\.log") as caught:
        result = CALLS[name](OMEGA)
    assert {warning.filename for warning in caught} == {__file__}
    if isinstance(result, peersim.Assignment):
        assert "np.log" in result.notes[0]


@pytest.mark.parametrize(
    "omega",
    [
        OMEGA.round(2),
        OMEGA.astype(np.float32),
        np.where(np.eye(30), np.nan, OMEGA),
        OMEGA * (np.arange(30) > 2)[:, None],
        np.exp(UTILITY) / np.exp(UTILITY).sum(axis=1, keepdims=True),
    ],
    ids=["rounded", "float32", "no diagonal", "empty rows", "with diagonal"],
)
def test_omega_is_recognised_as_people_store_it(omega):
    with pytest.warns(UserWarning, match="probabilities"):
        peersim.score(omega, PRIOR, LABELS)


def test_the_logarithm_of_omega_gives_the_utilitys_result_and_no_utility_is_warned_of():
    with np.errstate(divide="ignore"):
        logarithm = np.log(OMEGA)
    with warnings.catch_warnings(action="error"):
        matrices = (UTILITY, logarithm, np.zeros((30, 30)), np.abs(UTILITY))
        results = [peersim.score(matrix, PRIOR, LABELS) for matrix in matrices]
    assert results[1].exposure == pytest.approx(results[0].exposure)
    assert not any(result.notes for result in results)


def test_a_function_that_returns_omega_is_warned_of_in_step_2():
    cohort = peersim.simulate(peersim.District(schools=12, class_size=12))
    options = peersim.EffectsOptions(permutations=39, bootstrap_draws=39, lottery_draws=39)
    with pytest.warns(UserWarning, match=r"np\.log"):
        peersim.estimate_effects(
            cohort, None, options, model=lambda rows: peersim.friendship(cohort.truth.utility(rows))
        )
