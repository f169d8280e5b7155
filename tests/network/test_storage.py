import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from peersim.data.peer_effect import GroupEffect, PeerEffect
from peersim.errors import InputError
from peersim.network import load_model
from tests.network.builders import district, quick_model

STORED = Path(__file__).with_name("model_format_1")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "model")


def edit(folder, **changes):
    file = folder / "model.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def test_a_format_1_folder_still_gives_its_stored_utilities():
    model = load_model(STORED)
    expected = json.loads(STORED.with_suffix(".json").read_text())
    pupils = pd.DataFrame(expected["pupils"])
    for method in ("utility", "choosing_utility", "scoring_utilities"):
        np.testing.assert_allclose(getattr(model, method)(pupils), expected[method], atol=1e-8)
    assert (model.effect.beta, model.effect.ci_high, model.simulated) == (1.08, np.inf, True)


def test_a_format_2_folder_still_gives_its_stored_utilities_with_ties():
    stored = STORED.with_name("model_format_2")
    expected = json.loads(stored.with_suffix(".json").read_text())
    model, tables = load_model(stored), (expected["pupils"], expected["previous_ties"])
    utility = model.utility(*map(pd.DataFrame, tables))
    np.testing.assert_allclose(utility, expected["utility"], atol=1e-5)
    reading = load_model(f"{stored}_crowds").utility(*map(pd.DataFrame, tables))
    np.testing.assert_allclose(reading, expected["utility_with_crowds"], atol=1e-4)
    assert (model.effect.kind, load_model(STORED).effect.kind) == ("within_class", "headline")


def test_a_format_3_folder_still_says_what_it_measures_and_whom_it_was_trained_on():
    stored = STORED.with_name("model_format_3")
    model, expected = load_model(stored), json.loads(stored.with_suffix(".json").read_text())
    utility = model.utility(pd.DataFrame(expected["pupils"]))
    np.testing.assert_allclose(utility, expected["utility"], atol=1e-8)
    assert (model.effect.outcome, model.effect.direction) == ("days absent", -1)
    assert model.effect.reason_against == "luck in friends predicts who has no outcome"
    assert str(model.trained_on).startswith("155 pupils in 11 classes of 6 schools (simulated")


@pytest.mark.parametrize("name", ["model_format_1", "model_format_2"])
def test_an_older_folder_has_an_unnamed_outcome_of_which_more_is_better(name):
    model = load_model(STORED.with_name(name))
    assert (model.trained_on, model.effect.outcome, model.effect.direction) == (None, None, 1)


def test_a_saved_model_loads_back_whole(tmp_path):
    groups = (
        GroupEffect(column="female", label="girls", beta=1.0, value=1.0),
        GroupEffect(column="track", label="track 1", beta=0.5, value="1", ci_low=-np.inf),
    )
    effect = PeerEffect(beta=1.1, ci_low=-np.inf, ci_high=np.inf, groups=groups)
    model = replace(
        quick_model(members=2, scoring_members=11, epochs=1), warnings=("β?",), effect=effect
    )
    model.save(tmp_path)
    loaded, pupils = load_model(tmp_path), district().students[:30]
    np.testing.assert_array_equal(loaded.utility(pupils), model.utility(pupils))
    np.testing.assert_array_equal(loaded.scoring_utilities(pupils), model.scoring_utilities(pupils))
    described = ("effect", "warnings", "encoding", "makeup", "label", "simulated", "prior_scale")
    for name in (*described, "trained_on"):
        assert getattr(loaded, name) == getattr(model, name)
    json.loads((tmp_path / "model.json").read_bytes(), parse_constant=pytest.fail)


def test_saving_replaces_a_model_and_leaves_other_files(folder):
    (folder / "notes.txt").write_text("mine")
    quick_model().save(folder)
    assert load_model(folder).label == quick_model().label
    assert sorted(file.suffix for file in folder.iterdir()) == [".json", ".safetensors", ".txt"]


def test_using_a_model_needs_no_torch():
    script = (
        "import sys, pandas, peersim.network as network; model = network.load_model(sys.argv[1]);"
        "model.utility(pandas.DataFrame(dict.fromkeys(model.features, [None] * 3)));"
        "assert not {'torch', 'ray', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, STORED], check=True)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: edit(folder, format=4), "has model format 4.*Upgrade peersim"),
        (lambda folder: edit(folder, form="distance"), '"distance", which is unknown. Upgrade'),
        (lambda folder: edit(folder, form="peernn"), "not those of the form peernn"),
        (lambda folder: edit(folder, prior_scale="rank"), 'entry "prior_scale"'),
        (lambda folder: edit(folder, weights="../other.safetensors"), 'entry "weights"'),
        (lambda folder: edit(folder, encoding={"features": [], "inputs": []}), "do not belong"),
        (lambda folder: (folder / "model.json").write_text("[1"), "does not describe a peersim"),
        (lambda folder: next(folder.glob("weights*")).write_bytes(b"x"), "is damaged"),
        (lambda folder: next(folder.glob("weights*")).unlink(), "cannot be read"),
        (shutil.rmtree, "is not a model folder"),
    ],
)
def test_a_folder_that_cannot_be_used_is_refused(folder, damage, message):
    damage(folder)
    with pytest.raises(InputError, match=message):
        load_model(folder)


def test_giving_a_runs_output_folder_points_to_its_model(folder):
    with pytest.raises(InputError, match=r"Use .*model\.$"):
        load_model(folder.parent)
