"""In Chromium: the year group survives the changes that a school makes over several weeks."""

import re
from itertools import pairwise

import openpyxl
from playwright.sync_api import expect

from peersim.web.example import MODEL
from tests.web.example_project import download, with_model
from tests.web.servers import Tab, roster, with_lists
from tests.web.staff import (
    board,
    card,
    choose,
    class_of,
    click,
    fill,
    open_at,
    replace,
    rule_lines,
    settled,
)

NAMES = [
    *("Alder Crane", "Aspen Dove", "Birch Finch", "Cedar Heron", "Elm Lark", "Hazel Robin"),
    *("Holly Swift", "Larch Teal", "Maple Wren", "Olive Stork", "Rowan Egret", "Willow Plover"),
]
ALDER, ASPEN, BIRCH, CEDAR, *_, WILLOW = NAMES


def by_name(names=NAMES, need="Need"):
    """A roster without ids. A pupil's cells follow from the name, or stand after it."""
    rows = (
        name if "," in name else f"{name},{'FM'[len(name) % 2]},{'yes' if name < 'F' else 'no'}"
        for name in names
    )
    return "\n".join([f"Name,Sex,{need}", *rows]) + "\n"


def lists_with_a_rule_and_a_lock(server, names=NAMES, pupil=ALDER):
    tab = with_lists(server, by_name(names))
    tab.rule("apart", pupil, ASPEN)
    tab.act("lock", pupils=[tab.key(pupil)], on=True)
    return tab


def form(*pairs):
    return "\n".join(["Your name,Friend 1", *map(",".join, pairs)]) + "\n"


def test_a_row_that_was_left_out_says_nothing_about_the_next_roster(page, server):
    tab = Tab.upload(server, "old.csv", by_name(), accept=False)
    tab.act("answer", options={"leave_out": ["row=5"]})
    tab.act("accept")
    open_at(page, server, tab, "files")

    replace(page, "Roster", "new.csv", by_name([WILLOW, *NAMES[:3], *NAMES[4:-1]]))
    expect(page.get_by_text("No pupil, class or rule would change.")).to_be_visible()
    click(page, "Accept")

    assert sorted(tab.reload().names) == [name for name in NAMES if name != CEDAR]


def test_a_reopened_workbook_keeps_its_rules_and_locks_through_a_new_roster(page, server):
    tab = lists_with_a_rule_and_a_lock(server)
    tab.add("friends", ("form.csv", form((BIRCH, CEDAR))))
    file = {"name": "lists.xlsx", "mimeType": "application/zip", "buffer": download(tab)}

    page.get_by_label("Choose a file with the roster").set_input_files(file)
    click(page, "Accept")
    made = board(page)
    click(page, "Files", "link")
    replace(page, "Roster", "new.csv", by_name(NAMES[::-1]))
    click(page, "Accept")

    assert rule_lines(page) == [line["text"] for line in tab.view["year"]["rules"]] != []
    click(page, "Board", "link")
    assert board(page) == made
    expect(card(page, ALDER)).to_contain_text("locked")


def test_a_leavers_answers_never_become_those_of_a_child_with_a_near_name(page, server):
    tab = with_lists(server, by_name([*NAMES, "Elm Park"]))
    slips = [(name, other[:-1] + "x") for name, other in pairwise(NAMES[5:10])]
    open_at(page, server, tab, "files")
    replace(page, "Friendship form", "form.csv", form(("Elm Park", BIRCH), *slips))
    page.get_by_text("Names that are close to one pupil’s (4)").click()
    expect(page.get_by_text("Row 3: “Holly Swifx” is Holly Swift")).to_be_visible()
    click(page, "Take these suggestions")
    click(page, "Accept")

    replace(page, "Roster", "new.csv", by_name())
    expect(page.locator(".changes")).to_contain_text(re.compile("Leaving .*Elm Park.*go.*Birch"))
    click(page, "Accept")

    lines = rule_lines(page)
    assert len(lines) == 4 and "Elm" not in str(lines)


