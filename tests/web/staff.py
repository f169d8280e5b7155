"""What a member of staff does on the page, by the words and roles that they see."""

import re

from playwright.sync_api import expect


def settled(page):
    expect(page.locator("body")).not_to_have_attribute("aria-busy", "true")


def click(page, name, role="button"):
    page.get_by_role(role, name=name, exact=True).click()
    settled(page)


def fill(page, label, text):
    page.get_by_label(label, exact=True).fill(str(text))
    page.keyboard.press("Tab")
    settled(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).select_option(label=option)
    settled(page)


def start(page, roster, **files):
    """Upload and accept files that raise no question, and go on to the pupils."""
    page.get_by_label("Choose a file with the roster").set_input_files(roster)
    click(page, "Accept")
    for title, path in files.items():
        replace(page, title.replace("_", " "), path.name, path.read_bytes())
        click(page, "Accept")
    click(page, "Next: check the pupils")
    expect(page.get_by_role("heading", level=1)).to_have_text("Pupils")


def replace(page, title, name, content):
    """Choose a file under Files, and wait for its proposal."""
    content = content if isinstance(content, bytes) else content.encode()
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label(re.compile(f"(Choose|Replace) {title}")).set_input_files(file)
    expect(page).to_have_title("A new file · peersim")
    settled(page)


def open_at(page, server, tab, step):
    page.goto(f"{server.url}#{tab.name}/{step}")
    expect(page.get_by_label("Name of these lists")).to_be_visible()
    settled(page)
    return board(page) if step == "board" else None


def rule_lines(page, heading="Rules and wishes"):
    click(page, "Classes and rules", "link")
    part = page.locator(".sheet").filter(has=page.get_by_role("heading", name=heading))
    expect(part).to_be_visible()
    return part.locator(".lines .grow").all_inner_texts()


def make(page, **settings):
    page.get_by_text("Leeway and the search").click()
    for name, value in {"Search time": 0.1, **settings}.items():
        fill(page, name.replace("_", " "), value)
    expect(page.get_by_text("No conflict is in sight.")).to_be_visible()
    click(page, "Make the lists")
    expect(page.get_by_text("The lists are made.")).to_be_visible()


def board(page):
    """The names on each class's cards."""
    expect(page.locator(".column").first).to_be_visible()
    settled(page)
    columns = page.locator(".column").evaluate_all(
        """columns => columns.map(column => [
            column.querySelector("h2").textContent,
            [...column.querySelectorAll(".who")].map(name => name.textContent),
        ])"""
    )
    return dict(columns)


def class_of(page, name):
    [title] = [title for title, names in board(page).items() if name in names]
    return title


def card(page, name):
    return page.locator(".card").filter(has=page.get_by_text(name, exact=True))


def drag(page, name, *way):
    """With the mouse, over each element of `way`."""
    card(page, name).hover()
    page.mouse.down()
    box = card(page, name).bounding_box()
    page.mouse.move(box["x"] + 30, box["y"] + 5, steps=3)
    for target in (*way, way[-1]):
        target.hover()
    page.mouse.up()
    expect(page.locator(".columns.dragging")).to_have_count(0)
    settled(page)


def download(page, folder):
    with page.expect_download() as started:
        click(page, "Download workbook")
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path
