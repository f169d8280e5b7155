"""In Chromium: how the page shows pupils, and how it words things for staff."""

import re

import pytest
from playwright.sync_api import expect

from tests.web.example_project import with_model
from tests.web.servers import Server, Tab, roster, with_lists
from tests.web.staff import (
    card,
    class_of,
    click,
    fill,
    open_at,
    replace,
    settled,
)
from tests.web.test_record import (
    ALDER,
    ASPEN,
    NAMES,
    by_name,
)


def test_an_exact_name_is_found_and_a_surname_sorts_before_a_longer_one(page, server):
    names = ["Lee, Zoe", "Lee Park, Ann", "Leeson, Al", "Ann, Jo", "Anna, Jo", "An, Joanna"]
    rows = (f'"{name}",{"FM"[at % 2]}' for at, name in enumerate(names))
    tab = with_lists(server, "\n".join(["Name,Sex", *rows]))
    tab.act("count_classes", count=1)

    [shown] = open_at(page, server, tab, "board").values()
    page.get_by_label("Find a pupil").fill("jo ann")
    page.keyboard.press("Enter")

    assert shown[3:] == names[:3]
    expect(page.locator(".panel .heading h2")).to_have_text("Ann, Jo")


@pytest.mark.parametrize(("pupils", "classes"), [(330, 11), (80, 2)])
def test_a_large_year_fits_a_small_laptop_and_a_class_one_sheet(page, server, pupils, classes):
    tab = Tab.upload(server, "roster.csv", roster(pupils))
    tab.act("count_classes", count=classes), tab.act("set_option", name="effort", value=0.01)
    tab.search()
    open_at(page, server, tab, "board")

    click(page, "Compact")

    fits = "all => all.scrollWidth <= all.clientWidth && all.scrollHeight <= all.clientHeight"
    assert page.locator(".columns").evaluate(fits) == (classes == 11)
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="Letter"))) == classes


def test_the_page_speaks_to_teachers(page, server):
    tab = with_model(server)
    tab.act(
        "move",
        pupil=tab.view["year"]["pupils"][0]["id"],
        to=tab.home(tab.get("board")["labels"][0] - 1),
    )
    for step in ("files", "pupils", "classes", "board"):
        open_at(page, server, tab, step)
        page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
        if step == "board":
            expect(page.locator("details .bullets")).to_be_visible()
        # The roster's own header is "prior".
        own = page.locator("th, .ticks").all_inner_texts()
        text = re.sub(r'"[^"]*"', "", page.locator("main").inner_text())
        lines = [line for line in re.split("[\n\t]", text) if not any(line in x for x in own)]
        assert [x for x in lines if re.search(r"(?i)prior|quantile|_tolerance|--[a-z]", x)] == []


def test_the_projector_names_nobody_in_any_message(page, server):
    tab = with_lists(server, by_name())
    tab.spread("Need")
    first, second = open_at(page, server, tab, "board").values()
    other = page.context.new_page()
    open_at(other, server, tab, "classes")
    page.get_by_role("switch").check()
    expect(other.get_by_role("switch")).to_be_checked()
    other.close()
    messages = set()

    def note():
        settled(page)
        parts = page.locator(".alerts, .status p, .verdict, .problem").all_inner_texts()
        titles = page.locator(".history button").evaluate_all("all => all.map(one => one.title)")
        messages.update(filter(None, [*parts, *titles]))

    for key in ("Shift+ArrowRight", "Control+z", "Control+y", "l", "Shift+ArrowLeft", "s"):
        card(page, first[0]).press(key), note()
    card(page, second[0]).press("s"), note()
    card(page, second[0]).press("Escape"), card(page, second[0]).press("l"), note()
    tab.reload().rule("apart", first[0], second[0])
    card(page, second[1]).press("l"), note()
    click(page, "Improve the rest")
    expect(page.get_by_role("alert")).to_contain_text("contradict"), note()
    click(page, "Classes and rules", "link")
    expect(page.get_by_text("These demands cannot all be met.")).to_be_visible(), note()
    click(page, "Remove class 2"), note()
    fill(page, "Name of class 1", " "), note()
    click(page, "Files", "link")
    replace(page, "Rules", "rules.csv", f"rule,student_id,other\napart,{ALDER},Aspen Dov\n")
    messages.add(page.locator("main").inner_text())

    words = {word for name in NAMES for word in name.split()} | {"Need"}
    assert len(messages) >= 12 and [x for x in messages if words & {*re.findall(r"\w+", x)}] == []
    with Server(server.folder) as restarted:
        assert Tab(restarted, tab.name).view["undo"] == "the last step"


def test_pupils_without_a_friend_are_listed_by_class_with_the_rule_that_costs_it(page, server):
    tab = with_lists(server, by_name())
    tab.rule("wish", ALDER, ASPEN), tab.rule("apart", ALDER, ASPEN), tab.search()
    open_at(page, server, tab, "board")
    expect(page.locator(".unlucky")).to_have_text(f"{class_of(page, ALDER)}: {ALDER}")

    click(page, "Which rules cost them a friend?")

    expect(page.locator(".panel")).to_contain_text("1 more pupil would have a friend")
