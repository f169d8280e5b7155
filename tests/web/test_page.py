"""The page in Chromium, as staff meet it."""

import dataclasses
import re
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import peersim
from peersim.web.example import MODEL
from tests.web.servers import CASES, Server, Tab, roster, with_lists
from tests.web.staff import (
    board,
    card,
    choose,
    class_of,
    click,
    download,
    drag,
    fill,
    make,
    open_at,
    replace,
    settled,
    start,
)


def open_board(page, server, tab):
    return open_at(page, server, tab, "board")


def column(page, title):
    return page.get_by_role("region", name=title, exact=True)


def serious_faults(page):
    settled(page)
    found = Axe().run(page).response["violations"]
    return [
        (fault["id"], [node["target"] for node in fault["nodes"][:3]])
        for fault in found
        if fault["impact"] in ("serious", "critical")
    ]


def test_a_real_year_group_goes_from_upload_to_a_workbook_that_scores_alike(page, spain, tmp_path):
    pupils = pd.read_csv(spain / "students.csv").query("school_id == 'year1'")
    pupils.to_csv(tmp_path / "year1.csv", index=False)

    start(page, tmp_path / "year1.csv")
    choose(page, "Read crt as", "Attainment")
    page.get_by_role("button", name=re.compile("higher is better", re.I)).click()
    expect(page.get_by_text(f"{len(pupils)} pupils will be placed")).to_be_visible()
    click(page, "Files", "link")
    for title, name in {"Friendship form": "nominations.csv", "Rules": "conflicts.csv"}.items():
        replace(page, title, name, (spain / name).read_bytes())
        if title == "Rules":
            click(page, "Never in one class")
        if (strangers := page.get_by_text("Names that are like no pupil’s")).count():
            strangers.click()
            click(page, "Leave these out")
        click(page, "Accept")
    click(page, "Next: check the pupils")
    click(page, "Next: classes and rules")
    make(page)
    made = board(page)
    dragged, stepped, undone = (names[0] for names in list(made.values())[:3])
    expect(page.get_by_text("No rule broken")).to_be_visible()

    drag(page, dragged, column(page, "Class 3").locator(".who").nth(2))
    card(page, stepped).focus()
    page.keyboard.press("Shift+ArrowLeft")
    expect(column(page, "Class 1").locator(".card:focus")).to_contain_text(stepped)
    page.keyboard.press("l")
    settled(page)
    card(page, undone).press("Shift+ArrowRight")
    assert class_of(page, undone) == "Class 4"
    page.keyboard.press("Control+z")
    shown = {name: title for title, names in board(page).items() for name in names}
    figures = page.locator(".figures").inner_text()
    workbook = download(page, tmp_path)

    expected = {name: title for title, names in made.items() for name in names}
    assert shown == expected | {dragged: "Class 3", stepped: "Class 1"}
    expect(card(page, stepped)).to_contain_text("locked")
    scored = peersim.score_classes(workbook, swaps=0)
    assert (
        dict(
            zip(
                scored.table["student_id"],
                "Class " + scored.table["class"].astype(str),
                strict=True,
            )
        )
        == shown
    )
    assert f"{scored.wishes['met'].sum()} of {len(scored.wishes)} have a wish met" in figures
    assert len(scored.broken) == int(re.search(r"(\d+) rules? broken", figures)[1]) > 0
    conflicts = pd.read_csv(spain / "conflicts.csv")
    within = conflicts[conflicts.isin(set(pupils["student_id"])).all(axis=1)]
    apart = scored.rules[scored.rules["rule"] == "apart"]
    assert {*map(frozenset, within.to_numpy())} == {
        frozenset(scored.table["student_id"][list(pair)]) for pair in apart["pupils"]
    }
    command = [sys.executable, "-m", "peersim", "score", workbook, "--swaps", "0"]
    printed = " ".join(subprocess.check_output(command, text=True).split())
    assert re.search(rf"{len(scored.broken)} rules? (is|are) broken", printed)

    click(page, "Improve the rest")
    expect(page.get_by_text("No rule broken")).to_be_visible()
    assert class_of(page, stepped) == "Class 1"


