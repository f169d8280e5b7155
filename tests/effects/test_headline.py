import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from peersim.effects import EffectsOptions, estimate_effects
from peersim.effects.headline import estimate_headline
from peersim.effects.inference.anderson_rubin import _WEBB, anderson_rubin, bootstrap_anderson_rubin
from peersim.effects.inference.clustered import school_scores
from tests.effects.builders import classmates_mean, cohort_of, design_of, draw_pupils


def run(pupils, **options):
    return estimate_effects(
        cohort_of(pupils), pupils["exposure"].to_numpy(), EffectsOptions(**options)
    )


class PlainCR2:
    """The textbook formula, with school dummies and a matrix as large as each school."""

    def __init__(self, pupils):
        self.schools = np.unique(pd.factorize(pupils["school_id"])[0], return_inverse=True)[1]
        dummies = np.eye(self.schools.max() + 1)[self.schools]
        self.controls = np.column_stack([dummies, pupils[["prior", "x"]]])
        regressors = np.column_stack([self.controls, classmates_mean(pupils)])
        inverse = np.linalg.pinv(regressors)
        self.row, self.residual_maker = inverse[-1], np.eye(len(pupils)) - regressors @ inverse
        self.weights = np.zeros((dummies.shape[1], len(pupils)))
        for school, rows in enumerate(dummies.T.astype(bool)):
            values, vectors = np.linalg.eigh(self.residual_maker[np.ix_(rows, rows)])
            roots = np.where(values > 1e-9, np.abs(values) ** -0.5, 0)
            self.weights[school, rows] = (vectors * roots) @ vectors.T @ self.row[rows]

    def t(self, response):
        return self.row @ response / np.linalg.norm(self.weights @ self.residual_maker @ response)


@pytest.mark.parametrize(("seed", "strength"), [(0, 1.0), *((seed, 0.0) for seed in range(6))])
def test_anderson_rubin_set_is_the_values_that_the_plain_test_keeps(seed, strength):
    pupils = draw_pupils(seed, beta=3.0, strength=strength)
    scores, plain = school_scores(design_of(pupils)), PlainCR2(pupils)
    found, _ = anderson_rubin(scores, 7)
    for beta in np.tan(np.linspace(-1.56, 1.56, 41)) * 10:
        statistic = plain.t((pupils["outcome"] - beta * pupils["exposure"]).to_numpy())
        assert (beta in found) == (abs(statistic) <= stats.t.ppf(0.975, 7))


def test_an_irrelevant_instrument_gives_the_whole_line_or_two_rays():
    pupils = draw_pupils(strength=0.0, schools=30)
    direct = pupils.assign(outcome=pupils["outcome"] + 10 * classmates_mean(pupils))
    for few_schools in (0, 100):
        line, rays = (run(frame, few_schools=few_schools) for frame in (pupils, direct))
        assert line.headline.inference.confidence_set.intervals == ((-math.inf, math.inf),)
        assert len(rays.headline.inference.confidence_set.intervals) == 2
        assert 0 not in rays.headline.inference.confidence_set
        assert (rays.effect.ci_low, rays.effect.ci_high) == (-math.inf, math.inf)
        assert any(warning.startswith("The instrument is weak") for warning in rays.warnings)


def test_bootstrap_set_ends_where_the_plain_wild_bootstrap_starts_to_reject():
    pupils = draw_pupils()
    plain, design = PlainCR2(pupils), design_of(pupils)
    found, p_zero = bootstrap_anderson_rubin(school_scores(design), 199, np.random.default_rng(5))
    weights = np.random.default_rng(5).choice(_WEBB, (199, 12))

    def p_value(beta):
        response = (pupils["outcome"] - beta * pupils["exposure"]).to_numpy()
        residuals = response - plain.controls @ np.linalg.lstsq(plain.controls, response)[0]
        draws = np.abs([plain.t(residuals * row[plain.schools]) for row in weights])
        return (1 + (draws >= abs(plain.t(response))).sum()) / 200

    assert p_zero == pytest.approx(p_value(0))
    assert min(p_value(found.low + 1e-4), p_value(found.high - 1e-4)) > 0.05
    assert max(p_value(found.low - 1e-4), p_value(found.high + 1e-4)) <= 0.05


@pytest.mark.parametrize(("schools", "strength"), [(10, 1.0), (40, 0.05)])
def test_interval_covers_with_few_schools_and_with_a_weak_instrument(schools, strength):
    options, covered = EffectsOptions(bootstrap_draws=199), []
    for seed in range(120):
        design = design_of(draw_pupils(seed, schools, strength=strength))
        inference = estimate_headline(design, options, instrumented=True, seed=seed).inference
        covered.append(1.0 in inference.confidence_set)
    assert inference.bootstrapped == (schools == 10)
    assert 0.89 <= np.mean(covered) < 1


def test_one_class_schools_are_not_counted_as_clusters_that_identify_beta():
    effects = run(draw_pupils(schools=50, classes=(2, *[1] * 9)))
    assert effects.headline.schools == 5
    assert effects.headline.inference is None
    assert (effects.effect.ci_low, effects.effect.ci_high) == (None, None)
    headline = effects.estimates.query("spec == 'headline'")
    assert headline[["std_error", "ci_low", "ci_high", "p_value"]].isna().all(axis=None)
    assert any("too few schools" in w and "5 with two or more" in w for w in effects.warnings)


def test_one_class_schools_add_no_degrees_of_freedom():
    inference = run(draw_pupils(schools=70, classes=(2, *[1] * 9))).headline.inference
    assert inference.df <= 6
    assert inference.bootstrapped


@pytest.mark.parametrize("few_schools", [0, 100])
def test_uniform_friendship_makes_the_headline_linear_in_means(few_schools):
    pupils = draw_pupils()
    options = EffectsOptions(few_schools=few_schools, full=True)
    uniform = estimate_effects(cohort_of(pupils), classmates_mean(pupils).to_numpy(), options)
    without = estimate_effects(cohort_of(pupils), None, options)
    assert uniform.headline.row() == pytest.approx(without.headline.row())
    assert not uniform.headline.inference.weak


def test_only_an_interval_that_includes_zero_is_warned_of():
    def warned(beta):
        warnings = run(draw_pupils(schools=60, beta=beta)).warnings
        return any("includes zero: no peer effect was found" in warning for warning in warnings)

    assert warned(0.0)
    assert not warned(5.0)