def test_a_corrected_name_is_asked_about_and_keeps_its_lock_and_rule(page, server):
    open_at(page, server, lists_with_a_rule_and_a_lock(server), "files")

    replace(page, "Roster", "new.csv", by_name(["Alder Craine", *NAMES[1:]]))
    expect(page.get_by_role("button", name="Accept")).to_be_disabled()
    page.get_by_role("button", name=f"Yes: {ALDER}").click()
    click(page, "Accept")

    assert rule_lines(page) == [f"Alder Craine and {ASPEN} must be apart"]
    click(page, "Board", "link")
    expect(card(page, "Alder Craine")).to_contain_text("locked")
    page.get_by_role("button", name="Undo: new.csv accepted").click()
    expect(card(page, ALDER)).to_contain_text("locked")


def test_a_namesake_who_joins_or_is_re_sorted_takes_nothing_from_the_other(page, server):
    girl, boy = f"{ALDER},F,yes", f"{ALDER},M,no"
    tab = lists_with_a_rule_and_a_lock(server, [girl, *NAMES[1:]])
    key = tab.key(ALDER)
    open_at(page, server, tab, "files")

    for names in ([boy, girl, *NAMES[1:]], [girl, *NAMES[1:], boy]):
        replace(page, "Roster", "new.csv", by_name(names))
        click(page, "Accept")

        pupils = tab.reload().view["year"]["pupils"]
        [locked] = (pupils[at] for at in tab.get("board")["locked"])
        assert len(pupils) == 13 and (locked["id"], locked["sex"]) == (key, "girl")
        assert tab.view["year"]["rules"][0]["rule"]["pupil"] == key
    click(page, "Classes and rules", "link")
    expect(page.locator(f"#pupils option[value='{ALDER} (2)']")).to_have_text("Sex: M, Need: no")


def test_a_settled_pupil_may_leave_and_a_ticked_column_may_be_renamed(page, server):
    tab = with_lists(server, by_name())
    tab.spread("Need")
    open_at(page, server, tab, "files")
    replace(page, "Friendship form", "form.csv", form((ALDER, "Willow Plovr"), (BIRCH, CEDAR)))
    click(page, WILLOW)
    click(page, "Accept")

    replace(page, "Roster", "new.csv", by_name(NAMES[:-1], need="Support"))
    expect(page.get_by_role("combobox", name="Need", exact=True)).to_have_value("Support")
    click(page, "Accept")

    assert len(rule_lines(page)) == 1
    expect(page.get_by_role("checkbox", name="Support")).to_be_checked()


def test_a_fifth_class_comes_and_goes_and_a_slip_in_the_largest_size_clears_nothing(page, server):
    tab = lists_with_a_rule_and_a_lock(server)
    tab.act("unlock_all"), tab.act("count_classes", count=4)
    tab.name_classes("Red", "Blue", "Green", "Gold")
    tab.act("size_class", home=tab.home(3), size=3)
    tab.search()
    tab.act("lock", pupils=[tab.key(ALDER)], on=True)
    classes, placed, locked = tab.view["classes"], tab.placed, tab.get("board")["locked"]
    open_at(page, server, tab, "classes")

    fill(page, "Number of classes", 5)
    click(page, "Board", "link")
    assert board(page)["Class 5"] == []
    click(page, "Classes and rules", "link")
    fill(page, "Number of classes", 4)
    fill(page, "Largest size", 2)
    expect(page.locator("#conflict")).to_contain_text("the limit is 2")

    assert tab.reload().view["classes"] == classes
    assert (tab.placed, tab.get("board")["locked"]) == (placed, locked)


def test_a_rule_from_a_file_follows_its_class_through_new_and_swapped_names(page, server):
    tab = with_lists(server, by_name())
    tab.name_classes("Ms Oak", "Mr Ash")
    tab.add("rules", ("rules.csv", f"rule,student_id,other\npin,{ALDER},Ms Oak\n"))
    open_at(page, server, tab, "classes")

    fill(page, "Name of class 1", "Ms Yew")
    assert rule_lines(page) == [f"{ALDER} must be in class Ms Yew"]
    fill(page, "Name of class 1", "Mr Ash")

    expect(page.get_by_label("Name of class 2")).to_have_value("Ms Yew")
    assert tab.reload().view["year"]["rules"][0]["rule"]["classes"] == [tab.home(0)]