def test_the_example_is_one_click_away_and_every_screen_is_accessible(page, tmp_path):
    faults = serious_faults(page)
    click(page, "Try the simulated example")
    made = board(page)
    first, second = (names[0] for names in list(made.values())[:2])
    card(page, first).click()
    expect(page.get_by_text("Predicted best friend")).to_be_visible()
    faults += serious_faults(page)

    page.locator(".moves button").first.click()
    expect(page.get_by_role("contentinfo")).to_contain_text(re.compile(f"{first} .* [Gg]ain "))
    click(page, "Versions")
    click(page, "Compare with Made by peersim")
    expect(card(page, first)).to_contain_text("was Amber")
    faults += serious_faults(page)
    gain = peersim.score_classes(download(page, tmp_path), model=MODEL, swaps=0).gain
    numbers = re.findall(r"[+−]\d\.\d+", page.locator(".figures").inner_text())
    assert [float(number.replace("−", "-")) for number in numbers] == pytest.approx(
        [value / gain.outcome_sd for value in (gain.points, gain.low, gain.high)], abs=5.1e-5
    )

    click(page, "Go back to this version")
    assert board(page) == made
    swap_sign = page.locator("li").filter(has=card(page, second)).locator(".swap")
    drag(page, first, card(page, second), swap_sign)
    assert (class_of(page, first), class_of(page, second)) == ("Coral", "Amber")
    for step in ("Files", "Pupils", "Classes and rules"):
        click(page, step, "link")
        expect(page).to_have_title(f"{step} · peersim")
        page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
        faults += serious_faults(page)
    assert faults == []


def test_a_question_shows_its_row_and_a_conflict_is_explained_at_its_rules(page, tmp_path):
    (tmp_path / "roster.csv").write_text(roster())
    (tmp_path / "rules.csv").write_text("rule,student_id,other\napart,Pupil 01,Pupli 02\n")
    start(page, tmp_path / "roster.csv")
    click(page, "Files", "link")
    replace(page, "Rules", "rules.csv", (tmp_path / "rules.csv").read_bytes())
    expect(page.locator(".question tbody")).to_have_text(re.compile("2Pupli 02apartPupil 01"))
    faults = serious_faults(page)
    fill(page, "Another pupil", "pupil 02")
    click(page, "Use this pupil")
    click(page, "Accept")
    click(page, "Classes and rules", "link")

    fill(page, "Pupil", "02")
    choose(page, "Rule", "Must be with")
    fill(page, "Other pupil", "01")
    click(page, "Add rule")

    conflict = page.locator("#conflict")
    expect(conflict.get_by_role("listitem")).to_have_count(2)
    expect(conflict).to_contain_text("Pupil 02 and Pupil 01 must be together")
    assert faults + serious_faults(page) == []
    conflict.get_by_role("button", name="Set aside: Pupil 01 and Pupil 02 must be apart").click()
    make(page)
    assert class_of(page, "Pupil 01") == class_of(page, "Pupil 02")


def test_levels_of_unknown_order_are_put_in_order_on_the_page(page, server):
    rows = (f"{n},{'FM'[n % 2]},{['Owl', 'Egg', 'Chick'][n % 3]}" for n in range(12))
    tab = Tab.upload(server, "roster.csv", "\n".join(["id,sex,prior", *rows]), accept=False)
    page.goto(f"{server.url}#{tab.name}/columns")

    for level in ("Egg", "Egg", "Owl", "Owl"):
        click(page, f"{'Earlier' if level == 'Egg' else 'Later'}: {level}")
    click(page, "Use this order")

    expect(page.get_by_label("Order of the levels")).to_have_value("Egg; Chick; Owl")
    expect(page.get_by_text("12 pupils will be placed")).to_be_visible()


def test_names_with_html_or_formulas_stay_text(page, server, tmp_path):
    names = ["<img src=x onerror=alert(1)>", "<b>Bold</b>", "=1+1", "@SUM(A1)", "&amp; </li>"]
    content = roster().replace("prior", "prior,<i>Note</i>", 1).replace("\n", ",=2+2\n")
    content = content.replace(",=2+2", "", 1)
    for number, name in enumerate(names, start=1):
        content = content.replace(f"Pupil {number:02}", name)
    tab = with_lists(server, content)
    tab.name_classes("<u>Red</u>", "=Blue")
    tab.rule("avoid", *names[:2])

    shown = open_board(page, server, tab)
    card(page, names[0]).click()
    expect(page.get_by_role("complementary")).to_contain_text(names[1])
    book = openpyxl.load_workbook(download(page, tmp_path))

    assert list(shown) == ["<u>Red</u>", "=Blue"]
    assert {*names} <= {name for members in shown.values() for name in members}
    for step in ("Board", "Pupils", "Classes and rules"):
        click(page, step, "link")
        expect(page.locator("main")).to_contain_text(names[1])
        assert page.locator("img, b, i, u").count() == 0
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert {"=1+1", "=2+2"} <= {cell.value for cell in cells}
    assert [cell.value for cell in cells if cell.data_type == "f"] == []


