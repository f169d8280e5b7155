"""Lists seek a gain only where the model's study supports it, and in the outcome's direction."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import peersim
from peersim.data.friendship import exposure_in_classes
from peersim.school import ListOptions, assign_classes, score_classes
from tests.school.builders import EFFECT, FEATURES, district, ensemble, roster
from tests.school.builders import peersim as command
from tests.school.test_assigning import RULES, assign
from tests.school.workbooks import all_text

UNSURE = replace(EFFECT, beta=-0.15, ci_low=-0.81, ci_high=0.51)
ABSENCE = replace(
    EFFECT, beta=-1.2, ci_low=-2.0, ci_high=-0.4, outcome="days absent", lower_is_better=True
)
STORED = Path(__file__).parents[1] / "network"


def said(lists):
    return " ".join([*lists.findings, *lists.warnings, *lists.notes])


@pytest.mark.parametrize(
    ("effect", "reason"),
    [
        (UNSURE, "cannot be told from zero"),
        (replace(EFFECT, ci_low=None, ci_high=None), "too few schools"),
        (replace(EFFECT, objection="the unlucky left"), "because the unlucky left."),
        (replace(ABSENCE, lower_is_better=False), "did worse"),
        (replace(EFFECT, lower_is_better=True), "did worse"),
        (None, "no peer effect"),
    ],
)
def test_without_evidence_the_lists_are_those_made_without_a_model(effect, reason):
    lists = assign(model=ensemble().with_effect(effect), rules=RULES)
    pd.testing.assert_frame_equal(lists.table, assign(rules=RULES).table)
    assert lists.gain is lists.groups is lists.spread is None
    [sentence] = [finding for finding in lists.findings if "gain" in finding]
    assert sentence.startswith("peersim seeks balanced classes") and reason in sentence


def test_without_evidence_no_swap_is_suggested_for_gain():
    table = roster().assign(**{"class": np.arange(36) % 3})
    options = ListOptions(sex_tolerance=None)
    assert len(score_classes(table, model=ensemble(), options=options).swaps)
    scored = score_classes(table, model=ensemble().with_effect(UNSURE), options=options)
    assert scored.swaps.empty and scored.gain is None


def test_aims_that_need_a_gain_are_named_as_unused():
    model = ensemble().with_effect(UNSURE)
    lists = assign(model=model, frontier=True, floor=0.3, protect_lowest=True)
    assert lists.frontier is None and not lists.alternatives
    warnings = " ".join(lists.warnings)
    assert "No frontier was made" in warnings
    assert 'not used: "floor", "protect lowest"' in warnings


def test_a_workbook_remembers_its_unused_model_and_beta_overrules_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ensemble().with_effect(UNSURE).save("model")
    roster().to_csv("roster.csv", index=False)
    made = command("assign", "roster.csv", "--classes", 3, "--model", "model", "--out", "l.xlsx")
    for text in (made, command("score", "l.xlsx")):
        assert "predicts no gain, because the effect of friends cannot be told from zero" in text
        assert "Predicted gain" not in text and "not at hand" not in text and "--beta" in text
    overruled = command("score", "l.xlsx", "--beta", 1)
    assert "Predicted gain" in overruled and "own study does not support regrouping" in overruled


@pytest.mark.parametrize(("low", "seeks_gain"), [(0.1, True), (-0.1, False)])
def test_an_older_folder_is_judged_by_its_stored_interval(tmp_path, low, seeks_gain):
    old = json.loads((STORED / "model_format_1/model.json").read_text())
    old["effect"]["ci_low"] = low
    (tmp_path / "model.json").write_text(json.dumps(old))
    (tmp_path / old["weights"]).write_bytes(
        (STORED / "model_format_1" / old["weights"]).read_bytes()
    )
    pupils = pd.DataFrame(json.loads((STORED / "model_format_1.json").read_text())["pupils"])
    pupils = pd.concat([pupils] * 4, ignore_index=True)
    lists = assign(pupils.assign(student_id=pupils.index), classes=2, model=tmp_path)
    assert (lists.gain is not None) == seeks_gain
    assert "does not record whom it was trained on" in said(lists)


def test_days_absent_are_lowered_just_as_marks_are_raised():
    marks = assign(model=ensemble(), protect_lowest=True)
    absence = assign(model=ensemble().with_effect(ABSENCE), protect_lowest=True)
    pd.testing.assert_frame_equal(absence.table, marks.table)
    pd.testing.assert_frame_equal(absence.groups, marks.groups)
    assert ABSENCE.beta * absence.groups["exposure_gain"][0] < 0 < absence.gain.points
    assert 'A gain is a fall in "days absent", where lower is better.' in absence.findings


def test_a_study_of_days_absent_hands_its_direction_to_the_school(tmp_path):
    marks = peersim.simulate(peersim.District(answers="names"))
    study = replace(
        marks,
        students=marks.students.assign(outcome=10 - marks.students["outcome"]),
        features=FEATURES,
        outcome_name="days absent",
        lower_is_better=True,
    )
    model = peersim.train(study, peersim.NetworkOptions(form="traits", loss="likelihood")).model
    model.with_effect(peersim.estimate_effects(study, model=model).effect).save(tmp_path)
    lists = assign(model=tmp_path, equity=0)
    assert lists.groups["exposure_gain"][0] > 0 and lists.gain.points > 0
    assert 'A gain is a fall in "days absent"' in said(lists)


@pytest.mark.parametrize(("beta", "verb"), [(-2, "lower"), (2, "raise")])
def test_an_assumed_beta_keeps_the_outcome_and_its_direction(beta, verb):
    lists = assign(model=ensemble().with_effect(ABSENCE), beta=beta, equity=0)
    assert beta * lists.groups["exposure_gain"][0] < 0 < lists.gain.points
    assert f'β = {beta} means that stronger friends {verb} "days absent"' in said(lists)


@pytest.mark.parametrize("effect", [ABSENCE, replace(ABSENCE, ci_high=1.0)])
def test_the_summary_names_the_outcome_and_whom_the_model_was_trained_on(effect, tmp_path):
    lists, pupils = assign(model=ensemble().with_effect(effect)), district().students
    classes = len(pupils.groupby(["school_id", "class_id"]))
    workbook = all_text(openpyxl.load_workbook(lists.save(tmp_path / "lists.xlsx")[0]))
    for text in (" ".join(repr(lists).split()), workbook):
        assert f"trained on {len(pupils)} pupils in {classes} classes of 6 schools (simul" in text
        assert 'outcome is the column "days absent", and lower is better' in text


def test_a_borrowed_model_leaves_stars_lowest_quarter_no_worse_off_than_chance(
    spain, star, tmp_path
):
    def read(folder, **options):
        options |= {"students": str(folder / "students.csv"), "prior_scale": "score"}
        return peersim.load_cohort(peersim.DataOptions(source="table", **options))

    friends = read(spain, nominations=str(spain / "nominations.csv"), columns={"prior": "crt"})
    friends = replace(friends, features=("female", "prior"))
    model = peersim.train(friends, peersim.NetworkOptions(form="traits", loss="likelihood")).model
    study = read(star)
    model.with_effect(peersim.estimate_effects(study, model=model).effect).save(tmp_path)
    assert str(spain) not in (tmp_path / "model.json").read_text()
    known = study.students.dropna(subset=["female", "prior"])
    school = known[known["school_id"] == known["school_id"].mode()[0]]
    pupils = school[["student_id", "female", "prior"]].reset_index(drop=True)

    lists = assign_classes(pupils, classes=4, model=tmp_path, options=ListOptions(threads=1))

    assert lists.gain is None and "cannot be told from zero" in said(lists)
    assert "238 pupils in 10 classes of 2 schools (the student table students.csv" in said(lists)
    utility, prior = model.utility(pupils), pupils["prior"].to_numpy()
    lowest = prior <= np.quantile(prior, 0.25)

    def exposure_of_lowest(labels):
        return exposure_in_classes(utility, prior, labels)[lowest].mean()

    rng = np.random.default_rng(0)
    sizes = np.arange(len(pupils)) % 4
    chance = [exposure_of_lowest(rng.permutation(sizes)) for _ in range(200)]
    assert exposure_of_lowest(lists.table["class"].to_numpy()) >= np.mean(chance)


def test_a_failed_test_of_linearity_is_stored_and_warns_beside_the_gain(tmp_path):
    ensemble().with_effect(replace(EFFECT, linearity_p=0.01)).save(tmp_path / "model")
    curved = peersim.load_model(tmp_path / "model")
    for assumed in ({}, {"beta": 1.0}):
        assert "test of linearity" in " ".join(assign(model=curved, **assumed).warnings)
    straight = ensemble().with_effect(replace(EFFECT, linearity_p=0.4))
    assert "linearity" not in said(assign(model=straight))
