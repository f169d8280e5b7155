"""Describing an edited placement, the moves that would help it, and the model that judges them."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.school import ListOptions, assign_classes, score_classes
from peersim.school.assign import improve, make, open_year
from peersim.school.describe import describe
from peersim.school.facts.moves import best_moves
from peersim.school.lists import class_lists
from peersim.school.prediction import ModelOrigin
from peersim.school.workbook import model as finding
from tests.school.builders import EFFECT, ensemble, roster

RULES = pd.DataFrame(
    [("pin", "000", "Red"), ("apart", "000", "001"), ("wish", "002", "000"), ("avoid", "3", "4")],
    columns=["rule", "student_id", "other"],
).replace({"3": "003", "4": "004"})
QUICK = ListOptions(effort=0.1, threads=1)


@pytest.fixture(scope="module")
def made():
    year = open_year(
        roster(), classes=["Red", "Blue", "Gold"], model=ensemble(), rules=RULES, options=QUICK
    )
    return year, make(year)


def moving(placement, **labels):
    moved = placement.labels.copy()
    moved[[int(pupil[1:]) for pupil in labels]] = [*labels.values()]
    return placement.moved(moved)


def test_an_edit_that_changes_the_sizes_is_described_as_score_describes_its_workbook(
    made, tmp_path
):
    year, edited = made[0], moving(made[1], p1=0, p2=1, p9=0)
    facts = describe(year, edited)
    scored = score_classes(*class_lists(year, edited).save(tmp_path / "l.xlsx"), model=ensemble())

    assert {"size", "apart"} <= set(facts.broken["rule"]) and scored.gain == facts.gain
    for table in ("classes", "rules", "pupils", "balance"):
        pd.testing.assert_frame_equal(getattr(scored, table), getattr(facts, table))
    assert not any("balance was given up" in finding for finding in facts.findings)


def test_a_class_may_be_empty_in_the_middle_of_an_edit(made):
    facts = describe(made[0], made[1].moved(np.minimum(made[1].labels, 1)))
    assert facts.classes["pupils"].tolist() == [12, 24, 0] and np.isfinite(facts.gain.points)


def test_a_pupils_best_moves_change_what_they_say_and_the_first_restores_a_wish(made):
    year, (other, *_) = made[0], np.setdiff1d(np.flatnonzero(made[1].labels == 1), range(5))
    edited = moving(made[1], p2=1, **{f"p{other}": 0})
    before, moves = describe(year, edited), best_moves(year, edited, 2)

    assert (moves[0].to_class, moves[0].changes.wishes, moves[0].changes.breaks) == (0, 1, ())
    assert sum(move.partner is None for move in moves) == 2
    for to_class, other, changes in moves:
        partner = {} if other is None else {f"p{other}": 1}
        after = describe(year, moving(edited, p2=to_class, **partner))
        assert changes.gain == pytest.approx(after.gain.points - before.gain.points)
        assert len(changes.breaks) - len(changes.mends) == len(after.broken) - len(before.broken)


def test_improving_mends_the_rules_and_moves_nobody_who_is_locked(made):
    year, edited = made[0], moving(made[1], p1=0)
    locked = (np.arange(36) % 2 == 0) & (edited.labels != 0)
    better = improve(year, edited, locked)

    assert describe(year, better).broken.empty
    assert (better.labels[locked] == edited.labels[locked]).all()


@pytest.mark.parametrize("equity", [0, 1])
def test_each_suggested_swap_raises_the_reported_gain_by_what_it_says(equity):
    table, options = (
        roster().assign(**{"class": np.arange(36) % 3}),
        ListOptions(equity=equity, sex_tolerance=None),
    )
    scored = score_classes(table, model=ensemble(), options=options, swaps=3)
    gain = scored.gain.points

    assert len(scored.swaps) == 3
    for swap in scored.swaps.itertuples():
        table.loc[[int(swap.first_id), int(swap.second_id)], "class"] = (
            swap.second_class,
            swap.first_class,
        )
        now = score_classes(table, model=ensemble(), options=options, swaps=0).gain.points
        assert now - gain == pytest.approx(swap.gain) and swap.gain >= 0.0001 * EFFECT.outcome_sd
        gain = now


def test_no_swap_is_suggested_for_a_gain_too_small_to_show():
    table = roster().assign(**{"class": np.arange(36) % 3})
    scored = score_classes(
        table, model=ensemble(), options=ListOptions(beta=1e-4, sex_tolerance=None)
    )
    assert scored.swaps.empty and scored.findings[-1] == "No single swap would help."


@pytest.fixture
def workbook(tmp_path):
    ensemble().save(tmp_path / "run/model")
    lists = assign_classes(roster(), classes=3, model=tmp_path / "run/model", options=QUICK)
    return lists.gain, *lists.save(tmp_path / "lists.xlsx")


def test_score_finds_the_model_where_it_was_or_beside_the_workbook(workbook, tmp_path):
    gain, path = workbook
    assert score_classes(path).gain == gain
    (tmp_path / "new").mkdir()
    shutil.move(tmp_path / "run/model", tmp_path / "new")
    assert score_classes(shutil.move(path, tmp_path / "new")).gain == gain


def test_a_model_that_was_changed_is_not_taken_for_the_old_one_even_in_a_copy(workbook, tmp_path):
    ensemble().with_effect(replace(EFFECT, beta=1.9)).save(tmp_path / "run/model")
    scored = score_classes(workbook[1])

    for result in (scored, score_classes(*scored.save(tmp_path / "copy.xlsx"))):
        assert result.gain is None and "made with a friendship model" in result.warnings[0]
    assert (
        "made with another model"
        in score_classes(workbook[1], model=tmp_path / "run/model").notes[0]
    )


@pytest.mark.parametrize("folder", [r"\\server\share\model", "//server/share/model"])
def test_a_workbook_cannot_send_score_to_another_computer(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(finding, "load_model", pytest.fail)
    assert finding.find_model(ModelOrigin("0", folder), tmp_path / "lists.xlsx") is None
