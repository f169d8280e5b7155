"""A proposal says all that a file would do, and no edit in a workbook is passed over."""

import io

import openpyxl
import pytest

from tests.web.example_project import download
from tests.web.servers import Tab, with_lists
from tests.web.test_record import ALDER, ASPEN, BIRCH, NAMES, WILLOW, by_name


def edited(tab, edit):
    book = openpyxl.load_workbook(io.BytesIO(download(tab)))
    for sheet in (sheet for sheet in book if sheet.title.startswith("Class")):
        edit(sheet)
    book.save(content := io.BytesIO())
    return "lists.xlsx", content.getvalue()


@pytest.mark.parametrize("has_lists", [False, True])
def test_a_workbook_of_other_lists_from_much_the_same_roster_is_taken_whole(server, has_lists):
    first = with_lists(server, by_name())
    first.rule("wish", ALDER, WILLOW)
    placed = first.placed | {WILLOW: 1 - first.placed[WILLOW]}

    def move(sheet):
        for row in (row for row in sheet.iter_rows() if row[0].value == WILLOW):
            row[-1].value = 1 + placed[WILLOW]

    if has_lists:
        second = with_lists(server, by_name([ALDER, ASPEN, *NAMES[:1:-1]]))
    else:
        second = Tab.upload(server, "roster.csv", by_name())
    proposal = second.add("roster", edited(first, move), accept=False)["proposal"]
    second.act("accept")

    assert second.view["lists"] and second.placed == placed
    assert len(second.view["year"]["rules"]) == 1
    assert "locks and versions are not taken" in str(proposal["notes"])


@pytest.mark.parametrize("reopened", [False, True])
def test_a_group_stays_confined_to_a_class_that_is_renamed_in_the_workbook(server, reopened):
    tab = with_lists(server, by_name())
    tab.name_classes("Oak", "Ash")
    for group in ({"columns": ["Need"], "values": ["yes"]}, {"pupils": [*map(tab.key, NAMES[:2])]}):
        tab.act("put_group", rule={"kind": "only_in", "classes": [tab.home(0)], **group})

    def rename(sheet):
        if sheet.title == "Class Oak":
            sheet.title = "Class Yew, J"
            for row in sheet.iter_rows(min_row=2):
                row[-1].value = "Yew, J"

    if reopened:
        tab = Tab.upload(server, *edited(tab, rename))
    else:
        tab.add("roster", edited(tab, rename))

    assert [line["text"] for line in tab.view["year"]["groups"]] == [
        "Pupils with Need = yes: only in class Yew, J",
        f"{ALDER}, {ASPEN}: only in class Yew, J",
    ]


def test_a_leaver_is_said_to_be_named_in_a_rule_about_a_group(server):
    tab = Tab.upload(server, "roster.csv", by_name())
    tab.act("put_group", rule={"kind": "together", "pupils": [*map(tab.key, NAMES[:3])]})

    view = tab.add("roster", ("new.csv", by_name(NAMES[1:])), accept=False)

    assert [one["text"] for one in view["proposal"]["changes"]["leaving"]] == ["named in 1 rule"]


def test_a_friend_for_certain_reads_as_a_choice_and_can_be_set_aside_in_a_conflict(server):
    tab = Tab.upload(server, "roster.csv", by_name())
    for kind in ("apart", "with_one_of"):
        tab.rule(kind, ALDER, ASPEN), tab.rule(kind, ALDER, BIRCH)

    lines = tab.view["year"]["rules"][:2]
    blamed = {line["text"]: {*line["keys"]} for line in tab.get("conflict")["lines"]}

    assert [line["text"] for line in lines] == [
        f"{ALDER} must be with one of a list that includes {BIRCH}",
        f"{ALDER} must be with one of a list that includes {ASPEN}",
    ]
    assert blamed[f"{ALDER} must be with {ASPEN} or {BIRCH}"] == {line["key"] for line in lines}
