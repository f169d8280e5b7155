"""What the board says about the gain."""

from dataclasses import replace

import peersim
from peersim.web.example import MODEL
from tests.web.example_project import with_model


def with_effect(server, folder, **changes):
    model = peersim.load_model(MODEL)
    model.with_effect(replace(model.effect, **changes)).save(folder)
    return with_model(server, folder)


def test_without_evidence_the_board_says_why_and_shows_no_gain_until_beta_is_set(server, tmp_path):
    tab = with_effect(server, tmp_path, ci_low=-0.1)
    board, reason = tab.get("board"), "because the effect of friends cannot be told from zero"
    assert reason in board["warnings"][0] and reason in tab.view["year"]["model"]
    assert "gain" not in str([board["figures"], tab.get("pupils/2")["moves"]])
    tab.act("set_option", name="beta", value=1)
    assert "gain" in tab.get("board")["figures"][-1]["text"]


def test_the_page_says_that_a_gain_in_days_absent_is_a_fall(server, tmp_path):
    absence = {"outcome": "days absent", "lower_is_better": True}
    tab = with_effect(server, tmp_path, beta=-1.0, ci_low=-1.5, ci_high=-0.5, **absence)
    figure = tab.get("board")["figures"][-1]
    assert "gain +" in figure["text"] and figure["detail"].startswith('A fall in "days absent"')
    for text in (tab.view["year"]["model"], " ".join(tab.get("summary")["notes"])):
        assert "was trained on" in text and '"days absent", and lower is better' in text
