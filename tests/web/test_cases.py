"""Each of the schools' files in tests/cases is finished on the page, with its right result."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

import peersim
from tests.web.servers import CASES
from tests.web.staff import choose, click, download, fill, make, replace, settled

FILES = {"rules.csv": "Rules", "form.csv": "Friendship form"}


def answer(page, words):
    if (choice := page.get_by_role("button", name=re.compile(words, re.I))).count():
        choice.click()
        settled(page)


@pytest.fixture
def finish(page, tmp_path):
    """Goes from a case's files to the scored workbook. `then` makes the choices of step 3."""

    def finish(case, *, prior=None, balance=None, then=lambda: None, **settings):
        folder = CASES / case
        page.get_by_label("Choose a file with the roster").set_input_files(folder / "roster.csv")
        expect(page.get_by_role("button", name="Accept")).to_be_visible()
        if prior:
            choose(page, f"Read {prior} as", "Attainment")
        answer(page, "higher is better")
        finish.read = page.locator("main").inner_text()
        click(page, "Accept")
        for name, title in FILES.items():
            if (folder / name).exists():
                replace(page, title, name, (folder / name).read_bytes())
                answer(page, "Give the classes these names")
                click(page, "Accept")
        click(page, "Next: check the pupils")
        click(page, "Next: classes and rules")
        fill(page, "Number of classes", 4)
        if balance:
            click(page, balance, "checkbox")
        then()
        make(page, **settings)
        expect(page.get_by_text("No rule broken")).to_be_visible()
        return peersim.score_classes(download(page, tmp_path), swaps=0)

    return finish


def counts(lists, column):
    return set(pd.crosstab(lists.table["class"], lists.table[column]).to_numpy().flat)


def pupil_rules(lists):
    return lists.rules[lists.rules["pupils"].map(bool)]


def test_sex_in_other_languages(finish):
    lists = finish("sex-in-other-languages", Leeway_for_girls_and_boys=0)

    assert counts(lists, "Sexe") == {6} and '"G" is a boy' in finish.read


def test_gradebook_rows(finish):
    lists = finish("gradebook-rows", prior="Current Score")

    assert len(lists.table) == 48 and "2 rows left out" in finish.read


def test_leavers_and_staff(finish):
    assert len(finish("leavers-and-staff").table) == 44 and "4 rows left out" in finish.read


@pytest.mark.parametrize(
    ("case", "count"), [("rules-in-the-roster", 22), ("several-others-in-a-rule", 30)]
)
def test_rules_in_columns(finish, case, count):
    assert pupil_rules(finish(case))["kept"].tolist() == [True] * count


def test_numbered_groups(finish):
    lists = finish("numbered-groups", balance="Old class", Leeway_for_spread_columns=0.05)

    assert counts(lists, "Old class") == {2}


def test_birth_dates(finish):
    table = finish("birth-dates", balance="Born").table

    born = pd.to_datetime(table["Born"], dayfirst=True)
    days = (born - born.min()).dt.days
    assert (days.groupby(table["class"]).mean() - days.mean()).abs().max() <= 0.1 * days.std()


def test_tags_in_a_cell(finish):
    table = finish("tags-in-a-cell", balance="Needs").table

    totals = table["Needs"].fillna("").str.get_dummies("; ").drop(columns="", errors="ignore")
    totals = totals.groupby(table["class"]).sum()
    assert totals.shape == (4, 5) and (totals.max() - totals.min()).max() <= 1


@pytest.mark.parametrize("case", ["friendship-form", "form-sent-twice"])
def test_forms(finish, case):
    lists = finish(case)

    assert lists.wishes["met"].tolist() == [True] * 48 and (lists.pupils["wishes"] == 1).all()


def test_levels_in_words(finish):
    assert counts(finish("levels-in-words", prior="Reading"), "Reading") == {4}


def test_names_alone(finish, page):
    assert len(finish("names-alone").table) == 48 and "not balanced" in finish.read
    expect(page.locator(".card", has_text="Birch Finch (")).to_have_count(2)


def test_absent_marks(finish):
    lists = finish("absent-marks", prior="总分")

    assert len(lists.table) == 48 and '"缺考" counts as missing' in finish.read


def test_named_classes(finish):
    names = ["Red", "Blue", "Green", "Gold"]

    lists = finish("named-classes")

    placed = dict(zip(lists.table["Student ID"].astype(int), lists.table["class"], strict=True))
    assert lists.classes["class"].tolist() == sorted(names)
    for rule, pupil, other in pd.read_csv(CASES / "named-classes" / "rules.csv").to_numpy():
        assert (placed[pupil] in other) == (rule == "pin")


def test_apart_if_possible(finish, page):
    lists = finish("apart-if-possible")

    [pair] = lists.avoided[~lists.avoided["apart"]].itertuples()
    named = page.get_by_role("complementary").get_by_role("button", name=" and ").inner_text()
    assert all(name in pair.first + pair.second for name in named.split(" and "))


def test_caps(finish, page):
    def limit():
        fill(page, "Largest size", 11)
        fill(page, "Number of classes", 5)
        click(page, "Add a rule about a group")
        choose(page, "Group", "Support")
        choose(page, "Value of Support", "yes")
        fill(page, "At most", 2)
        click(page, "Save the rule")

    table = finish("caps", then=limit).table

    assert table["class"].value_counts().max() <= 11
    assert table["class"][table["Support"] == "yes"].value_counts().tolist() == [2] * 5
