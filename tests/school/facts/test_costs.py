"""A school's order of priority, and what its rules cost in friends."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from peersim.errors import InputError
from peersim.school import ListOptions, assign_classes, saved_options
from peersim.school.assign import make, open_year
from peersim.school.facts.costs import rule_costs
from tests.school.builders import peersim

# Two old classes of six. In each, pupils wish for the next in a ring, so a ring that is cut in two
# leaves two pupils without a friend. The sexes alternate, and the old classes differ in marks.
ROSTER = pd.DataFrame(
    {
        "student_id": [f"p{at}" for at in range(12)],
        "female": np.arange(12) % 2,
        "prior": np.arange(12) / 12,
        "Old class": np.repeat(["Oak", "Elm"], 6),
    }
)
WISHES = pd.DataFrame(
    [("wish", f"p{at}", f"p{at - at % 6 + (at + 1) % 6}") for at in range(12)],
    columns=["rule", "student_id", "other"],
)
SPREAD = ListOptions(balance=("Old class",), effort=0.1)


@pytest.fixture
def command(tmp_path):
    ROSTER.to_csv(roster := tmp_path / "roster.csv", index=False)
    WISHES.to_csv(rules := tmp_path / "rules.csv", index=False)
    words = ("assign", roster, "--classes", 2, "--rules", rules, "--effort", 0.1)
    return lambda *more, **status: peersim(*words, "--out", tmp_path / "a.xlsx", *more, **status)


def test_each_rule_is_charged_with_the_friends_that_it_costs():
    year, shares = open_year(ROSTER, classes=2, rules=WISHES, options=SPREAD), []
    costs = rule_costs(year, make(year), shares.append)
    assert costs == (("spreading Old class", 4), ("the sex rule", 0))
    assert shares == sorted(shares)


def test_an_exception_from_progress_stops_the_costing():
    def cancel(share):
        raise KeyboardInterrupt

    year = open_year(ROSTER, classes=2, rules=WISHES, options=SPREAD)
    with pytest.raises(KeyboardInterrupt):
        rule_costs(year, make(year), cancel)


def test_the_command_offers_the_costs_and_gives_them_on_request(command):
    assert "add --rule-costs" in command("--balance", "Old class")
    said = command("--balance", "Old class", "--rule-costs")
    assert "Without spreading Old class, 4 more pupils would have a friend." in said
    assert "--rule-costs" not in command()


def test_balance_above_wishes_parts_friends_to_even_out_the_marks():
    options = ListOptions(effort=0.1)
    usual, even = (
        assign_classes(ROSTER, classes=2, rules=WISHES, options=each)
        for each in (options, replace(options, priority=("balance",)))
    )
    assert usual.wish_share == 1
    assert np.ptp(usual.classes["mean_prior"]) == pytest.approx(0.5)
    assert even.wish_share < 1
    assert np.ptp(even.classes["mean_prior"]) < 0.2


def test_the_order_is_said_and_stored_in_the_workbook(command, tmp_path):
    assert "order of priority is wishes, balance, avoid." in command("--priority", "Wishes,balance")
    assert saved_options(tmp_path / "a.xlsx").priority == ("wishes", "balance", "avoid")


@pytest.mark.parametrize(("text", "said"), [("gain", "not 'gain'"), ("avoid,avoid", "twice")])
def test_an_unusable_order_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        ListOptions(priority=text)


def test_a_friend_for_certain_in_a_rules_file_is_one_hard_rule():
    rules = pd.concat(
        [WISHES, pd.DataFrame([["with_one_of", "p0", "p8; p9"]], columns=WISHES.columns)]
    )
    lists = assign_classes(ROSTER, classes=2, rules=rules, options=ListOptions(effort=0.1))
    assert lists.table["class"][0] in set(lists.table["class"][[8, 9]])
    own = lists.rules.query("rule == 'with_one_of'")
    assert own[["demand", "kept", "row"]].values.tolist() == [
        ["p0 must be with p8 or p9", True, 12]
    ]