def test_going_back_to_a_version_keeps_later_names_and_locked_pupils(page, server):
    tab = with_lists(server, by_name())
    made = tab.placed
    tab.name_classes("Red", "Blue")
    for name in (ALDER, ASPEN):
        tab.move(name, 1 - made[name])
    tab.act("lock", pupils=[tab.key(ALDER)], on=True)
    open_at(page, server, tab, "board")

    click(page, "Versions")
    click(page, "Compare with Made by peersim")
    click(page, "Go back to this version")

    expect(page.get_by_role("contentinfo")).to_contain_text("Locks kept 1 pupil from going back")
    assert list(board(page)) == ["Red", "Blue"]
    assert tab.reload().placed == made | {ALDER: 1 - made[ALDER]}
    fill(page, "Its name", "First")
    click(page, "Rename")
    expect(page.locator(".versions strong")).to_have_text(["Edited", "First"])
    click(page, "Delete this version")
    expect(page.locator(".versions strong")).to_have_text(["Edited"])


def test_deleting_one_saved_work_leaves_another_its_model(page, server):
    first = with_model(server, MODEL)
    first.act("rename", title="To be deleted")
    second = Tab.upload(server, "lists.xlsx", download(first))
    page.reload()

    page.once("dialog", lambda dialog: dialog.accept())
    click(page, "Delete To be deleted")
    open_at(page, server, second, "board")

    expect(page.locator(".figures")).to_contain_text("Simulated gain")


def test_a_pdf_in_place_of_the_roster_is_refused_and_the_roster_stays(page, server):
    tab = with_lists(server, by_name())
    made = tab.placed
    open_at(page, server, tab, "files")

    replace(page, "Roster", "scan.pdf", b"%PDF-1.4\n\x00\x01\x02")
    expect(page.locator(".problem")).to_contain_text("scan.pdf")
    expect(page.get_by_role("button", name="Accept")).to_be_disabled()
    click(page, "Discard this file")

    expect(page.locator(".file")).to_have_text("roster.csv")
    assert tab.reload().placed == made


