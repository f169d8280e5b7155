"""How the page shows the reading of a roster, and lets staff change it."""

from tests.web.servers import CASES, Tab


def test_the_menu_changes_how_a_column_is_read_and_each_answer_can_be_taken_back(server):
    rows = (f"{n},{'FM'[n % 2]},{n * 5},{99 - n},{n % 12 + 1}" for n in range(1, 13))
    tab = Tab.upload(server, "roster.csv", "\n".join(["id,sex,Maths,Art,Buddy", *rows]))

    def uses():
        return [column["use"] for column in tab.view["reading"]["columns"]][1:]

    first = uses()
    tab.act("read_column", header="Maths", use="prior")
    tab.act("read_column", header="Art", use="subject")
    tab.act("answer", options={"prior_scale": "score"})
    tab.act("read_column", header="Buddy", use="wish")
    tab.act("read_column", header="sex", use="unused")
    assert uses() == ["unused", "subject", "subject", "wish"]
    assert len(tab.view["year"]["rules"]) == 12

    while tab.view["undo"]:
        tab.act("undo")
    assert uses() == first


def test_a_row_that_was_left_out_can_be_kept(server):
    tab = Tab.upload(
        server, "r.csv", (CASES / "leavers-and-staff" / "roster.csv").read_bytes(), accept=False
    )
    leaver = tab.view["proposal"]["left_out"][0]

    tab.act("keep_row", row=leaver["row"])

    assert len(tab.view["proposal"]["left_out"]) == 3
    tab.act("accept")
    assert leaver["who"] in [pupil["name"] for pupil in tab.view["year"]["pupils"]]
