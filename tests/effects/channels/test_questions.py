"""Named friends, other traits, further outcomes, thirds and the design frame."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from statsmodels.stats.multitest import multipletests

from peersim import InputError, effect_tables
from peersim.assign.gains.caveats import caveat
from peersim.effects import EffectsOptions
from peersim.report.effects.section import effects_section
from tests.effects.builders import with_columns
from tests.effects.channels.districts import district, network, run
from tests.effects.channels.lotteries import lottery_district, named_mean, with_named_effect
from tests.effects.channels.messy import YEAR, messy_cohort, plain_design, plain_fit
from tests.report.latex import assert_tables_fit_their_pages, needs_latex


@pytest.fixture(scope="module")
def messy():
    """Also with three named friends each, a trait, and an outcome that other pupils lack."""
    cohort, rng = messy_cohort(), np.random.default_rng(2)
    pairs = [
        (row, friend)
        for rows in cohort.classes
        for row in rows[1:]
        for friend in rng.permutation(rows[rows != row])[:3]
    ]
    absent = pd.Series(rng.normal(size=len(cohort))).mask(rng.random(len(cohort)) < 0.15)
    cohort = with_columns(cohort, absent=absent, rowdy=1.0 * (rng.random(len(cohort)) < 0.3))
    return replace(cohort, nominations=np.array(pairs))


@pytest.fixture(scope="module")
def effects(messy):
    return run(messy, outcomes=("absent", "teacher", "outcome"))


def row(effects, spec, term="peer"):
    return effects.estimates.set_index(["spec", "term"]).loc[spec, term]


def test_the_effect_of_named_friends_equals_plain_2sls(messy, effects):
    named, outcome = pd.Series(named_mean(messy)), messy.students["outcome"]
    pupils = plain_design(messy, outcome.where(named.notna())).assign(named=named)
    expected = plain_fit(pupils, "named").params["named"]
    assert row(effects, "within_class_observed")["estimate"] == pytest.approx(expected, rel=1e-6)
    lacking = plain_fit(plain_design(messy, 1.0 * (outcome + named).isna()), "p").params["p"]
    assert row(effects, "within_class_observed_missing")["estimate"] == pytest.approx(lacking)


def test_a_further_outcome_and_its_test_of_missing_values_equal_plain_2sls(messy, effects):
    absent = messy.students["absent"]
    for spec, values, regressor in (
        ("within_class_on_absent", absent, "attended"),
        ("within_class_on_absent_missing", 1.0 * absent.isna(), "p"),
    ):
        expected = plain_fit(plain_design(messy, values), regressor).params[regressor]
        assert row(effects, spec)["estimate"] == pytest.approx(expected, rel=1e-6)


def test_outcomes_have_holms_correction_and_change_no_other_estimate(messy, effects):
    rows = effects.estimates.dropna(subset="p_holm")
    assert list(rows["spec"])[:2] == ["within_class", "within_class_on_absent"]
    assert list(rows["p_holm"]) == pytest.approx(multipletests(rows["p_value"], method="holm")[1])
    assert run(messy).effect == effects.effect
    assert effect_tables(effects)["within_class_outcomes"].tidy["p_missing"].notna()[:2].all()


def test_another_trait_equals_plain_2sls_and_gives_step_3_nothing(messy):
    effects = run(messy, peer_trait="rowdy", specifications=EffectsOptions().specifications)
    pupils = plain_design(messy, messy.students["outcome"], messy.students["rowdy"])
    expected = plain_fit(pupils, "attended", further=["rowdy"]).params["attended"]
    assert effects.within_class.beta == pytest.approx(expected, rel=1e-6)
    controls = pd.get_dummies(pupils["year"], dtype=float).join(pupils[["prior", "x", "rowdy"]])
    papers = IV2SLS(
        pupils["y"], controls, pupils["attended"], pupils["mean"], weights=pupils.weight
    )
    assert effects.headline.beta == pytest.approx(papers.fit().params["attended"])
    assert effects.effect is None
    assert not effects.verdict.supports_regrouping
    assert set(effects.estimates["trait"]) == {"rowdy"}
    assert 'the share with "rowdy" is ten percentage' in effects_section(effects).findings[0]
    for name in ("within_class", "within_class_observed", "headline", "main"):
        text = repr(effect_tables(effects)[name])
        assert '"rowdy"' in text
        assert not any(words in text for words in ("mean prior", "' prior", "prior achievement"))


def test_the_effects_by_thirds_equal_plain_2sls_with_six_instruments(messy, effects):
    students = messy.students

    def thirds(year):
        placed = year["prior"][messy.in_lottery[year.index]]
        rank = year["prior"].map(lambda own: ((placed < own).sum() + (placed <= own).sum()) / 2)
        return (3 * rank // len(placed)).clip(upper=2)

    third = pd.concat([thirds(year) for _, year in students.groupby(YEAR)]).sort_index()
    pupils, columns = plain_design(messy, students["outcome"]), {}
    for friends, level in (("lowest", 0), ("highest", 2)):
        share = plain_design(messy, students["outcome"], 1.0 * (third == level))
        for number, own in enumerate(("lowest", "middle", "highest")):
            member = 1.0 * (third[pupils.index] == number)
            columns |= {
                f"{n} {own} {friends}": member * share[n] for n in ("attended", "luck", "mu")
            }
            columns[f"own {own}"] = member
    pupils = pupils.assign(**columns)
    shares, luck, mu = ([c for c in columns if c.startswith(n)] for n in ("attended", "luck", "mu"))
    fit = plain_fit(pupils, shares, luck, further=[*mu, "own lowest", "own highest"])
    for name in shares:
        found = row(effects, "within_class_thirds", "own_{1}:friends_{2}".format(*name.split()))
        assert found["estimate"] == pytest.approx(fit.params[name], rel=1e-6)


@pytest.mark.parametrize("controls", [("x",), ("x", "Home language (2024)")])
def test_pyfixest_reproduces_the_estimate_from_the_design_file(messy, tmp_path, controls):
    import pyfixest

    languages = np.resize(["a b", "a-b", "a.b", "c"], len(messy))
    cohort = with_columns(messy, **{"Home language (2024)": languages})
    effects = run(replace(cohort, controls=controls))
    effects.design.to_parquet(tmp_path / "design.parquet")
    design = pd.read_parquet(tmp_path / "design.parquet")
    controls = " + ".join(design.filter(like="control_"))
    formula = f"outcome ~ {controls} | class_id | exposure ~ instrument"
    fit = pyfixest.feols(formula, design, weights="weight", vcov={"CRV1": "school_id"})
    assert fit.coef()["exposure"] == pytest.approx(effects.within_class.beta, abs=1e-6)
    assert len(design) == effects.within_class.nobs
    assert design.groupby("class_id")[YEAR].nunique().eq(1).all(axis=None)
    design.to_stata(tmp_path / "design.dta", write_index=False, version=118)
    assert list(pd.read_stata(tmp_path / "design.dta")) == list(design)


@pytest.fixture(scope="module")
def simulated():
    return replace(lottery_district(0), controls=())


def test_named_friends_are_estimated_without_the_bias_of_choosing_them(simulated):
    cohort = with_named_effect(simulated, 3.0)
    found = run(cohort, cohort.truth.utility, traits=()).observed.estimate
    assert 3.0 in found.confidence_set
    assert found.excludes_zero


@pytest.mark.parametrize("unnamed", [0.0, -30.0, -np.inf])
def test_the_observed_network_is_refused_as_a_model(simulated, unnamed):
    utility = np.full((len(simulated),) * 2, unnamed)
    utility[*simulated.nominations.T] = 1
    with pytest.raises(InputError, match="within_class_observed"):
        run(replace(simulated, nominations=None), lambda rows: utility[np.ix_(rows, rows)])


def test_a_model_that_partly_knows_the_classes_gets_a_warning(simulated):
    knows = np.arange(len(simulated)) % 3 == 0

    def utility(rows):
        together = simulated.class_codes[rows, None] == simulated.class_codes[rows]
        return simulated.truth.utility(rows) + 9 * knows[rows, None] * together

    assert any("seems to know the classes" in w for w in run(simulated, utility).warnings)


def test_a_curved_effect_fails_the_test_of_linearity_and_every_gain_says_so():
    cohort = district(schools=40, friends=5.0)
    line = run(cohort)
    assert not line.effect.not_linear
    weak = 1.0 * (cohort.column("prior") < 1 / 3)
    harm = 8 * weak * cohort.exposure(network(cohort), weak)
    curved = run(with_columns(cohort, outcome=cohort.column("outcome") - harm))
    assert row(curved, "within_class_thirds", "linearity")["p_value"] <= 0.05
    assert any("test of linearity failed" in warning for warning in curved.warnings)
    for effect in (curved.effect, curved.effect.headline):
        assert "test of linearity" in caveat(effect, np.ones(1))


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"peer_trait": "rowdie"}, 'no column "rowdie"'),
        ({"peer_trait": "outcome"}, "not known before placement"),
        ({"peer_trait": "absent", "outcomes": ("absent",)}, "not known before placement"),
        ({"outcomes": ("x",)}, "also a feature or a control"),
        ({"outcomes": ("grade",)}, "must hold numbers.*ill"),
        ({"outcomes": "absent"}, "is a list"),
    ],
)
def test_an_unfit_trait_or_outcome_is_named(messy, options, complaint):
    with pytest.raises(InputError, match=complaint):
        run(with_columns(messy, grade=np.resize(["1", "2", "ill"], len(messy))), **options)


def test_the_summary_shows_the_further_estimates(effects):
    lines = {line.split("  ")[0]: line for line in str(effects).replace("−", "-").splitlines()}
    *_, (name, further) = effects.outcomes.items()
    assert f"{effects.observed.estimate.beta:.3f}" in lines["Named friends, within class"]
    assert f"{further.estimate.beta:.3f}" in lines[f"Friends, on {name}"]
    share = effects.thirds.effects["lowest", "highest"]
    assert f"{share.beta:.3f}" in lines["Lowest third, highest-third friends"]
    assert "Holm's p" in str(effects) and "linearity" in str(effects)


@needs_latex
def test_the_further_tables_compile_and_fit_their_pages(effects, tmp_path):
    tables = effect_tables(effects)
    assert {f"within_class_{name}" for name in ("observed", "outcomes", "thirds")} <= set(tables)
    assert_tables_fit_their_pages([table.to_latex() for table in tables.values()], tmp_path)
