import pytest

from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions, Specification, estimate_effects
from peersim.effects.simulation.coverage import run_draws, summarise_estimates, summarise_tests
from peersim.errors import InputError
from peersim.experiment.config.coverage import CoverageOptions
from peersim.experiment.stages.coverage import run_coverage
from peersim.report.effects.coverage import coverage_section
from peersim.seeds import derive_seed

SMALL = District(schools=14, class_size=12)
QUICK = EffectsOptions(
    bootstrap_draws=39, lottery_draws=39, specifications={"iv_re": Specification(estimator="iv_re")}
)


def test_a_draw_gives_the_estimates_that_the_tables_would():
    rows = run_draws(SMALL, QUICK, None, 7, range(3, 4)).estimates.set_index("spec")
    seed = derive_seed(7, "coverage", 3)
    cohort = simulate(SMALL, seed=seed)
    estimates = estimate_effects(
        cohort, cohort.exposure(cohort.truth.utility), QUICK, seed=seed
    ).estimates
    for row in estimates.query("term == 'peer'").itertuples():
        found = rows.loc[row.spec]
        assert (found["estimate"], found["std_error"]) == pytest.approx(
            (row.estimate, row.std_error)
        )
        assert found["covers"] == (row.ci_low <= 1.08 <= row.ci_high)


def test_size_is_measured_without_the_peer_effect_and_power_with_it():
    district = District(schools=14, class_size=12, beta=50)
    rows = run_draws(district, QUICK, None, 0, range(4)).estimates.query("spec == '2sls'")
    assert rows["power"].all()
    assert list(rows["size"]) == list(1 - rows["covers"])
    assert not rows["size"].all()


def test_with_too_few_schools_the_report_says_that_there_is_no_interval():
    district = District(schools=3, class_size=12, randomized_share=1)
    draws = run_draws(district, QUICK, None, 0, range(2))
    estimators = summarise_estimates(draws.estimates, district.beta)
    section = coverage_section(estimators, summarise_tests(draws.tests), district)
    assert "too few schools to cluster" in section.warnings[0]


def test_a_study_that_cannot_run_is_refused_before_any_work():
    with pytest.raises(InputError, match="draws must be at least 2, not 1"):
        CoverageOptions(draws=1)
    with pytest.raises(InputError, match="No school has two classes"):
        run_coverage(District(schools=4, classes_per_school=1), CoverageOptions())
