"""The charts beside the board."""

from tests.web.servers import CASES, with_lists


def test_sizes_and_charts_mark_the_classes_that_break_a_rule(server):
    tab = with_lists(server, (CASES / "caps" / "roster.csv").read_text())
    tab.spread("Support")
    tab.act("size_class", home=tab.home(0), size=20)
    tab.search()
    pupils = tab.view["year"]["pupils"]
    for pupil in [p["name"] for p in pupils if p["tags"] == ["Support"] and tab.placed[p["name"]]]:
        tab.move(pupil, 0)

    board = tab.get("board")

    charts = {chart["title"]: chart["classes"] for chart in board["charts"]}
    assert [(cell["text"], cell["off"]) for cell in charts["Support"]] == [
        ("10", True),
        ("0", True),
    ]
    assert [cell["off"] for cell in charts["Marks"]] == [False, False]
    assert "20, 28" in board["broken"][0]["text"] and board["classes"][0]["off"]
