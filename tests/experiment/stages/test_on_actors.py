"""The stages that spread their work over actors. They share one Ray, which is slow to start."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions, Specification, estimate_effects
from peersim.effects.simulation.coverage import run_draws, summarise_estimates, summarise_tests
from peersim.experiment.cluster.pool import Pool
from peersim.experiment.config.coverage import CoverageOptions
from peersim.experiment.config.power import PowerOptions
from peersim.experiment.config.schema import Config
from peersim.experiment.config.tuning import TuneOptions
from peersim.experiment.stages.coverage import run_coverage
from peersim.experiment.stages.learning import learn_network
from peersim.experiment.stages.power import run_power
from peersim.network import NetworkOptions, split_classes, train
from peersim.parallel import working_through
from peersim.report.effects.power import power_section
from tests.network.builders import QUICK, district
from tests.school.builders import single_model

FEW_DRAWS = EffectsOptions(lottery_draws=39, bootstrap_draws=39)

pytestmark = pytest.mark.usefixtures("cluster")


def test_an_ensemble_on_ray_equals_one_trained_in_turn(tmp_path):
    options, progress = replace(QUICK, members=2, scoring_members=2), []
    learned = learn_network(
        district(),
        options,
        TuneOptions(),
        seed=3,
        scratch=tmp_path,
        on_progress=lambda *at: progress.append(at[1:]),
    )
    serial = train(split_classes(district(), options, 3)[0], options, seed=3).model
    pupils = district().students[:20]
    for method in ("choosing_utility", "scoring_utilities"):
        ours, theirs = (getattr(model, method)(pupils) for model in (learned.model, serial))
        np.testing.assert_array_equal(ours, theirs)
    assert progress == [(done, 4) for done in range(5)]


def test_two_schools_without_an_outcome_are_told_how_many_they_need():
    cohort = simulate(District(schools=2, class_size=25, one_class_share=0, randomized_share=1))
    cohort = replace(cohort, students=cohort.students.drop(columns="outcome"), truth=None)
    config = Config(effects=FEW_DRAWS, power=PowerOptions(lotteries=2, outcomes=4), beta=0.5)

    power = run_power(config, cohort, single_model(), lambda *_: None)

    within, papers = power.summary.to_dict("records")
    assert within["detectable_beta"] < papers["detectable_beta"] == np.inf
    assert 30 < within["schools_needed"] < papers["schools_needed"] < np.inf
    section = power_section(power)
    assert "the paper's estimate cannot detect any β, and needs about" in section.findings[0]
    assert "assumed for an outcome with an SD of 1" in section.blocks[0]


def test_study_on_ray_equals_the_draws_made_in_one_process():
    small, progress = District(schools=14, class_size=12), []
    effects = replace(FEW_DRAWS, specifications={"iv_re": Specification(estimator="iv_re")})
    study = run_coverage(
        small,
        CoverageOptions(draws=11),
        network=NetworkOptions(epochs=3),
        effects=effects,
        on_progress=lambda *report: progress.append(report),
    )
    draws = run_draws(small, effects, None, 0, range(11))
    true = study.estimators.query("network == 'true'")
    pd.testing.assert_frame_equal(true, summarise_estimates(draws.estimates, 1.08))
    pd.testing.assert_frame_equal(study.tests, summarise_tests(draws.tests))
    assert {"within_class", "headline", "iv_re", "ec2sls", "g2sls", "naive"} <= set(true["spec"])
    assert study.metrics["bias/fitted/naive"] != study.metrics["bias/true/naive"]
    assert "rejects/sorted/permutation" in study.metrics
    assert progress[-1] == ("Simulating districts", 11, 11)
    assert "With the fitted network, the paper's instrument" in study.section.findings[2]


def test_step_2_on_actors_equals_step_2_in_one_process(monkeypatch):
    cohort, options = simulate(District(schools=8, class_size=12)), FEW_DRAWS
    expected = estimate_effects(cohort, None, options, model=single_model()).estimates
    monkeypatch.setattr("peersim.effects.channels.lottery.MAX_CACHED", 0)
    monkeypatch.setattr("peersim.experiment.cluster.pool._BATCH", 2)
    monkeypatch.setattr("peersim.effects.channels.lottery.reshuffled", None)  # The driver's alone.
    with closing(Pool()) as pool, working_through(pool.starmap):
        found = estimate_effects(cohort, None, options, model=single_model()).estimates
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
