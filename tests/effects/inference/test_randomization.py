from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.multitest import multipletests

from peersim.effects import EffectsOptions, estimate_effects
from peersim.effects.inference.permutation import permutation_test
from peersim.effects.inference.school_tests import school_tests
from peersim.effects.terms import Terms
from tests.effects.builders import classmates_mean, cohort_of, draw_pupils


def permute(pupils, permutations=199, seed=0):
    classes, schools = (pd.factorize(pupils[name])[0] for name in ("class_id", "school_id"))
    return permutation_test(
        pupils["prior"].to_numpy(), classes, schools, permutations=permutations, seed=seed
    )


def plain_terms(pupils):
    frame = pupils.assign(p=classmates_mean(pupils))
    by_school = frame.groupby("school_id")
    x, p = (frame[name] - by_school[name].transform("mean") for name in ("prior", "p"))
    return (x * (p + x / (by_school["p"].transform("size") - 1))).groupby(frame["school_id"]).sum()


def sort_by(pupils, column):
    return pupils.assign(**{column: pupils.groupby("school_id")[column].transform(np.sort)})


def test_statistic_is_jochmans_formula_over_the_pupils_whose_trait_is_known():
    pupils = draw_pupils().sample(frac=1, random_state=0)
    pupils.loc[pupils.index[::7], "prior"] = np.nan
    terms = plain_terms(pupils.dropna())
    assert permute(pupils).statistic == pytest.approx(terms.sum() / np.sqrt((terms**2).sum()))
    assert permute(pupils).schools == 10


def test_with_one_school_the_p_value_is_that_of_enumerating_the_numerator():
    pupils = pd.DataFrame({"school_id": "s", "prior": [0.1, 0.2, 0.5, 0.3, 0.6, 0.7, 1.0]})

    def seated(first):
        return pupils.assign(class_id=pupils.index.isin(first))

    every = np.array([plain_terms(seated(first)).sum() for first in combinations(range(7), 3)])
    test = permute(seated((0, 1, 2)), permutations=39_999)
    assert test.statistic == pytest.approx(every[0])
    assert test.p_value == pytest.approx(2 * (every >= every[0] - 1e-12).mean(), abs=0.012)


def test_permutation_test_holds_its_size_under_a_lottery():
    rng = np.random.default_rng(0)
    classes = np.repeat(np.arange(6), [5, 9, 12, 7, 8, 16])
    tests = (
        permutation_test(rng.random(57), classes, classes // 2, permutations=39, seed=seed)
        for seed in range(1, 2001)
    )
    assert 0.03 <= np.mean([test.rejected for test in tests]) <= 0.07


def test_sorted_classes_are_warned_of_in_plain_words():
    warnings = estimate_effects(cohort_of(sort_by(draw_pupils(), "prior"))).warnings
    assert warnings[0].startswith("The test of random assignment failed (p = 0.002): pupils sit")


def test_classes_balanced_by_hand_are_told_from_sorted_ones():
    pupils = sort_by(draw_pupils(schools=20), "prior")
    pupils["class_id"] = (pupils.index % 4).isin([0, 3]).astype(str)
    assert "more even in prior achievement" in estimate_effects(cohort_of(pupils)).warnings[0]


def test_sorting_on_another_trait_is_warned_of_after_holms_correction():
    pupils = sort_by(draw_pupils(), "x").assign(randomized=True)
    effects = estimate_effects(cohort_of(pupils, ["x", "teacher"]), None, EffectsOptions(full=True))
    tidy = effects.randomization.tidy()
    assert list(tidy["trait"]) == ["prior", "female", "x"]
    np.testing.assert_allclose(
        tidy["p_holm"][1:], multipletests(tidy["p_value"][1:], method="holm")[1]
    )
    assert effects.warnings[0].startswith("The test of random assignment failed for: x.")


def test_beta_is_called_causal_only_under_random_assignment_when_that_is_unknown():
    def warned(pupils):
        warnings = estimate_effects(cohort_of(pupils)).warnings
        return any("causal only if they were" in warning for warning in warnings)

    assert warned(draw_pupils())
    assert not warned(draw_pupils().assign(randomized=True))


@pytest.mark.parametrize("trait", ["female", "prior"])
def test_school_tests_equal_scipys_pearson_and_the_papers_likelihood_ratio(trait):
    pupils = draw_pupils()
    ratio, pearson = school_tests(
        Terms(cohort_of(pupils)), {trait: pupils[trait].to_numpy()}, seed=0
    )
    high = pupils[trait] > (0 if trait == "female" else pupils[trait].median())
    assert len(ratio) == len(pearson) == 10
    for one, other in zip(ratio.itertuples(), pearson.itertuples(), strict=True):
        school = pupils["school_id"] == one.school_id
        table = pd.crosstab(pupils["class_id"][school], high[school])
        expected = stats.chi2_contingency(table, correction=False)
        assert (other.statistic, other.p_value) == pytest.approx(expected[:2])
        count, total = table[True], table[True].sum()
        null = stats.binom.pmf(count, total, table.sum(axis=1) / school.sum())
        of_each_class = -2 * np.log(null / stats.binom.pmf(count, total, count / total))
        assert np.isclose(of_each_class, one.statistic).any()


def test_balance_regression_equals_ols_with_school_dummies():
    pupils = draw_pupils().rename(columns={"x": "age"})
    balance = estimate_effects(cohort_of(pupils, []), None, EffectsOptions(full=True)).balance
    frame = pupils.assign(w=classmates_mean(pupils), others=classmates_mean(pupils, "age"))
    expected = ols("w ~ age + others + female + C(school_id)", frame).fit()
    assert balance.terms == ("age", "others:age", "female")
    np.testing.assert_allclose(balance.fit.params, expected.params[-3:])
    np.testing.assert_allclose(balance.fit.std_errors, expected.bse[-3:])
    assert balance.fit.statistics["adjusted_r2"] == pytest.approx(expected.rsquared_adj)