def test_a_second_tab_overwrites_nothing_and_a_reload_loses_nothing(page, server):
    tab, other = with_lists(server), page.context.new_page()
    first, second = open_board(page, server, tab)["Class 1"][:2]
    open_board(other, server, tab)
    card(other, second).focus()

    card(page, first).press("Shift+ArrowRight")
    assert class_of(page, first) == "Class 2"
    other.keyboard.press("Shift+ArrowRight")

    expect(other.get_by_role("alert")).to_contain_text("changed in another tab")
    assert (class_of(other, first), class_of(other, second)) == ("Class 2", "Class 1")
    page.reload()
    assert board(page) == board(other)


def test_after_the_server_is_killed_the_page_says_so_and_the_next_launch_goes_on(page, server):
    tab = with_lists(server)
    with Server(server.folder) as doomed:
        lost = page.context.browser.new_page()
        first, second = open_board(lost, doomed, tab)["Class 1"][:2]
        card(lost, first).press("Shift+ArrowRight")
        saved = board(lost)

    card(lost, second).press("Shift+ArrowRight")

    expect(lost.get_by_role("alert")).to_contain_text("peersim is not running")
    assert board(lost) == saved == open_board(page, server, tab)
    assert first in saved["Class 2"]
    lost.close()


def test_the_projector_and_the_printer_get_no_marks_and_no_notes(page, server):
    tab = with_lists(server, (CASES / "caps" / "roster.csv").read_text())
    tab.spread("Support")
    tab.rule("apart", *tab.names[:2])
    shown = open_board(page, server, tab)
    page.get_by_label("Find a pupil").fill("finch birch")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Must be apart from")).to_be_visible()
    assert all(text in page.content() for text in ("0.98", "Support", "Marks"))

    page.emulate_media(media="print")
    printed = page.locator("body").inner_text().split("\n")
    page.emulate_media(media="screen")
    page.get_by_role("switch").check()
    settled(page)
    page.reload()
    card(page, "Birch Finch").click()
    expect(page.get_by_role("button", name="Lock", exact=True)).to_be_visible()
    page.wait_for_load_state("networkidle")

    lists = [line for title, names in shown.items() for line in ("roster", title, *names)]
    assert [line for line in printed if line] == lists
    assert not any(text in page.content() for text in ("0.98", "Support", "Marks", "apart"))


def test_a_search_shows_its_progress_and_can_be_cancelled(page, server):
    tab = with_lists(server, roster(120))
    made = tab.placed
    tab.rule("wish", *tab.names[:2])
    tab.act("set_option", name="effort", value=1000)
    page.goto(f"{server.url}#{tab.name}/classes")

    click(page, "Make new lists")
    expect(page.get_by_role("progressbar")).to_have_attribute("value", re.compile("."))
    click(page, "Cancel")

    expect(page.get_by_text("Cancelled. Nothing was changed.")).to_be_visible()
    assert tab.placed == made


def test_lists_that_were_drawn_by_lot_are_replaced_only_after_a_warning(page, server, tmp_path):
    (tmp_path / "roster.csv").write_text(roster())
    lists = peersim.assign_classes(tmp_path / "roster.csv", classes=2)
    drawn = dataclasses.replace(lists, _record=lists._record.but(drawn_from=20))
    tab = Tab.upload(server, "oak.xlsx", drawn.save(tmp_path / "oak.xlsx")[0].read_bytes())
    open_board(page, server, tab)
    expect(page.get_by_text("The district drew these lists by lot from 20")).to_be_visible()

    page.goto(f"{server.url}#{tab.name}/classes")
    asked = []
    page.once("dialog", lambda dialog: (asked.append(dialog.message), dialog.dismiss()))
    click(page, "Make new lists")
    assert "by lot" in asked[0] and tab.get("progress")["job"] is None


def test_a_dropped_file_starts_lists_and_one_too_large_is_never_sent(page, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(501_000_000)
    page.get_by_label("Choose a file with the roster").set_input_files(tmp_path / "huge.csv")
    expect(page.get_by_role("alert")).to_contain_text("huge.csv is larger than 500 MB")

    dropped = page.evaluate_handle(
        """text => {
            const data = new DataTransfer();
            data.items.add(new File([text], "Year 6.csv"));
            return data;
        }""",
        roster(),
    )
    page.locator(".drop").dispatch_event("drop", {"dataTransfer": dropped})
    expect(page.get_by_label("Name of these lists")).to_have_value("Year 6")
    click(page, "Accept")
    page.get_by_label("Choose Model").set_input_files(MODEL)
    expect(page.locator("main")).to_contain_text("hobby_sport")

    click(page, "peersim", "link")
    page.once("dialog", lambda dialog: dialog.accept())
    click(page, "Delete Year 6")
    expect(page.get_by_role("link", name="Year 6")).to_have_count(0)
