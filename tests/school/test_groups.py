"""Each way to name a group, under each kind of rule."""

from dataclasses import replace

import pandas as pd
import pytest
from pydantic import TypeAdapter

from peersim import InputError, ListOptions, assign_classes, check_file, score_classes
from peersim.importing.rules.groups import Group, GroupRule
from peersim.school.assign import open_year
from tests.school.builders import ensemble

QUICK = ListOptions(effort=0.2, threads=1)


def roster(**columns):
    """24 pupils. Each further column is filled from the top."""
    table = pd.DataFrame(
        {
            "student_id": [f"P{at}" for at in range(24)],
            "Sex": ["F", "M"] * 12,
            "prior": [(at * 7 % 24 + 0.5) / 24 for at in range(24)],
        }
    )
    return table.assign(**{name: [*cells, *[""] * 24][:24] for name, cells in columns.items()})


def rules(*rows):
    return pd.DataFrame(rows, columns=["rule", "student_id"])


def make(table, given=None, model=None, **options):
    return assign_classes(
        table, classes=3, rules=given, model=model, options=replace(QUICK, **options)
    )


def counts(lists, pupils):
    return sorted(lists.table["class"].iloc[list(pupils)].value_counts())


@pytest.mark.parametrize(
    ("name", "members"),
    [
        ("Need", [[0, 2], [1, 3]]),
        ("need = asd", [[0, 2]]),
        ("Need=*", [[0, 1, 2, 3]]),
        ("Grade=A+", [[0, 1]]),
        ("Grade=A++Sex=F", [[0]]),
        ("Need=*+Sex", [[1, 3], [0, 2]]),
        ("C+D", [[0, 1]]),
        ("Tags", [[0, 1], [0, 2]]),
        ("Code", [[0, 2], [1], [3]]),
        ("Twin", [[0, 1]]),
    ],
)
def test_a_group_is_a_value_any_value_or_a_combination(name, members):
    table = roster(
        Need=["ASD", "HI", "asd", "HI"],
        Grade=["A+", "A+", "A"],
        Tags=["EAL; Gifted", "EAL", "Gifted"],
        Code=["1.1", "1.10", "1.1", "x7"],
        Twin=["yes", "yes", "no", "no"],
        **{"C+D": ["k", "k"]},
    )
    year = open_year(table, classes=3, options=ListOptions(together_by=name))
    found = year.groups.of(year.options.group_rules[0])
    assert [group.members.nonzero()[0].tolist() for group in found] == members


def test_rules_about_groups_survive_being_stored_and_being_written_as_options():
    options = ListOptions(only_in="Course=Greek:A,B", at_most_if_possible="Need=*:2", balance="A+B")
    assert options.group_rules == (
        GroupRule("spread", Group("A+B")),
        GroupRule("cap", Group("Need=*"), limit=2, soft=True),
        GroupRule("only_in", Group("Course=Greek"), classes=("A", "B")),
    )
    schema = TypeAdapter(tuple[GroupRule, ...])
    stored = schema.validate_json(schema.dump_json(options.group_rules))
    assert ListOptions().with_group_rules(stored) == options


@pytest.mark.parametrize("with_model", [False, True])
def test_all_kinds_hold_at_once_and_a_workbook_remembers_them(tmp_path, with_model):
    table = roster(
        local="10" * 12, Home="aab", From=[*[""] * 3, *"xxx"], Course=[*[""] * 6, *"ggg"]
    )
    given = rules(("apart", "P9; P10; P11"), ("At most 2", "P12; P13; P14; P15; P16; P17"))
    options = {"together_by": "Home", "never_alone": "From", "only_in": "Course=g:2"}
    model = ensemble() if with_model else None
    lists = make(table, given, model, **options, **({"beta": 1.0} if with_model else {}))
    assert [counts(lists, range(*span)) for span in ((2,), (3, 6), (9, 12), (12, 18))] == [
        [2],
        [3],
        [1, 1, 1],
        [2, 2, 2],
    ]
    assert lists.table["class"][6:9].tolist() == [2, 2, 2]
    kinds = ["apart", "cap", "never_alone", "only_in", "sex", "size", "together"]
    assert sorted(lists.rules["rule"]) == kinds
    (path,) = lists.save(tmp_path / "lists.xlsx")
    scored = score_classes(path, model=model, swaps=0)
    assert sorted(scored.rules["demand"]) == sorted(lists.rules["demand"])


