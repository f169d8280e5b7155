from dataclasses import replace

from peersim.experiment.config.tuning import TuneOptions
from peersim.experiment.stages.learning import learn_network, review_network
from peersim.network import NetworkOptions, load_model
from tests.network.builders import (
    QUICK,
    district,
    one_class,
    quick_model,
    with_columns,
    without_friendships,
)


def learn(cohort, options, scratch, tune=None, **more):
    return learn_network(cohort, options, tune or TuneOptions(), seed=3, scratch=scratch, **more)


def test_a_model_that_fails_its_test_says_so_and_keeps_the_warning(tmp_path):
    cohort = district()
    said = cohort.students["friends_female"]
    learned = learn(
        with_columns(cohort, friends_female=said.where(cohort.in_study, 4 - said)),
        replace(QUICK, epochs=6),
        tmp_path,
    )
    learned.model.save(tmp_path)
    assert "no better than picking friends at random" in learned.section.warnings[0]
    assert load_model(tmp_path).warnings == learned.section.warnings


def test_with_one_class_nothing_is_tuned_or_tested_and_the_report_says_so(tmp_path):
    cohort = one_class(8, [(pupil, (pupil + 2) % 8) for pupil in range(8)])
    learned = learn(cohort, replace(QUICK, select=True), tmp_path, TuneOptions(trials=3))
    warnings = " ".join(learned.section.warnings)
    assert "could not be tested" in warnings
    assert "no settings could be compared" in warnings
    assert (learned.metrics, learned.trials) == ({}, ())


def test_nominations_between_training_and_test_classes_are_counted_too(tmp_path):
    named = [(pupil, (pupil + on) % 12) for pupil in range(12) for on in (1, 2)]
    learned = learn(one_class(12, named, class_id=list("12") * 6), QUICK, tmp_path)
    assert "not a classmate: 12." in learned.section.blocks[1]


def test_a_given_model_is_tested_where_there_are_friendships():
    learned = review_network(quick_model(), district(99), NetworkOptions(), 0)
    assert learned.model is quick_model()
    assert learned.metrics["advantage"] > 0


def test_a_simulated_model_is_described_with_a_warning_on_real_pupils_without_friendships():
    cohort = replace(without_friendships(district()), truth=None)
    learned = review_network(quick_model(), cohort, NetworkOptions(), 0)
    assert learned.metrics == {}
    assert "no friendships to test it on" in learned.section.blocks[0]
    assert "trained on simulated pupils" in learned.section.warnings[0]
