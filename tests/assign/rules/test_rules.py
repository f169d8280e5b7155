"""Contradictory rules, and the check of given lists."""

import numpy as np
import pandas as pd
import pytest

from peersim.assign import Rules, check_rules, random_labels
from peersim.assign.rules.definition import RuleRow
from peersim.errors import InputError
from tests.assign.schools import all_labels, make_school, planted_rules, rules_hold

NAMES = list("ABCDEFGHIJKL")


def from_file(*lines, **others):
    rows = []
    for row, line in enumerate(lines, start=2):
        rule, pupil, other = line.split()
        other = int(other) - 1 if rule == "pin" else NAMES.index(other)
        rows.append(RuleRow(rule=rule, pupil=NAMES.index(pupil), other=other, row=row))
    return Rules.from_rows(rows, NAMES, **others)


def refusal(rules, classes=2, female=None):
    with pytest.raises(InputError) as error:
        random_labels(12, classes=classes, female=female, rules=rules)
    return str(error.value)


def test_a_chain_that_must_also_be_apart_is_refused_with_its_rows():
    rules = from_file("together A B", "together K L", "together C B", "together C D", "apart A C")
    assert refusal(rules) == (
        "Rules conflict: A and B must be together (row 2); C and B must be together (row 4); "
        "A and C must be apart (row 6). Remove or relax one of these."
    )


@pytest.mark.parametrize(
    ("lines", "rows"),
    [
        (["pin A 1", "pin B 1", "pin A 2"], [2, 4]),
        (["pin A 1", "together A B", "pin C 1", "pin B 2"], [2, 3, 5]),
        (["pin A 1", "together A B", "pin C 1", "apart B C", "apart A D"], [2, 3, 4, 5]),
        (["apart A B", "apart G H", "apart B C", "together I J", "apart C A"], [2, 4, 6]),
        ([f"pin {name} 1" for name in "ABCDEFG"] + ["apart K L"], range(2, 9)),
        (["apart K L"] + [f"together A {name}" for name in "BCDEFG"], range(3, 9)),
    ],
)
def test_a_refusal_names_the_rows_at_fault_and_no_others(lines, rows):
    message = refusal(from_file(*lines))
    assert [row for row in range(2, 12) if f"(row {row})" in message] == list(rows)


def test_a_refusal_names_the_sex_rule_and_the_sizes_when_they_are_to_blame():
    female = np.arange(12) < 2
    assert refusal(from_file("together A B", "apart C D"), female=female) == (
        "Rules conflict: 2 pupils of a group must be together, and a class may take 1.\n"
        "  - A and B must be together (row 2)\n"
        "  - each class must have 1 of the 2 girls\n"
        "  - there must be 2 classes of 6 pupils\n"
        "Remove or relax one of these."
    )


def test_rules_are_refused_exactly_when_enumeration_finds_no_lists():
    everything, female, refused = all_labels(9, 3), make_school(9).female, 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        pairs = [rng.choice(9, 2, replace=False) for _ in range(9)]
        rules = Rules(apart=pairs[:6], together=pairs[6:8], pin={pairs[8][0]: 0, pairs[8][1]: 1})
        if rules_hold(everything, 3, female, rules).any():
            assert rules_hold(
                random_labels(9, classes=3, female=female, rules=rules), 3, female, rules
            )
        else:
            refused += 1
            with pytest.raises(InputError, match="Rules conflict"):
                random_labels(9, classes=3, female=female, rules=rules)
    assert 5 < refused < 25


def test_the_check_agrees_with_the_definitions_on_any_lists():
    rng, female = np.random.default_rng(1), make_school(9, missing=0.2).female
    everything = all_labels(9, 2)
    rules = Rules(
        balance={"needs": np.arange(9) < 4}, **planted_rules(everything[70], rng, density=0.1)
    )
    kept = [
        not check_rules(row, classes=2, female=female, rules=rules).broken for row in everything
    ]
    assert kept == rules_hold(everything, 2, female, rules).tolist()
    assert any(kept)


def test_the_check_says_what_is_broken_and_who_has_no_wish():
    lines = "apart A B", "together A C", "pin L 1", "wish A L", "wish A B", "wish B L"
    rules = from_file(*lines, balance={"age": np.arange(12.0)})
    report = check_rules([0] * 7 + [1] * 5, classes=2, female=np.arange(12) < 4, rules=rules)
    assert [(check.text, check.row) for check in report.broken] == [
        ("There must be 2 classes of 6 pupils; found 7, 5", None),
        ("Each class must have 2 of the 4 girls; found 4, 0", None),
        ("Each class's mean age must be from 4.583 to 6.417; found 3, 9", None),
        ("A and B must be apart", 2),
        ("L must be in class 1", 4),
    ]
    assert (report.wishers, report.without_wish, report.wish_share) == ((0, 1), (1,), 0.5)


@pytest.mark.parametrize("dtype", ["Int64", "float64", "string", "category"])
def test_a_balanced_column_may_have_any_pandas_type_and_gaps(dtype):
    column = pd.Series([1, 1, 2, 2, None, None], dtype="Int64").astype(dtype)
    report = check_rules([0, 1, 0, 0, 1, 1], rules=Rules(balance={"band": column}))
    assert [(check.text, check.kept) for check in report.checks] == [
        ("Each class must have 1 of the 2 pupils with band = 1; found 1, 1", True),
        ("Each class must have 1 of the 2 pupils with band = 2; found 2, 0", False),
    ]


def test_a_conflict_in_a_large_school_is_found_beside_a_balanced_mean():
    rules = Rules(pin=dict.fromkeys(range(0, 48, 2), 0), balance={"age": np.sin(np.arange(1500))})
    with pytest.raises(InputError, match="each class must have 11 to 19 of the 750 girls") as error:
        random_labels(1500, classes=50, female=np.arange(1500) % 2, rules=rules)
    assert error.value.conflict.summary.startswith("Rules about other pupils leave a class no room")
    assert error.value.conflict.pupils == tuple(range(0, 48, 2))


def test_a_mean_that_pins_put_out_of_reach_is_named():
    message = refusal(from_file("pin A 1", "pin B 1", "pin C 1", balance={"age": range(12)}), 3)
    assert "each class's mean age must be from" in message