def test_a_broken_rule_about_a_list_is_one_rule_with_its_row():
    table = roster(**{"class": "111122223333" * 2})
    scored = score_classes(table, rules=rules(("apart", "P0; P1; P2")), swaps=0)
    assert scored.broken["demand"].tolist() == [
        "The 3 pupils P0, P1, P2 (row 0) must all be apart; found in 1 class"
    ]
    assert scored.broken["pupils"].tolist() == [(0, 1, 2)]


def test_any_cell_in_a_row_of_equals_may_be_empty():
    given = pd.DataFrame({"Pupil 1": ["", "P3"], "Pupil 2": ["P0", ""], "Pupil 3": ["P1", "P4"]})
    year = open_year(roster(), rules=given, options=ListOptions(rule="apart"))
    assert year.rules.apart == ((0, 1), (3, 4))


def test_no_girl_is_alone_although_the_sex_rule_would_spread_them():
    table = roster().assign(Sex=[*"FFF", *"M" * 21])
    assert counts(make(table), range(3)) == [1, 1, 1]
    assert counts(make(table, never_alone="Sex=F"), range(3)) == [3]
    assert counts(make(table, never_alone="Sex", balance="Sex"), range(3)) == [3]


def test_the_only_pupil_of_a_group_is_named_and_stops_nothing():
    lists = make(roster(From="aab"), never_alone="From")
    assert "alone in any class: P2 (From = b)" in " ".join(lists.warnings)
    assert counts(lists, range(2)) == [2]


@pytest.mark.parametrize(("hard", "text"), [("balance", "Need"), ("at_most", "Need=x:1")])
def test_a_soft_spread_or_cap_gives_way_where_a_hard_one_is_refused(hard, text):
    table, given = roster(Need="xxx"), rules(("together", "P0; P1"))
    with pytest.raises(InputError, match="Rules conflict"):
        make(table, given, **{hard: text})
    lists = make(table, given, **{f"{hard}_if_possible": text})
    assert counts(lists, range(3)) == [1, 2]
    assert lists.broken.empty


def test_a_soft_spread_leaves_a_cap_of_the_same_group_hard():
    with pytest.raises(InputError, match="Rules conflict"):
        make(roster(Need="xxxx"), balance_if_possible="Need=x", at_most="Need=x:1")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"apart_by": "Code"}, "9 pupils must all be apart, and there are 3 classes"),
        ({"together_by": "Code"}, "the 9 pupils with Code = a must all be together"),
        ({"only_in": "Code=a:1"}, "the 9 pupils with Code = a must all be in class 1"),
        ({"only_in": "Code=a:Red"}, 'only be in "Red", but the classes are "1", "2", "3"'),
        ({"only_in": "Code=a"}, "lacks a group or its classes"),
        ({"never_alone": "Code=b"}, 'No pupil is in the group "Code=b"'),
        ({"balance": "Code+Sx"}, 'there is no column "Sx"'),
    ],
)
def test_a_rule_that_cannot_hold_is_refused_in_the_schools_words(options, words):
    with pytest.raises(InputError, match=words):
        make(roster(Code="a" * 9), **options)


@pytest.mark.parametrize("label", ["Points", "Max", "Ann Lee"])
@pytest.mark.parametrize("column", ["Name", "student_id"])
def test_a_row_with_neither_id_nor_sex_is_asked_about_whatever_its_label(label, column):
    table = roster(Name=[f"Pupil {at}" for at in range(24)])
    table.loc[0] = {"student_id": "", "Sex": "", "prior": 0.5, "Name": ""} | {column: label}
    with pytest.raises(InputError, match="may not be a pupil: it has neither an id nor a sex"):
        open_year(table, classes=3)
    assert len(open_year(table, options=ListOptions(leave_out="row=0")).ids) == 23
    assert len(open_year(table, options=ListOptions(keep="row=0")).ids) == 24


def test_pooled_schools_are_the_first_warning():
    lists = make(roster(school_id="AB" * 12, Twin=["P5"]))
    assert len(lists.warnings) > 1
    assert lists.warnings[0].startswith('Column "school_id" holds "A", "B"')


@pytest.mark.parametrize("header", ["Friend 1", "Cyfaill"])
def test_friends_ids_are_not_offered_as_the_prior(tmp_path, header):
    table = pd.DataFrame({"Student ID": range(101, 125), "Sex": ["F", "M"] * 12})
    table = table.assign(**{header: [*range(102, 125), 101], "Maths": range(40, 64)})
    table.to_csv(path := tmp_path / "roster.csv", index=False)
    offered = [c.changes.get("columns") for q in check_file(path).questions for c in q.choices]
    assert [*filter(None, offered)] == [{"prior": "Maths"}]


