import json
from dataclasses import replace

import numpy as np
import pytest

from peersim.errors import InputError
from peersim.network import load_model, train
from peersim.network.forms import FORMS
from peersim.network.forms.definition import Form
from tests.network.builders import QUICK, district, quick_model

# Its weight has a name that `traits` uses too, with another meaning.
SQUARED_GAPS = Form(
    label="Squared gaps",
    initial_weights=lambda inputs, latent, rng: {"gap": np.zeros(inputs)},
    utility=lambda weights, pupils, friends: (
        (pupils[..., :, None, :] - friends[..., None, :, :]) ** 2 @ weights["gap"]
    ),
)


@pytest.mark.parametrize("ties", [False, True])
def test_a_registered_form_is_trained_saved_and_loaded_as_itself(ties, monkeypatch, tmp_path):
    monkeypatch.setitem(FORMS, "squared", SQUARED_GAPS)
    cohort = district(previous_year=ties)
    train(cohort, replace(QUICK, form="squared")).model.save(tmp_path)
    model = load_model(tmp_path)
    strangers = cohort.students[:6].assign(previous_class=None)
    inputs, gap = model.encoding.encode(strangers), model.choosing[0]["gap"]

    assert (model.form, model.uses_ties) == ("squared", ties)
    assert model.label.startswith("Squared gaps") and gap.any()
    assert set(model.coefficients()["kind"]) <= {"pair"}
    expected = [[gap @ (own - other) ** 2 for other in inputs] for own in inputs]
    np.testing.assert_allclose(model.utility(strangers), expected)


@pytest.mark.parametrize("form", ["peernn", "traits", "hybrid"])
def test_a_folder_of_format_2_gets_the_form_that_its_weights_have(form, tmp_path):
    model, file = quick_model(form=form), tmp_path / "model.json"
    model.save(tmp_path)
    stored = json.loads(file.read_text())
    assert stored.pop("form") == form
    file.write_text(json.dumps(stored | {"format": 2}))
    loaded, pupils = load_model(tmp_path), district().students[:9]

    assert loaded.form == form
    np.testing.assert_array_equal(loaded.utility(pupils), model.utility(pupils))


def test_weights_of_no_known_form_are_not_taken_for_a_hybrid():
    model = quick_model(form="hybrid")
    with pytest.raises(InputError, match="not those of the form peernn or traits or hybrid"):
        replace(model, form="", choosing=(model.choosing[0] | {"distance": np.ones(1)},))
