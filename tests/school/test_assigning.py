from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

from benchmarks.school_spain import year_group
from peersim.assign import random_labels
from peersim.data.friendship import exposure_in_classes
from peersim.errors import InputError
from peersim.school import ListOptions, assign_classes, score_classes
from tests.school.builders import ensemble, roster, single_model
from tests.school.workbooks import all_text

RULES = pd.DataFrame(
    [
        ("apart", "000", "001"),
        ("together", "002", "003"),
        ("together", "003", "004"),
        ("pin", "005", "3"),
        ("wish", "006", "007"),
        ("wish", "000", "001"),
    ],
    columns=["rule", "student_id", "other"],
)


def assign(pupils=None, classes=3, model=None, rules=None, frontier=False, **options):
    return assign_classes(
        roster() if pupils is None else pupils,
        classes=classes,
        model=model,
        rules=rules,
        frontier=frontier,
        options=ListOptions(effort=0.2, threads=1, **options),
    )


def group_gain(lists, group):
    return lists.groups.set_index("group")["gain"][group]


@pytest.mark.parametrize("with_model", [False, True])
def test_all_rules_hold_at_once(with_model):
    model = ensemble() if with_model else None
    lists = assign(classes=[10, 12, 14], model=model, rules=RULES, balance=["support"])
    placed = lists.table["class"]
    assert placed.value_counts().sort_index().tolist() == [10, 12, 14]
    assert placed[0] != placed[1] and placed[2] == placed[3] == placed[4] and placed[5] == 3
    assert placed[lists.table["support"] == "yes"].value_counts().between(1, 3).all()
    assert placed[6] == placed[7] and lists.wish_share == 0.5
    assert lists.wishes.query("not met")["student_id"].tolist() == ["000"]
    assert lists.broken.empty
    assert ("No peer effect was predicted" in repr(lists)) == (lists.gain is None) != with_model


def test_a_dataframe_comes_back_as_it_was_with_a_class_column():
    pupils = roster().set_index("student_id").astype({"local": "Int64", "support": "category"})
    table = assign(pupils).table
    pd.testing.assert_frame_equal(table.drop(columns="class"), pupils)
    assert sorted(table["class"].unique()) == [1, 2, 3]


def test_the_gain_is_that_of_the_held_back_members_over_random_classes():
    pupils, lists = roster(), assign(model=ensemble(), equity=0)
    prior, members = pupils["prior"].to_numpy(), ensemble().scoring_utilities(pupils)

    def mean_exposure(labels):
        return np.mean([exposure_in_classes(utility, prior, labels) for utility in members])

    random = random_labels(len(pupils), classes=3, female=pupils["female"], count=300, seed=5)
    change = mean_exposure(lists.table["class"].to_numpy()) - np.mean([*map(mean_exposure, random)])
    assert change > 0.005
    assert lists.gain.sds == pytest.approx(1.2 * change / 0.8, rel=0.15)
    assert lists.gain.low < lists.gain.points * 0.4 / 1.2
    assert lists.gain.high > lists.gain.points * 2.0 / 1.2


def test_pupils_with_missing_values_are_placed_and_flagged():
    pupils = roster().assign(sen=lambda frame: np.where(frame.index < 3, "Y", ""))
    pupils.loc[[1, 2, 3], "prior"] = pupils.loc[3, "female"] = pupils.loc[9, "local"] = np.nan
    lists = assign(pupils, model=ensemble(), balance=["sen"])
    missing = {"001": "prior", "002": "prior", "003": "female, prior", "009": "local"}
    assert lists.flags.set_index("student_id")["missing"].to_dict() == missing
    assert sorted(lists.table["class"][[1, 2, 3]]) == sorted(lists.table["class"][:3]) == [1, 2, 3]


def test_spreading_unknown_priors_gives_way_to_the_schools_own_rules():
    pupils = roster()
    pupils.loc[[2, 3, 4], "prior"] = np.nan
    lists = assign(pupils, model=ensemble(), rules=RULES)
    assert lists.table["class"][[2, 3, 4]].nunique() == 1 and lists.broken.empty


def test_contradictory_rules_are_refused_with_names_and_rows(tmp_path):
    pupils = roster().assign(Name=lambda frame: "Kim " + frame["student_id"])
    (tmp_path / "rules.csv").write_text("rule,student_id,other\ntogether,001,002\napart,002,001\n")
    with pytest.raises(InputError, match=r"(?s)001 \(Kim 001\).*row [23].*row [23]"):
        assign(pupils, rules=tmp_path / "rules.csv")


def test_a_given_beta_of_either_sign_replaces_the_models():
    lists = assign(model=ensemble(), beta=-2, equity=0)
    assert lists.groups["exposure_gain"][0] < 0 < lists.gain.points
    assert lists.gain.low is None and "β = -2 was assumed" in " ".join(lists.warnings)
    assert "nothing to optimise" in assign(model=ensemble(), beta=0).findings[-1]


def test_with_a_beta_for_each_sex_the_search_serves_each():
    groups = assign(model=ensemble(), beta_by="female", equity=0).groups.set_index("group")
    assert groups["exposure_gain"]["boys"] < 0 < groups["exposure_gain"]["girls"]