@pytest.mark.parametrize(("cells", "is_offered"), [(["late"], True), (["7l"], False)])
def test_only_a_word_that_is_no_mark_is_offered_as_missing(cells, is_offered):
    table = roster().assign(prior=[*cells, *range(50, 73)])
    with pytest.raises(InputError) as error:
        open_year(table, options=ListOptions(prior_scale="score"))
    assert ("missing" in str(error.value)) == is_offered


@pytest.mark.parametrize(("others", "is_offered"), [("P1; Zed Quux", True), ("71; 72", False)])
def test_skipping_names_is_offered_only_for_a_few_strangers(others, is_offered):
    given = pd.DataFrame({"rule": ["apart"], "student_id": ["P0"], "other": [others]})
    with pytest.raises(InputError) as error:
        open_year(roster(), rules=given)
    assert ("skip_unknown" in str(error.value)) == is_offered
    assert "none" not in str(error.value)


def warned(lists):
    return " ".join(lists.warnings)


@pytest.mark.parametrize("filler", ["0", "None", "no"])
def test_any_value_leaves_out_the_cells_that_say_none(filler):
    points = ["3", "1", "2", "3", "1", "2", *[filler] * 18]
    options = ListOptions(never_alone=("Points=*",), read_as={"Points": "label"})
    year = open_year(roster(Points=points), classes=3, options=options)

    assert [members.sum() for members in year.rules.never_alone.values()] == [6]


def test_any_value_is_doubted_if_every_pupil_has_one():
    table = roster(Need=["K", "E", *"N" * 22])

    assert '"Need=*" is every pupil' in warned(make(table, balance=("Need=*",)))
    assert "every pupil" not in warned(make(table, balance=("Need=*",), missing=("Need=N",)))


def test_pupils_whose_code_says_none_are_no_group_unless_they_are_named():
    table = roster(Household=["A", "A", *["none"] * 5])
    lists = make(table, together_by=("Household",))

    assert "The 5 pupils with Household = none were taken to have no code" in warned(lists)
    assert counts(lists, [0, 1]) == [2]
    assert counts(make(table, together_by=("Household=none",)), range(2, 7)) == [5]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        (("spread", "P1"), "is only one pupil"),
        (("at most 1", "P1"), "is only one pupil"),
        (("apart", "P1; P1"), "is only one pupil"),
        (("at most 1-2", "P1; P2; P3"), "is not a rule"),
        (("at most 1.5", "P1; P2; P3"), "is not a rule"),
    ],
)
def test_a_rule_about_a_list_that_would_not_do_what_it_says_is_refused(row, complaint):
    with pytest.raises(InputError, match=complaint):
        make(roster(), rules(row))


def test_a_list_of_which_one_pupil_is_left_after_skipping_unknown_names_is_no_fault():
    assert make(roster(), rules(("spread", "P1; Zed")), skip_unknown=True).broken.empty


def test_a_rules_file_with_a_row_for_each_pupil_names_its_unread_columns(tmp_path):
    given = pd.DataFrame({"student_id": ["P1"], "Spread": ["x"], "With one of": ["P2; P3"]})
    given.to_csv(tmp_path / "rules.csv", index=False)
    roster().to_csv(tmp_path / "roster.csv", index=False)

    assert 'no rule was read from "Spread"' in " ".join(make(roster(), given).notes)
    checked = check_file(tmp_path / "rules.csv", roster=tmp_path / "roster.csv")
    assert checked.ok and "Rules: 1 with_one_of." in checked.facts


@pytest.mark.parametrize(
    ("size", "option", "least"),
    [
        (7, {"at_most": ("Mark=x:2",)}, [2, 2, 3]),
        (4, {"apart_by": ("Mark=x",)}, [1, 1, 2]),
        (9, {"only_in": ("Mark=x:1",)}, [1, 8]),
    ],
)
def test_a_group_rule_that_cannot_hold_is_broken_by_one_pupil_whatever_they_wish(
    size, option, least
):
    ring = [("wish", f"P{at}", f"P{(at + 1) % size}") for at in range(size)]
    wishes = pd.DataFrame(ring, columns=["rule", "student_id", "other"])
    lists = make(roster(Mark="x" * size), wishes, break_fewest=True, **option)

    assert len(lists.broken) == 1
    assert counts(lists, range(size)) == least


def test_a_spread_of_sex_speaks_of_girls_and_boys():
    year = open_year(roster(), classes=3, options=ListOptions(balance=("Sex",)))

    assert "pupils with Sex = girl" in [quota.subject for quota in year.constraints.quotas]
