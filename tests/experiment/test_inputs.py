import pandas as pd

from peersim.experiment.inputs import read_inputs
from tests.experiment.jobs import SMALL_DISTRICT, configure


def test_answers_are_freed_unless_a_later_step_names_them():
    inputs = read_inputs(configure(*SMALL_DISTRICT, "effects.strata=[self_female]"))
    before = inputs.cohort.students
    inputs.drop_answers()
    after = inputs.cohort.students

    assert [question.name for question in inputs.cohort.questions] == ["female"]
    assert all(name.startswith(("self_", "friends_")) for name in set(before) - set(after))
    pd.testing.assert_frame_equal(after, before[after.columns])
