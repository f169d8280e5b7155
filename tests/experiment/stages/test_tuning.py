import statistics
from pathlib import Path

import numpy as np
import pytest

from peersim.errors import InputError
from peersim.experiment.cluster.session import ClusterOptions, ray_session
from peersim.experiment.config.tuning import Targets, TuneOptions
from peersim.experiment.stages.learning import learn_network
from peersim.experiment.stages.tuning import _OrderedSearch
from peersim.network import NetworkOptions, split_classes
from tests.network.builders import TRAITS, district, with_columns

COHORT = district(schools=5, class_size=14)
OPTIONS = NetworkOptions(epochs=6, referee=False)
SEARCH = TuneOptions(trials=8, concurrency=2)


def learn(cohort, cpus, scratch):
    with ray_session(ClusterOptions(address="local", cpus=cpus)):
        return learn_network(cohort, OPTIONS, SEARCH, seed=0, scratch=scratch)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    existed = (Path.home() / "ray_results").exists()
    yield learn(COHORT, 2, tmp_path_factory.mktemp("tune"))
    assert (Path.home() / "ray_results").exists() == existed


def test_the_first_trial_is_the_papers_and_every_trial_is_measured(tuned):
    assert len({trial.name for trial in tuned.trials}) == 8
    assert tuned.trials[0].options == OPTIONS
    for trial in tuned.trials:
        shape = {"same_sex_mass", "popularity_gini", "clustering", "effective_friends"}
        assert shape < trial.metrics.keys()
        assert trial.metrics["objective"] == trial.metrics["log_loss"]
        assert len(trial.history) == trial.metrics["epochs"]


def test_poor_trials_stop_early_and_the_best_of_the_rest_is_trained(tuned):
    finished = [trial for trial in tuned.trials if not trial.metrics["stopped"]]
    assert tuned.trials[0] in finished
    assert min(len(trial.history) for trial in tuned.trials) < 6
    best = min(finished, key=lambda trial: trial.metrics["log_loss"])
    assert [trial for trial in tuned.trials if trial.chosen] == [best]
    assert tuned.model.label == best.options.label
    assert {"log_loss", "untuned_log_loss"} < tuned.metrics.keys()
    names = {getattr(block, "name", None) for block in tuned.section.blocks}
    assert {"tuning", "network_tuning"} < names


def test_neither_the_cpus_nor_the_test_classes_change_the_search(tuned, tmp_path):
    answers = COHORT.students.filter(regex="^friends_")
    scrambled = with_columns(COHORT, **answers.where(COHORT.students["randomized"], 4 - answers))
    again = learn(scrambled, 1, tmp_path)
    assert again.metrics["log_loss"] > tuned.metrics["log_loss"]
    assert [(each.name, each.metrics) for each in again.trials] == [
        (each.name, each.metrics) for each in tuned.trials
    ]
    pupils = split_classes(COHORT, OPTIONS, 0)[1].students
    np.testing.assert_array_equal(again.model.utility(pupils), tuned.model.utility(pupils))


def proposals(last_first, options=OPTIONS):
    search, running, made = TuneOptions(trials=12), [], []
    searcher = _OrderedSearch(options, search, 0, lambda *_: None)
    while len(made) < search.trials:
        if (config := searcher.suggest(str(len(made)))) is not None:
            running.append(len(made))
            made.append(config)
        else:
            number = running.pop(-1 if last_first else 0)
            loss = sum(made[number]["weights"].values())
            searcher.on_trial_complete(str(number), {"objective": loss, "curve": [loss] * 3})
    return made


def test_proposals_and_stopping_thresholds_do_not_depend_on_which_trial_ends_first():
    made = proposals(last_first=True)
    assert made == proposals(last_first=False)
    assert made[3]["thresholds"] == [np.inf] * 3
    known = [sum(config["weights"].values()) for config in made[:7]]
    assert made[10]["thresholds"] == [statistics.median(known)] * 3


def test_a_first_trial_outside_the_searched_range_is_run_as_given():
    assert (
        proposals(True, NetworkOptions(homophily_weight=0))[0]["weights"]["homophily_weight"] == 0
    )


def test_with_the_likelihood_the_shrinkage_is_searched():
    assert all(config["weights"].keys() == {"shrinkage"} for config in proposals(True, TRAITS))


def test_targets_replace_the_log_loss_as_the_objective():
    scores = {"log_loss": 0.6, "same_sex_mass": 0.99, "effective_friends": 15.0}
    search = TuneOptions(targets=Targets(same_sex_mass=0.9, effective_friends=10))
    assert search.objective(scores) == pytest.approx(0.1**2 + 0.5**2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TuneOptions(trials=-1), "trials must be at least 0, not -1"),
        (lambda: Targets(same_sex_mass=90), "same_sex_mass must be above 0 and at most 1, not 90"),
        (lambda: Targets(clustering=0), "clustering must be a number above 0, not 0"),
    ],
)
def test_bad_options_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
