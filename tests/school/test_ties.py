"""Previous ties in `assign` and `score`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from peersim import District, ListOptions, assign_classes, score_classes, simulate, train
from peersim.cli import app
from peersim.data.friendship import exposure_in_classes
from tests.network.builders import TRAITS, district
from tests.school.builders import EFFECT, FEATURES, ensemble

QUICK = ListOptions(effort=0.05, equity=0)
SCHOOL = simulate(District(schools=1, class_size=16, one_class_share=0, previous_year=True), seed=1)
ROSTER = SCHOOL.students[["student_id", "previous_class", *FEATURES]].round(3)
TIES = SCHOOL.previous_ties


@cache
def model():
    cohort = replace(district(previous_year=True, answers="names"), features=FEATURES)
    return train(cohort, replace(TRAITS, epochs=8)).model.with_effect(EFFECT)


def assign(roster=ROSTER, **keywords):
    return assign_classes(roster, **{"classes": 2, "model": model(), "options": QUICK} | keywords)


def assert_exposure_uses(lists, ties):
    labels = lists.table["class"].to_numpy()
    expected = exposure_in_classes(
        model().utility(ROSTER, ties), ROSTER["prior"].to_numpy(), labels
    )
    np.testing.assert_allclose(lists.pupils["exposure"], expected, atol=1e-6)


@pytest.mark.parametrize("keyword", ["previous_ties", "friends"])
def test_ties_reach_the_model_and_only_friends_become_wishes(keyword):
    lists = assign(**{keyword: TIES})
    assert_exposure_uses(lists, TIES)
    assert bool(len(lists.wishes)) == (keyword == "friends")
    classes, friends = lists.table.set_index("student_id")["class"], TIES.query("tie == 'friend'")
    kept = (friends["student_id"].map(classes) == friends["other_id"].map(classes)).sum()
    assert f"The lists keep {kept} of the {len(friends)} friendships" in " ".join(lists.findings)
    assert lists.flags.empty
    tied = len({*TIES["student_id"], *TIES["other_id"]})
    assert f"{tied} of {len(ROSTER)} pupils have some" in " ".join(lists.notes)


@pytest.mark.parametrize("header", ["previous_class", "Class", "Homeroom"])
def test_a_workbook_remembers_the_ties_and_the_previous_classes(tmp_path, header):
    left = pd.DataFrame(
        {"student_id": "gone", "other_id": ROSTER["student_id"][:3], "tie": "friend"}
    )
    ties = pd.concat([TIES, left, left.assign(student_id="far", other_id="away")[:1]])
    roster = ROSTER.rename(columns={"previous_class": header})
    assign(roster, previous_ties=ties).save(tmp_path / "lists.xlsx")

    scored = score_classes(tmp_path / "lists.xlsx", model=model(), roster=roster, swaps=0)

    order = pd.Index(scored.table["student_id"]).get_indexer(ROSTER["student_id"])
    tables = {name: getattr(scored, name).iloc[order] for name in ("table", "pupils")}
    assert_exposure_uses(replace(scored, **tables), ties)
    assert len(scored._record.ties) == len(ties) - 1


def test_the_command_takes_ties_by_name_and_never_overwrites_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {
        pupil: f"Ash {chr(65 + at // 9)}{'abcdefghi'[at % 9]}"
        for at, pupil in enumerate(ROSTER["student_id"])
    }
    ROSTER.assign(name=[*names.values()]).to_csv("roster.csv", index=False)
    TIES.replace(names).to_csv("ties.csv", index=False)
    model().save("model")
    command = "assign roster.csv --classes 2 --effort 0.05 --model model --previous-ties ties.csv"

    made = CliRunner().invoke(app, f"{command} --out lists.csv")
    refused = CliRunner().invoke(app, f"{command} --out ties.csv")

    assert f"of the {(TIES['tie'] == 'friend').sum()} friendships" in " ".join(made.output.split())
    assert refused.exit_code and "other_id" in (tmp_path / "ties.csv").read_text()


def test_lists_that_part_friends_get_a_warning():
    pairs = pd.DataFrame({"student_id": ROSTER["student_id"][:-1:2].array})
    pairs["other_id"] = ROSTER["student_id"][1::2].array
    for step, warned in ((1, True), (2, False)):
        lists = ROSTER.assign(**{"class": ROSTER.index // step % 2 + 1})
        warnings = score_classes(lists, model=model(), previous_ties=pairs, swaps=0).warnings
        assert any("keep fewer of the friendships" in each for each in warnings) == warned


def test_without_a_model_that_uses_them_the_summary_says_what_ties_do(refusal):
    assert "A friendship model would add" in " ".join(assign(model=None, friends=TIES).notes)
    assert "does not use previous ties" in " ".join(assign(model=ensemble(), friends=TIES).notes)
    assert "Previous ties are for a friendship model" in refusal(
        assign, model=None, previous_ties=TIES
    )
    assert "0 of 32 pupils have some" in " ".join(assign().notes)
