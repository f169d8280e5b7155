"""Labels, dates, tags and negative numbers, in a roster and among a model's features."""

from datetime import date

import numpy as np
import pytest

from peersim import InputError, NetworkOptions, train
from peersim.importing.options import RosterOptions
from tests.importing.builders import load, read_roster, text_of
from tests.school.builders import district


@pytest.fixture
def column(write):
    def column(header, cells, **options):
        rows = [["id", "sex", header], *([f"P{at}", "F", cell] for at, cell in enumerate(cells))]
        roster = read_roster(write(text_of(rows)), features=[header], **options)
        return roster.columns[2].kind, roster.values(roster.features[0]).tolist(), roster

    return column


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        *((header, "label") for header in ("Old class", "Feeder school", "School no.", "Form")),
        *((header, "label") for header in ("Reading group", "Last year's teacher", "Grundschule")),
        *((header, "label") for header in ("École d'origine", "Lesegruppe", "原班级", "Klasa")),
        *((header, "number") for header in ("Class size", "Rank in class", "Years at school")),
        *((header, "number") for header in ("teacher_experience", "Absences", "School years")),
    ],
)
def test_whole_numbers_are_labels_under_a_header_that_names_groups(column, header, kind):
    assert column(header, [str(at % 7 + 1) for at in range(21)])[0] == kind


def test_recurring_whole_numbers_under_an_unknown_header_are_asked_about(column):
    cells = [str(at % 7 + 1) for at in range(21)]
    kind, _, roster = column("Darasa", cells)
    (question,) = (one for one in roster.questions if one.column == "Darasa")
    answer = RosterOptions().answered(question.choices[0].changes)

    assert kind == "number" and "taken as amounts" in question.text
    assert column("Darasa", cells, read_as=answer.read_as)[:2] == ("label", cells)
    assert column("Old class", cells, read_as={"old class": "number"})[1][:2] == [1, 2]


@pytest.mark.parametrize(
    "cells",
    [
        ["2016-09-04", "2017-07-19", "2016-11-02"],
        ["04/09/2016", "19/07/2017", "02/11/2016"],
        ["9/4/16", "7/19/17", "11/2/16"],
        ["04/09/16", "19/07/17", "02/11/16"],
        ["4.9.2016", "19.7.2017", "2016-11-02 00:00"],
        ["4 Sept 2016", "July 19th, 2017", "02-Nov-16"],
        ["4 de septiembre de 2016", "19 juil. 2017", "2. November 2016"],
        ["2016年9月4日", "2017年7月19日", "2016/11/2"],
        ["42617", "42935", "42676"],
        ["20160904", "20170719", "20161102"],
    ],
)
def test_dates_are_ages(column, cells):
    kind, ages, _ = column("Born", [*cells, ""])
    born = [date(2016, 9, 4), date(2017, 7, 19), date(2016, 11, 2)]

    assert kind == "date"
    np.testing.assert_allclose(ages, [*((born[2] - day).days / 365.25 for day in born), np.nan])


def test_day_or_month_first_is_asked_if_no_cell_settles_it(column):
    cells = ["01/02/2016", "02/01/2016"]
    with pytest.raises(InputError, match=r"Born.*day-first.*1 February 2016") as caught:
        column("Born", cells)
    day_first, month_first = caught.value.questions[0].choices

    assert column("Born", cells, **day_first.changes)[1][0] < 0
    assert column("Born", cells, **month_first.changes)[1][0] > 0
    assert column("Geboren", ["01.02.2016", "02.01.2016"])[1][0] < 0


def test_a_date_that_does_not_exist_is_located(column, refusal):
    message = refusal(column, "Born", ["13/02/2016", "14/02/2016", "31/02/2016"])
    assert 'row 4, column "Born": "31/02/2016" is not a date' in message


@pytest.mark.parametrize("between", ["; ", ",", "|", " / ", "+", "、", "\n"])
def test_a_cell_of_tags_is_each_of_them(column, between):
    kind, tags, _ = column("Needs", ["EAL", f"Gifted{between}eal", "", "none", "EAL", "n/a"])
    assert (kind, tags) == ("tags", [("EAL",), ("EAL", "Gifted"), (), (), ("EAL",), ()])


@pytest.mark.parametrize(
    "cells", [["Leeds, UK", "York, UK"], ["Smith, J", "Smith, A"], ["5/A", "5/B"], ["A+", "A"]]
)
def test_a_comma_or_a_sign_within_a_label_makes_no_tags(column, cells):
    assert column("From", cells)[:2] == ("label", cells)


def test_numbered_tags_are_tags_and_an_option_makes_them_labels(column):
    assert column("Needs", ["1", "1;3", "2"])[1] == [("1",), ("1", "3"), ("2",)]
    assert column("Needs", ["a", "a; b"], read_as={"Needs": "label"})[1] == ["a", "a; b"]


@pytest.mark.parametrize("negative", ["(1.7)", "(1,7)", "1.7-", "−1.7"])
def test_accountants_negative_numbers(column, negative):
    assert column("Growth", [negative, "2", "30"])[:2] == ("number", [-1.7, 2, 30])


def test_an_option_that_names_no_column_or_no_kind_is_refused(column, refusal):
    assert 'column "Bron"' in refusal(column, "Born", ["1"], read_as={"Bron": "date"})
    assert "choose from label" in refusal(column, "Born", ["1"], read_as={"Born": "day"})
    assert "cannot be read as tags" in refusal(column, "Born", ["1"], read_as={"sex": "tags"})


def test_a_model_learns_from_tags_dates_and_numbered_schools_and_reads_a_roster_alike(write):
    students = district().students
    at = np.arange(len(students))
    table = students.assign(
        Needs=np.array(["EAL", "Gifted; EAL", "", "Gifted"])[at % 4],
        Born=[f"{day % 28 + 1}/{day % 12 + 1}/2012" for day in at],
        **{"Feeder school": at % 7 + 1},
    )
    table.loc[0, "Needs"] = "Epilepsy"
    cohort = load(write(table.to_csv(index=False)), features=("Needs", "Born", "Feeder school"))
    model = train(cohort, NetworkOptions(form="traits", epochs=1), seed=0).model
    pupils = "id,sex,needs,Born,Feeder school\na,F,eal,2020-01-01,3\nb,M,Art,2021-01-01,4\n"

    roster = read_roster(write(pupils), numeric=model.features, categories=model.categories)

    assert model.features == ("Needs: EAL", "Needs: Gifted", "Born", "Feeder school")
    assert len(model.categories["Feeder school"]) == 7
    assert any("fewer than 3 pupils" in note for note in cohort.notes)
    assert roster.students[list(model.features)].round(1).to_numpy().tolist() == [
        [1, 0, 0.5, "3"],
        [0, 0, -0.5, "4"],
    ]
    assert model.encoding_notes(roster.students) == ()


def test_a_model_that_knows_the_old_class_as_a_number_still_gets_one(write):
    roster = read_roster(write("id,Old class\na,1\nb,2\n"), numeric=["Old class"])

    assert roster.students["Old class"].tolist() == [1, 2]
    assert roster.students["previous_class"].tolist() == ["1", "2"]
