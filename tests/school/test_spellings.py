"""A group, a class or a pupil is the same one however the file spells it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from peersim import DataOptions, InputError, ListOptions, assign_classes, load_cohort, score_classes
from peersim.data.peer_effect import GroupEffect
from tests.school.builders import EFFECT, ensemble, roster
from tests.school.workbooks import editing, move_row

GIRLS = np.arange(36) < 12


def assign(pupils, model=None, rules=None, **options):
    options = ListOptions(effort=0.01, **options)
    return assign_classes(pupils, classes=3, model=model, rules=rules, options=options)


@pytest.mark.parametrize(
    ("columns", "options", "group", "size"),
    [
        ({"male": (~GIRLS).astype(int)}, {}, "female", 12),
        ({"male": (~GIRLS).astype(int)}, {}, "male", 24),
        ({"sex": GIRLS + 1}, {"female_code": "2"}, "female", 12),
        ({"sex": GIRLS + 1}, {"female_code": "2"}, "sex=1", 24),
        ({"sex": ["F", "female", "M"] * 12}, {}, "sex=F", 24),
        ({"female": GIRLS, "meals": ["Y", "yes", "no"] * 12}, {}, "meals=yes", 24),
    ],
)
def test_a_protected_group_has_the_right_pupils_also_when_scored_again(
    tmp_path, columns, options, group, size
):
    pupils = roster().drop(columns="female").assign(**columns)
    made = assign(pupils, ensemble(), protect=[group], **options)
    made.save(tmp_path / "lists.xlsx")

    for lists in (made, score_classes(tmp_path / "lists.xlsx", model=ensemble(), swaps=0)):
        assert lists.groups.set_index("group")["pupils"][f"protected: {group}"] == size


def test_subgroup_effects_apply_whatever_the_case_and_are_refused_if_they_fit_nobody():
    welsh = GroupEffect(column="language", label="welsh", value="welsh", beta=0.0)
    model = ensemble().with_effect(replace(EFFECT, groups=(welsh,)))

    assert assign(roster().assign(language="Welsh"), model, beta_by="language").gain.points == 0
    with pytest.raises(InputError, match='No pupil is in a group of "language"'):
        assign(roster().assign(language="Urdu"), model, beta_by="language")


@pytest.mark.parametrize("names", [("7 A", "7 B", "7 C"), ("7-1", "7-2", "8-1")])
def test_sheets_whose_names_begin_alike_are_different_classes(tmp_path, names):
    with pd.ExcelWriter(tmp_path / "ours.xlsx") as book:
        for start, name in enumerate(names):
            roster()[start::3].to_excel(book, sheet_name=f"Class {name}", index=False)

    assert list(score_classes(tmp_path / "ours.xlsx").classes["pupils"]) == [12, 12, 12]


def test_an_id_retyped_without_its_zeros_keeps_its_rules(tmp_path):
    rules = pd.DataFrame({"rule": ["apart"], "student_id": ["007"], "other": ["008"]})
    lists = assign(roster(), rules=rules)
    lists.save(tmp_path / "lists.xlsx")
    with editing(tmp_path / "lists.xlsx") as book:
        move_row(book, "007", f"Class {lists.table['class'][8]}")[0].value = 7

    scored = score_classes(tmp_path / "lists.xlsx")

    assert "apart" in set(scored.broken["rule"])
    assert scored.findings[0].startswith("1 pupil moved: 007")


def test_a_csv_file_that_may_hold_edits_is_kept_when_it_is_replaced(tmp_path):
    lists, path = assign(roster()), tmp_path / "lists.csv"
    lists.save(path)
    lists.save(path)
    path.write_text("edited by hand")
    lists.save(path)

    assert sorted(file.name for file in tmp_path.iterdir()) == ["lists-replaced-1.csv", "lists.csv"]
    assert (tmp_path / "lists-replaced-1.csv").read_text() == "edited by hand"


def test_a_student_table_is_read_as_the_models_features_were_in_training(tmp_path):
    model = SimpleNamespace(features=("home",), categories={"home": ("town", "farm")})
    pupils = roster().assign(school_id="s", class_id="c", Home=["Town", "FARM"] * 18)
    pupils.to_csv(tmp_path / "pupils.csv", index=False)

    cohort = load_cohort(
        DataOptions(source="table", students=f"{tmp_path}/pupils.csv"), model=model
    )

    assert list(cohort.students["home"][:2]) == ["town", "farm"]
