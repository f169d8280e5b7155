import numpy as np
import pandas as pd
import pytest

from peersim import Cohort, InputError, NetworkOptions, load_model, train
from tests.experiment.jobs import configure, start_run

PUPILS = pd.DataFrame(
    {"student_id": list("abcd"), "school_id": "S", "class_id": "1", "female": [1, 1, 0, 0.0]}
).assign(prior=0.5)
TIES = pd.DataFrame(
    {"student_id": ["a", "b"], "other_id": ["c", "d"], "tie": ["friend", "conflict"]}
)


def test_an_assumed_models_utilities_are_the_stated_coefficients(tmp_path):
    options = NetworkOptions(assumed=True, same_sex=2, named=1.5, named_back=0.5, conflict=-1)
    train(Cohort(PUPILS, previous_ties=TIES), options).model.save(tmp_path)
    expected = np.array([[0, 0, -0.5, -2], [0, 0, -2, -3], [-1.5, -2, 0, 0], [-2, -2, 0, 0]])
    assert load_model(tmp_path).utility(PUPILS, TIES) == pytest.approx(expected)
    assert not train(Cohort(PUPILS), options).model.uses_ties


@pytest.mark.parametrize("overrides", [["network.same_sex=1"], ["network=assumed", "model=m"]])
def test_options_that_would_be_ignored_are_refused(overrides):
    with pytest.raises(InputError, match="network=assumed"):
        configure(*overrides)


def test_star_is_estimated_from_the_command_line_and_shows_no_effect(star, tmp_path):
    data = [f"data.students={star / 'students.csv'}", "data.prior_scale=score"]
    quick = ["effects=main", "effects.lottery_draws=99", "effects.permutations=39"]
    arguments = ["+experiment=effects", "network=assumed", "data=table", *data, *quick]
    start_run(tmp_path, *arguments, "data.controls=[female,free_lunch]", "output_dir=out").finish()
    found = pd.read_csv(tmp_path / "out" / "estimates.csv").set_index("spec").loc["within_class"]
    # A separate implementation gave −0.04, with a standard error of 0.11.
    assert [found["estimate"], found["std_error"]] == pytest.approx([-0.04, 0.11], abs=0.05)
    assert "was assumed, not learned" in (tmp_path / "out" / "report.html").read_text("utf-8")
