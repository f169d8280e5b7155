"""Named classes, caps, the largest size, labels and tags."""

import numpy as np
import pandas as pd
import pytest

from peersim.assign import RuleConflict, Rules, balanced_lists, check_rules, optimize
from peersim.assign.inputs import fewest_classes
from peersim.assign.rules.definition import RuleRow
from peersim.errors import InputError
from peersim.files.sheet import read_sheet
from peersim.importing.rules.class_names import read_classes
from tests.assign.schools import make_school

COLOURS = ("Red", "Blue", "Green")


def classes_in(tmp_path, cell, names):
    (tmp_path / "rules.csv").write_text(f'rule,other\npin,"{cell}"\n', encoding="utf-8")
    sheet = read_sheet(tmp_path / "rules.csv")
    found = read_classes(sheet.cells["other"], names, problems := sheet.problems())
    problems.raise_if_any()
    return found[2]


@pytest.mark.parametrize(
    ("cell", "names", "expected"),
    [
        ("green; RED", COLOURS, (0, 2)),
        ("Class Blue or Green", COLOURS, (1, 2)),
        ("2", COLOURS, 1),
        ("7/2", ("7/1", "7/2"), 1),
        ("7/2; 7/1", ("7/1", "7/2"), (0, 1)),
        ("1", (2, 1), 1),
        ("3, 1", None, (0, 2)),
        ("2,0", None, 1),
    ],
)
def test_a_cell_names_classes_by_name_or_number(tmp_path, cell, names, expected):
    assert classes_in(tmp_path, cell, names) == expected


@pytest.mark.parametrize(
    ("cell", "names"), [("Red; Bleu", COLOURS), ("2", (7, 8)), ("Red", None), (";", None)]
)
def test_a_class_that_does_not_exist_is_refused(tmp_path, cell, names):
    with pytest.raises(InputError, match=r"row 2.*is not a class"):
        classes_in(tmp_path, cell, names)


def test_a_conflict_gives_classes_their_names_and_carries_its_rules():
    rows = [RuleRow("pin", 0, [1, 0], 2), RuleRow("not_in", 0, (0, 1), 3), RuleRow("pin", 1, 2, 4)]
    rules = Rules.from_rows(rows, "ABC", class_names=COLOURS)
    with pytest.raises(RuleConflict) as error:
        balanced_lists(np.arange(3), classes=3, rules=rules)
    assert str(error.value) == (
        "Rules conflict: A must be in class Red or Blue (row 2); "
        "A must not be in class Red or Blue (row 3). Remove or relax one of these."
    )
    assert error.value.rules == (("pin", 0, (0, 1)), ("not_in", 0, (0, 1)))


@pytest.mark.parametrize(
    ("rules", "blamed"),
    [
        ({"max_size": 3}, "no class may have more than 3 pupils; there must be 3 classes of 4"),
        ({"at_most": {"twins": (np.arange(12) < 4, 1)}}, "may have at most 1 of the 4 twins"),
        (
            {"at_most": {"twins": (np.arange(12) < 2, 1)}, "together": [(0, 1)], "apart": [(5, 6)]},
            "take 1.\n  - pupil 0 and pupil 1 must be together\n  - each class may have at most 1 ",
        ),
    ],
)
def test_a_limit_that_cannot_be_kept_is_blamed(rules, blamed):
    with pytest.raises(RuleConflict, match=blamed):
        balanced_lists(np.arange(12), classes=3, rules=Rules(**rules))


def test_the_check_says_in_which_classes_a_limit_is_broken():
    rules = Rules(max_size=2, at_most={"twins": ([1, 1, None, 0, 0], 1)}, not_in={4: 1})
    broken = check_rules([0, 0, 1, 1, 1], rules=rules).broken
    assert [(x.rule, x.classes) for x in broken] == [
        ("max_size", (1,)),
        ("cap", (0,)),
        ("not_in", (1,)),
    ]


def test_the_fewest_classes_that_fit():
    assert [fewest_classes(pupils, 11) for pupils in (1, 44, 45, 48)] == [1, 4, 5, 5]


@pytest.mark.parametrize("with_model", [False, True])
def test_each_label_and_each_tag_is_spread_evenly(with_model):
    school, old = make_school(48), np.arange(48) // 8
    needs = [
        {tag for tag, step in (("a", 3), ("b", 4)) if pupil % step == 0} for pupil in range(48)
    ]
    rules = Rules(balance={"old": pd.Categorical(old), "needs": needs}, balance_tolerance=0)
    terms = {"classes": 4, "rules": rules}
    search = optimize(school.utility, school.prior, **terms).labels if with_model else None
    labels = balanced_lists(school.prior, **terms) if search is None else search
    assert (pd.crosstab(labels, old) == 2).all(axis=None)
    assert [np.bincount(labels[::step]).tolist() for step in (3, 4)] == [[4] * 4, [3] * 4]
