"""The second model that goes with the paper's loss: it judges, and changes none of the paper's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from peersim import EffectsOptions, NetworkOptions, estimate_effects, evaluate, load_model, train
from peersim.school.prediction import digest_of
from tests.network.builders import TRAITS, district, quick_model

PUPILS = district().students[:20]


@cache
def papers(**changes):
    return train(district(), NetworkOptions(epochs=2, **changes)).model


def test_it_scores_as_a_traits_model_would_and_leaves_the_papers_utilities_alone():
    model, alone = papers(), papers(referee=False)

    np.testing.assert_array_equal(model.scoring_utilities(PUPILS), [quick_model().utility(PUPILS)])
    np.testing.assert_array_equal(model.utility(PUPILS), alone.utility(PUPILS))
    np.testing.assert_array_equal(model.choosing_utility(PUPILS), alone.utility(PUPILS))
    assert len(alone.scoring_utilities(PUPILS)) == 0


def test_the_within_class_estimate_is_the_referees_and_the_headline_the_papers():
    options = EffectsOptions(permutations=39, bootstrap_draws=39, lottery_draws=39)
    both, alone, traits = (
        estimate_effects(district(), options=options, model=model)
        for model in (papers(), papers(referee=False), quick_model())
    )

    assert both.headline.beta == alone.headline.beta != traits.headline.beta
    assert both.within_class.beta == traits.within_class.beta != alone.within_class.beta


def test_a_referee_that_tests_worse_than_its_model_or_than_chance_gets_a_warning():
    good, poor = quick_model(epochs=20), quick_model(epochs=1)
    blind = {name: 0 * weight for name, weight in good.choosing[0].items()}

    def tested(model, referee):
        return evaluate(replace(model, referee=referee), district(99))

    sound = tested(poor, good.choosing[0])
    [worse], [useless] = (tested(good, each).warnings for each in (poor.choosing[0], blind))

    assert sound.warnings == tested(good, good.choosing[0]).warnings == ()
    assert sound.metrics["referee_log_loss"] == evaluate(good, district(99)).metrics["log_loss"]
    assert "The referee is clearly worse than the model that it judges" in worse
    assert "The referee is no better than picking friends at random" in useless


def test_it_is_stored_with_the_model_and_a_workbook_would_notice_its_loss(tmp_path):
    papers().save(tmp_path)
    loaded = load_model(tmp_path)

    np.testing.assert_array_equal(*(one.scoring_utilities(PUPILS) for one in (loaded, papers())))
    assert digest_of(loaded) == digest_of(papers()) != digest_of(papers(referee=False))


@pytest.mark.parametrize("options", [TRAITS, NetworkOptions(scoring_members=1)])
def test_there_is_none_with_the_likelihood_or_with_scoring_members(options):
    assert train(district(), replace(options, epochs=1)).model.referee is None


def test_it_reads_previous_ties_if_the_model_does():
    cohort = district(previous_year=True)
    model, rows = train(cohort, NetworkOptions(epochs=2)).model, cohort.classes[0]
    tied, untied = map(model.scoring_utilities, (cohort.peers(rows), cohort.students.iloc[rows]))

    assert np.abs(tied - untied).max() > 0.01
