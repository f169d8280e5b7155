from dataclasses import replace

import pytest

from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from peersim.experiment.inputs import Inputs
from peersim.experiment.stages.given_effect import assumed_effect, check_direction
from tests.experiment.jobs import configure
from tests.school.builders import district, single_model


def inputs(*overrides, data, stored=False, has_outcome=True):
    cohort = replace(district(), outcome_name="days absent", lower_is_better=data)
    if not has_outcome:
        cohort = replace(cohort, students=cohort.students.drop(columns="outcome"))
    model = single_model().with_effect(PeerEffect(beta=1, lower_is_better=stored))
    return Inputs(configure(*overrides), cohort, "", model)


def test_an_assumed_beta_is_of_the_datas_outcome():
    effect = assumed_effect(inputs("beta=-2", data=True))
    assert (effect.beta, effect.outcome, effect.lower_is_better) == (-2, "days absent", True)


@pytest.mark.parametrize(("data", "has_outcome"), [(True, True), (False, True), (True, False)])
def test_a_stored_beta_of_the_other_direction_is_not_used(data, has_outcome):
    given = inputs(data=data, stored=not data, has_outcome=has_outcome)
    with pytest.raises(InputError, match=f"Set data.lower_is_better={str(not data).lower()}"):
        check_direction(given, uses_stored=True)
    assert "has its own β" in check_direction(given, uses_stored=False)[0]


def test_data_without_an_outcome_follows_the_model_and_says_so():
    given = inputs(data=False, stored=True, has_outcome=False)
    assert "follows the model" in check_direction(given, uses_stored=True)[0]
    assert check_direction(inputs(data=True, stored=True), uses_stored=True) == ()
