"""The charts beside the board."""

from tests.web.servers import CASES, with_lists


def test_sizes_and_charts_mark_the_classes_that_break_a_rule(server):
    tab = with_lists(server, (CASES / "caps" / "roster.csv").read_text())
    tab.act("balance", header="Support", on=True)
    tab.act("name_classes", classes=[{"name": "Small", "size": 20}, {"name": "Large"}])
    tab.search()
    pupils = tab.view["year"]["pupils"]
    for pupil in [p["id"] for p in pupils if p["tags"] == ["Support"] and tab.placed[p["id"]]]:
        tab.act("move", pupil=pupil, to=0)

    board = tab.get("board")

    charts = {chart["title"]: chart["classes"] for chart in board["charts"]}
    assert [(cell["text"], cell["off"]) for cell in charts["Support"]] == [
        ("10", True),
        ("0", True),
    ]
    assert [cell["off"] for cell in charts["Prior"]] == [False, False]
    assert "20, 28" in board["broken"][0]["text"] and board["classes"][0]["off"]
