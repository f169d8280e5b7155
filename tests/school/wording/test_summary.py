"""What the summary tells staff, checked against the lists themselves."""

import numpy as np
import pandas as pd
import pytest

from peersim.school import ListOptions, assign_classes
from tests.school.builders import ensemble, roster


def year(size=24):
    at = np.arange(size)
    return pd.DataFrame(
        {
            "Student ID": [f"S{n:02d}" for n in at],
            "First name": [f"Kim{chr(97 + n % 26)}" for n in at],
            "Last name": "Lee",
            "Sex": np.where(at % 2, "F", "M"),
            "Maths": 40 + 2 * at,
            "House": np.array(["Oak", "Elm", "Ash"])[at % 3],
            "Email": [f"kim{n}@example.invalid" for n in at],
        }
    )


def assign(pupils, rules=(), classes=2, **options):
    chosen = {"columns": {"prior": "Maths"}, "prior_scale": "score", "effort": 0.3} | options
    table = pd.DataFrame(rules, columns=["rule", "student_id", "other"]) if rules else None
    return assign_classes(pupils, classes=classes, rules=table, options=ListOptions(**chosen))


def said(lists):
    return " ".join(repr(lists).split())


def ring(pupils):
    return [
        ("wish", f"S{a:02d}", f"S{b:02d}") for a, b in zip(pupils, np.roll(pupils, 1), strict=True)
    ]


def test_balance_by_class_is_that_of_the_lists_in_the_schools_own_marks():
    lists = assign(year(), ring(range(7)), classes=["Red", "Blue", "Gold"], balance=["House"])
    table, balance = lists.table, lists.balance.set_index(["column", "class"]).sort_index()

    houses = balance.loc["House"].set_index("level", append=True)["value"]
    assert houses[houses > 0].to_dict() == table.groupby(["class", "House"]).size().to_dict()
    means = balance.loc["Maths"].query("level.isna()")["value"]
    assert means.to_dict() == pytest.approx(table.groupby("class")["Maths"].mean().to_dict())
    assert "Maths: mean " + " ".join(
        f"{means[name]:.2f}" for name in ("Red", "Blue", "Gold")
    ) in said(lists)


def test_each_of_several_subjects_is_shown_in_its_own_marks_or_levels():
    pupils = year().assign(Reading=np.array(["WTS", "EXS", "EXS", "GDS"])[np.arange(24) % 4])
    lists = assign(pupils, columns={"prior": "Maths+Reading"})

    means = lists.table.groupby("class")["Maths"].mean()
    assert f"Maths: mean {means[1]:.2f} {means[2]:.2f}" in said(lists)
    assert "Reading: WTS 3 3 Reading: EXS 6 6 Reading: GDS 3 3" in said(lists)


def test_the_quarters_of_several_subjects_are_not_put_down_to_the_first():
    lists = assign(year().assign(Art=np.arange(24) * 7 % 24), columns={"prior": "Maths+Art"})

    assert "prior: lowest quarter" in said(lists) and "Maths: lowest" not in said(lists)


def test_with_many_classes_the_summary_gives_the_extremes_and_the_workbook_all(tmp_path):
    lists = assign(year(60), classes=10, balance=["House"])

    assert "House: Oak 2 2" in said(lists)
    sheet = pd.read_excel(*lists.save(tmp_path / "l.xlsx"), "Balance", header=1, engine="calamine")
    assert sheet["Class"].tolist() == [*range(1, 11)] and (sheet["House: Oak"] == 2).all()


def test_wishes_that_sort_pupils_by_marks_are_said_to_and_the_advice_undoes_it():
    wishes = ring(range(12)) + ring(range(12, 24))
    lists = assign(year(), wishes)

    assert lists.wish_share == 1
    # The lower half has the marks 40 to 62, the upper 64 to 86, and their SD is 13.8.
    assert (
        'for wishes. The classes\' mean "Maths" runs from 51.00 to 75.00 (a gap of 1.7 SD)'
        in said(lists)
    )
    assert 'To put balance first, add balance="Maths"' in said(lists)
    assert (
        np.ptp(assign(year(), wishes, balance=["Maths"]).table.groupby("class")["Maths"].mean())
        < 4.1
    )


def test_wishes_that_cost_nothing_are_said_to():
    assert "No balance was given up for wishes" in said(assign(year(), ring([0, 23])))


def test_a_model_that_unbalances_the_sexes_is_said_to():
    options = ListOptions(effort=0.2, sex_tolerance=None, beta_by="female", equity=0)
    lists = assign_classes(roster(), classes=3, model=ensemble(), options=options)
    girls = lists.table.groupby("class")["female"].sum()

    assert np.ptp(girls) > 1
    assert f"predicted gain. Classes have {girls.min():.0f} to {girls.max():.0f} girls" in said(
        lists
    )


def test_each_pupils_friends_are_listed_by_name_with_those_who_have_none_first(tmp_path):
    rules = [("wish", "S00", "S01"), ("wish", "S00", "S02"), ("wish", "S03", "S02")]
    rules += [("pin", "S00", "1"), ("pin", "S01", "1"), ("pin", "S02", "2"), ("pin", "S03", "1")]
    (path,) = assign(year(), rules).save(tmp_path / "lists.xlsx")

    sheet = pd.read_excel(path, "Wishes", header=1, engine="calamine", na_filter=False)
    assert sheet[:2].values.tolist() == [
        ["S03 (Kimd Lee)", 1, 0, "", "S02 (Kimc Lee) in 2"],
        ["S00 (Kima Lee)", 1, 1, "S01 (Kimb Lee)", "S02 (Kimc Lee) in 2"],
    ]


def test_the_summary_names_what_was_not_balanced_each_columns_use_and_who_was_left_out():
    pupils = year().assign(Status=["left"] + ["active"] * 23, Support=["yes", "", "", ""] * 6)
    lists = assign(pupils.drop(columns="Sex"), at_most=["Support:3"])

    assert 'Not balanced: sex, which no column gives; the column "House" (' in said(lists)
    uses = lists.columns.set_index("column")["use"]
    assert list(uses.index) == [header for header in pupils if header != "Sex"]
    assert "not used" in uses["Email"] and 'At most 3 with "yes"' in uses["Support"]
    assert lists.left_out[["student_id", "name"]].values.tolist() == [["S00", "Kima Lee"]]
    assert "Kima Lee" in lists.warnings[0] and lists.table.index.tolist() == [*range(1, 24)]
    assert "Girls" not in said(lists) and lists.flags.empty


def test_levels_stay_evenly_spread_when_wishes_pull_against_them():
    pupils = year().assign(Maths=["below"] * 8 + ["expected"] * 8 + ["above"] * 8)
    lists = assign(pupils, ring(range(8)), prior_scale=None)

    assert (pd.crosstab(lists.table["Maths"], lists.table["class"]) == 4).all(axis=None)
    assert "Maths: below 4 4 Maths: expected 4 4 Maths: above 4 4" in said(lists)
