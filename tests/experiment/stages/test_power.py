from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from peersim.data.simulator.district import District, simulate
from peersim.effects import EffectsOptions
from peersim.effects.simulation.power import (
    Noise,
    Plan,
    Power,
    _redrawn,
    check_plannable,
    run_lottery,
)
from peersim.errors import InputError
from peersim.experiment.config.power import PowerOptions
from peersim.experiment.config.schema import Config
from tests.school.builders import single_model

QUICK = EffectsOptions(lottery_draws=39, bootstrap_draws=39)


def pupils(schools, size=16):
    return simulate(
        District(schools=schools, class_size=size, one_class_share=0, randomized_share=1)
    )


def test_normal_estimates_give_the_textbook_power_and_number_of_schools():
    estimates = stats.norm.ppf(np.linspace(0.0005, 0.9995, 1000), scale=0.5)
    rows = pd.DataFrame({"low": estimates - 0.98, "high": estimates + 0.98, "schools": 400})
    draws = pd.concat(rows.assign(spec=spec) for spec in ("within_class", "headline"))

    found = Power(draws=draws, beta=1.0, target=0.8, least_schools=6).summary.iloc[0]

    assert found["detectable_beta"] == pytest.approx(2.8 * 0.5, abs=0.005)
    assert found["power"] == pytest.approx(stats.norm.cdf(2 - 1.96), abs=0.002)
    assert found["schools_needed"] == pytest.approx(400 * 1.4**2, rel=0.01)
    assert found["schools_needed_half"] == pytest.approx(400 * 2.8**2, rel=0.01)


def test_the_noise_of_the_simulator_is_recovered_from_its_outcome():
    noise = Noise.of(pupils(300, 20), single_model(), QUICK)

    # A pupil's own noise, and the part of ability that prior does not reveal.
    assert noise.pupil_sd == pytest.approx(np.hypot(0.57, 0.3 * np.sqrt(0.75)), abs=0.015)
    assert noise.class_sd == pytest.approx(0.16, abs=0.025)


def test_a_new_lottery_keeps_sizes_strata_teachers_and_missing_outcomes():
    cohort = pupils(3)
    students = cohort.students.assign(outcome=cohort.students.outcome.mask(lambda y: y > 1))
    plan = Plan(
        cohort=replace(cohort, students=students),
        model=single_model(),
        options=replace(QUICK, strata=("female",)),
        noise=Noise(pupil_sd=1, class_sd=0),
        copies=2,
    )

    planned, source = _redrawn(plan, np.random.default_rng(0))

    def classes(frame):
        columns = ["school_id", "class_id", "teacher_experience", "female"]
        return [(*key[1:], n) for key, n in frame.groupby(columns).size().items()]

    assert classes(planned.students) == 2 * classes(students)
    assert (planned.students.class_id != students.class_id.to_numpy()[source]).mean() > 0.3
    assert planned.students.outcome.isna().tolist() == students.outcome.isna()[source].tolist()


def test_class_effects_cost_the_papers_estimate_its_power_and_leave_the_other_alone():
    plan = Plan(
        cohort=pupils(30), model=single_model(), options=QUICK, noise=Noise(pupil_sd=1, class_sd=0)
    )
    calm, loud = (
        run_lottery(replace(plan, noise=Noise(pupil_sd=1, class_sd=sd)), 3, 0)
        .eval("width = high - low")
        .groupby("spec")["width"]
        .mean()
        for sd in (0, 2)
    )

    assert loud["within_class"] == pytest.approx(calm["within_class"])
    assert loud["headline"] > 4 * calm["headline"]


def test_a_study_that_cannot_run_is_refused_before_any_work():
    with pytest.raises(InputError, match="No school has two or more randomised classes"):
        check_plannable(simulate(District(schools=3, classes_per_school=1)), QUICK)
    with pytest.raises(InputError, match=r"target must be at least 0\.5 and below 1, not 80"):
        PowerOptions(target=80)
    with pytest.raises(InputError, match="No study detects beta=0"):
        Config(goal="power", beta=0)