def test_pupils_are_added_edited_and_removed_and_a_bad_cell_is_corrected(page, server):
    content = roster().replace("Pupil 03,M,0.231", "Pupil 03,M,0.2x1")
    open_at(page, server, Tab.upload(server, "r.csv", content, accept=False), "files")
    fill(page, "Row 4, prior", "0.3")
    click(page, "Correct the cell")
    click(page, "Accept")
    click(page, "Pupils", "link")

    click(page, "Add a pupil")
    for label, text in {"Student ID": 2, "Name": "A Newcomer", "Sex": "F"}.items():
        fill(page, label, text)
    click(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text('"Student ID": "2"')
    fill(page, "Student ID", 13)
    click(page, "Save")
    click(page, "Edit Pupil 01")
    fill(page, "Name", "Bea Renamed")
    click(page, "Save")
    page.get_by_role("button", name="Remove Pupil 02").dblclick()
    settled(page)

    rows = page.get_by_role("group", name="Pupils").locator("tbody tr")
    expect(page.get_by_text("12 pupils will be placed")).to_be_visible()
    assert [row.split() for row in rows.all_inner_texts()][2][-3] == "0.3"
    assert rows.locator("th").all_inner_texts()[:3] == ["A Newcomer", "Bea Renamed", "Pupil 03"]


def test_names_are_settled_cell_by_cell(page, server):
    tab = with_lists(server, by_name([*NAMES, "Ivy Kite", "Ivy Tern"]))
    open_at(page, server, tab, "files")
    replace(
        page, "Friendship form", "f.csv", form((ALDER, "Ivy"), (ASPEN, "Ivy"), (BIRCH, "twins"))
    )

    for name in ("Ivy Kite", "Ivy Tern"):
        page.get_by_role("button", name=name).first.click()
        settled(page)
    fill(page, "Another pupil", "kite")
    fill(page, "And a second, if it means two", "tern")
    click(page, "Use this pupil")
    click(page, "Accept")

    wishes = [(line.split()[0], line.split()[-1]) for line in rule_lines(page)]
    assert wishes == [("Alder", "Kite"), ("Aspen", "Tern"), ("Birch", "Kite"), ("Birch", "Tern")]


def test_the_rule_editors_start_afresh_and_edit_in_place(page, server):
    open_at(page, server, with_lists(server, by_name()), "classes")
    choose(page, "Rule", "Must be in class")
    for name, home in ((ALDER, "1"), (ASPEN, "2")):
        fill(page, "Pupil", name)
        click(page, home, "checkbox")
        click(page, "Add rule")
    click(page, f"Edit: {ALDER} must be in class 1")
    click(page, "2", "checkbox")
    click(page, "Save rule")
    assert sorted(rule_lines(page)) == [
        f"{ALDER} must be in class 1 or 2",
        f"{ASPEN} must be in class 2",
    ]
    page.get_by_role("button", name="Remove: A").first.dblclick()
    assert len(rule_lines(page)) == 1

    for most in (3, 4):
        click(page, "Add a rule about a group")
        choose(page, "Group", "Need")
        choose(page, "Value of Need", "yes")
        fill(page, "At most", most)
        click(page, "Save the rule")
    click(page, "Add a rule about a group")
    choose(page, "Group", "Pupils whom I pick")
    for name in (BIRCH, CEDAR, WILLOW):
        fill(page, "Pupil of the group", name)
        click(page, "Add to the group")
    choose(page, "Rule for the group", "Only in some classes")
    page.locator(".question").get_by_role("checkbox", name="2").check()
    click(page, "Save the rule")
    fill(page, "Name of class 2", "Oak, J")
    page.get_by_text("What comes first").click()
    click(page, "Up: A friend for every pupil")

    assert rule_lines(page, "Groups") == [
        "Pupils with Need = yes: at most 4 in a class",
        f"{BIRCH}, {CEDAR}, {WILLOW}: only in class Oak, J",
    ]
    expect(page.locator(".aims span").first).to_have_text("A friend for every pupil")
    click(page, "Make new lists")
    assert {BIRCH, CEDAR, WILLOW} <= {*board(page)["Oak, J"]}


def test_an_edited_workbook_comes_back_without_undoing_what_was_done_since(page, server, tmp_path):
    tab = with_lists(server, by_name())
    made = tab.placed
    (path := tmp_path / "edited.xlsx").write_bytes(download(tab))
    book = openpyxl.load_workbook(path)
    [row] = (r for s in book if "Class" in s.title for r in s.iter_rows() if r[0].value == ALDER)
    row[-1].value = 2 - made[ALDER]
    book.save(path)
    tab.move(ASPEN, 1 - made[ASPEN])
    tab.rule("wish", BIRCH, CEDAR)
    open_at(page, server, tab, "files")

    replace(page, "Roster", path.name, path.read_bytes())
    expect(page.locator(".changes li")).to_have_text([re.compile(f"{ALDER}: Class . → Class .")])
    click(page, "Accept")

    assert tab.reload().placed == made | {name: 1 - made[name] for name in (ALDER, ASPEN)}
    assert len(tab.view["year"]["rules"]) == 1


def test_a_locked_class_takes_nobody_and_improve_marks_whom_it_moved(page, server):
    tab = with_lists(server, by_name())
    tab.act("count_classes", count=3), tab.search()
    first, second, _ = open_at(page, server, tab, "board").values()

    click(page, "Lock Class 1")
    card(page, second[0]).press("Shift+ArrowLeft")
    expect(page.get_by_role("alert")).to_contain_text("Class 1 is locked")
    card(page, second[0]).click()
    page.get_by_label("Move to").press("ArrowDown")
    assert class_of(page, second[0]) == "Class 2"
    click(page, "Move")
    click(page, "Improve the rest")

    expect(page.locator(".badge").first).to_contain_text("was 3")
    assert board(page)["Class 1"] == first
    tab.reload().rule("apart", *first[:2])
    page.reload()
    click(page, "Improve the rest")
    expect(page.get_by_role("alert")).to_contain_text(f"{first[0]} is locked in Class 1")
