from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.data.friendship import friendship
from peersim.errors import InputError
from peersim.network import train
from peersim.network.encoding import fit_encoding
from peersim.network.utilities import pair_utility
from tests.network.builders import QUICK, district, quick_model, with_columns

PUPILS = district().students


@pytest.mark.parametrize("form", ["peernn", "traits", "hybrid"])
def test_a_pairs_utility_does_not_depend_on_the_other_pupils(form):
    model, rows = quick_model(form=form), [3, 300, 17, 251]
    whole = model.utility(PUPILS)
    np.testing.assert_allclose(model.utility(PUPILS.iloc[rows]), whole[np.ix_(rows, rows)])


def test_an_ensemble_averages_its_members_and_keeps_choosers_and_scorers_apart():
    model, pupils = quick_model(form="hybrid", members=3, scoring_members=2), PUPILS[:9]
    inputs = model.encoding.encode(pupils)
    each = np.array(
        [pair_utility(model.form, one, inputs, inputs) for one in model.choosing + model.scoring]
    )
    np.testing.assert_allclose(model.utility(pupils), each.mean(axis=0))
    np.testing.assert_allclose(model.choosing_utility(pupils), each[:3].mean(axis=0))
    np.testing.assert_allclose(model.scoring_utilities(pupils), each[3:])
    assert len(np.unique(each[:, 0, 1])) == 5
    assert (model.coefficients()["std_error"] > 0).all()


def test_exposure_weighs_classmates_priors_by_friendship():
    model, rows = quick_model(), district().classes[3]
    pupils = PUPILS.iloc[rows]
    expected = friendship(model.utility(pupils)) @ pupils["prior"]
    np.testing.assert_allclose(model.exposure(district())[rows], expected)


def test_a_single_model_chooses_with_its_whole_utility_and_has_no_scorers():
    model, pupils = quick_model(), PUPILS[:5]
    np.testing.assert_array_equal(model.choosing_utility(pupils), model.utility(pupils))
    assert model.scoring_utilities(pupils).shape == (0, 5, 5)


def test_the_coefficients_rebuild_the_utility_in_the_features_own_units():
    model, pupils = quick_model(), PUPILS[:6]
    centred = pupils[list(model.features)] - PUPILS[list(model.features)].mean()
    expected = np.zeros((6, 6))
    for term in model.coefficients().itertuples():
        friend = centred[term.friend].to_numpy()
        own = centred[term.own].to_numpy()[:, None] if term.own else 1
        expected += term.estimate * (abs(own - friend) if term.kind == "gap" else own * friend)
    np.testing.assert_allclose(model.utility(pupils), expected, atol=1e-9)
    assert quick_model(form="peernn").coefficients().empty


def test_a_missing_value_counts_as_the_training_average_and_is_counted():
    model, pupils = quick_model(), PUPILS[:4]
    missing, average = (
        pupils.assign(age=[value, value, 160, 170]) for value in (np.nan, PUPILS["age"].mean())
    )
    np.testing.assert_allclose(model.utility(missing), model.utility(average))
    assert model.encoding_notes(missing) == (
        '"age": 2 of 4 pupils with no value; the training average is used.',
    )
    assert model.encoding_notes(PUPILS) == ()


def test_a_wild_number_is_held_near_the_training_range_and_counted():
    model = quick_model()
    wild, wilder = (PUPILS[:3].assign(age=[age, 160, 170]) for age in (1680, 1e300))
    np.testing.assert_array_equal(model.utility(wild), model.utility(wilder))
    assert "1 of 3 pupils with a value far outside" in model.encoding_notes(wild)[0]


def test_unseen_and_rare_categories_count_as_unknown_and_are_not_stored():
    language = np.where(np.arange(len(PUPILS)) % 3, "Mandarin", "Wu").astype(object)
    language[0] = "Ainu"
    cohort = replace(with_columns(district(), language=language), features=("female", "language"))
    model = train(cohort, QUICK).model
    new = pd.DataFrame({"female": 1.0, "language": ["Wu", "Hakka", "Ainu", None]})
    assert model.categories == {"language": ("Mandarin", "Wu")}
    np.testing.assert_array_equal(model.encoding.encode(new)[1:, 1:], 0)
    missing, unseen = model.encoding_notes(new)
    assert "1 of 4 pupils with no value" in missing
    assert "2 of 4 pupils with a category too rare or absent in training" in unseen


def test_category_codes_match_whether_they_arrive_as_text_or_numbers():
    encoding = fit_encoding(pd.DataFrame({"track": ["1", "2", "x"] * 3}), ("track",))
    text, numbers = (pd.DataFrame({"track": each}) for each in (["1", "2", None], [1, 2, np.nan]))
    np.testing.assert_array_equal(encoding.encode(text), encoding.encode(numbers))


def test_being_missing_is_an_input_where_training_saw_it():
    encoding = fit_encoding(pd.DataFrame({"prior": [0.1, 0.5, 0.9, *[np.nan] * 3]}), ("prior",))
    assert [one.name for one in encoding.inputs] == ["prior", "prior is missing"]


@pytest.mark.parametrize(
    ("pupils", "message"),
    [
        (PUPILS.drop(columns=["age", "rural"]), r'needs the column\(s\) "age", "rural". Add them'),
        (PUPILS.assign(age="old"), 'Column "age": "old" is not a number'),
        (PUPILS.assign(age=np.inf), 'Column "age": "inf" is not a number'),
    ],
)
def test_a_frame_that_the_model_cannot_read_is_refused(pupils, message):
    with pytest.raises(InputError, match=message):
        quick_model().utility(pupils)


@pytest.mark.parametrize(
    ("values", "message"),
    [([np.nan] * 3, "is empty in the training classes"), (list("abc"), "no value of it is shared")],
)
def test_a_feature_that_can_teach_nothing_is_refused(values, message):
    with pytest.raises(InputError, match=f'The feature "x" .*{message}'):
        fit_encoding(pd.DataFrame({"x": values}), ("x",))


def test_no_training_class_is_unusual_but_a_class_of_top_girls_is():
    model = quick_model()
    assert not any(model.unusual(PUPILS.iloc[rows]) for rows in district().classes)
    found = " ".join(model.unusual(PUPILS[PUPILS["female"] == 1].nlargest(18, "prior")))
    assert 'the average of "female" is 1; the training classes had' in found
    assert 'the standard deviation of "prior"' in found