def test_a_group_named_in_the_files_own_words_is_protected():
    pupils, model = roster(), single_model()
    labels = assign(model=model, equity=0).table["class"].to_numpy()
    exposure = exposure_in_classes(model.utility(pupils), pupils["prior"].to_numpy(), labels)
    pupils["band"] = np.where(exposure <= np.sort(exposure)[5], "F", "T")
    options = ListOptions(protect=["band=F"])
    unprotected = score_classes(
        pupils.assign(**{"class": labels + 1}), model=model, options=options
    )
    assert group_gain(unprotected, "protected: band=F") < 0
    assert any("Safeguard not met" in warning for warning in unprotected.warnings)
    protected = assign(pupils, model=model, equity=0, protect=["band=F"])
    assert group_gain(protected, "protected: band=F") > -0.005
    assert not any("Safeguard not met" in warning for warning in protected.warnings)


def test_a_group_of_the_sex_column_is_the_one_that_the_file_means():
    pupils = roster().assign(sex=lambda frame: np.where(frame.pop("female") == 1, "F", "M"))
    lists = assign(pupils, model=ensemble(), protect=["sex=F"])
    assert group_gain(lists, "protected: sex=F") == group_gain(lists, "girls")


def test_a_floor_out_of_reach_is_the_first_warning():
    assert "below the floor of 0.99" in assign(model=ensemble(), floor=0.99).warnings[0]


def test_each_point_of_the_frontier_is_saved_with_its_own_weight(tmp_path):
    lists = assign(model=single_model(), frontier=[2, 0])
    assert lists.frontier["gain"].is_monotonic_decreasing
    assert lists.frontier["spread"][1] < lists.frontier["spread"][0]
    main, *points = lists.save(tmp_path / "lists.xlsx")
    assert [path.name for path in points] == ["lists-equity-0.xlsx", "lists-equity-2.xlsx"]
    assert "Frontier" in openpyxl.load_workbook(main).sheetnames
    for path, point in zip(points, lists.frontier.itertuples(), strict=True):
        assert score_classes(path, model=single_model()).gain.points == pytest.approx(point.gain)


def test_a_simulated_or_doubtful_model_is_said_so_in_the_summary_and_the_workbook(tmp_path):
    lists = assign(model=replace(single_model(), warnings=("It is no better than uniform.",)))
    book = openpyxl.load_workbook(*lists.save(tmp_path / "lists.xlsx"))
    for text in (" ".join(repr(lists).split()), all_text(book)):
        assert "trained on simulated data" in text and "no better than uniform" in text
        assert "the same model that chose the lists" in text


def test_a_class_unlike_those_of_training_is_flagged():
    lists = assign(roster(classes=2, size=40), classes=2, model=ensemble())
    assert lists.classes["unusual"].str.contains("the number of pupils is 40").all()
    assert "2 of the 2 classes" in lists.warnings[-1]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"prior_scale": "raw"}, {}, 'trained on raw prior scores.*prior_scale="raw"'),
        ({"prior_scale": "raw"}, {"prior_scale": "score"}, "trained on raw prior scores"),
        ({}, {"prior_scale": "raw"}, 'trained on quantiles.*prior_scale="score"'),
        ({}, {"beta_by": "local"}, 'no estimate of β for subgroups of "local"'),
        ({}, {"protect": ["support=maybe"]}, 'No pupil is in the group.*"yes", "no"'),
        ({}, {"balance": ["height"]}, 'there is no column "height"'),
        ({}, {"beta": 1, "beta_by": "female"}, "not both"),
        ({}, {"equity": -1}, "equity must be a finite number of 0 or more, not -1"),
        (None, {"protect_lowest": True}, "Without a friendship model.*protect_lowest"),
        (None, {"frontier": True}, "Without a friendship model.*frontier"),
    ],
)
def test_what_does_not_fit_the_model_is_refused(changes, options, message):
    with pytest.raises(InputError, match=message):
        assign(model=None if changes is None else replace(ensemble(), **changes), **options)


def test_a_real_year_group_keeps_every_conflict_apart_and_beats_its_own_classes_on_wishes(spain):
    pupils, rules = year_group(spain)
    lists = assign(pupils, 5, rules=rules, columns={"prior": "crt"}, prior_scale="score")

    def shared(column):
        placed = lists.table.set_index("student_id")[column]
        return rules.assign(same=rules["student_id"].map(placed) == rules["other"].map(placed))

    def wish_share(column):
        return shared(column).query("rule == 'wish'").groupby("student_id")["same"].any().mean()

    assert sorted(lists.table["class"].value_counts()) == [27, 27, 27, 28, 28]
    assert not shared("class").query("rule == 'apart'")["same"].any()
    assert lists.wish_share == pytest.approx(wish_share("class"))
    assert lists.wish_share > wish_share("class_id")
    assert f'"class_id") meet a wish for {wish_share("class_id"):.0%}' in lists.findings[2]


def test_a_pupil_without_exposure_is_named_in_a_warning():
    options = ListOptions(effort=0.1, sex_tolerance=None, protect_lowest=True)
    lists = assign_classes(roster(), classes=[1, 35], model=ensemble(), options=options)
    (alone,) = lists.table["student_id"][lists.table["class"] == 1]
    assert any(f'no exposure, for "{alone}"' in warning for warning in lists.warnings)
    assert not any("mistyped" in warning for warning in lists.warnings)


def test_frontier_weights_that_would_share_a_file_are_refused(tmp_path):
    weights, options = [0.1234561, 0.1234562], ListOptions(effort=0.01)
    lists = assign_classes(roster(), classes=2, model=ensemble(), options=options, frontier=weights)
    with pytest.raises(InputError, match="would share a file"):
        lists.save(tmp_path / "lists.csv")
    assert not list(tmp_path.iterdir())
