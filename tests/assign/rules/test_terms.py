"""Kinds of rule that the package lacks, said in its general terms, against enumeration."""

import re
import textwrap
from pathlib import Path

import numpy as np
import pytest

from peersim.assign import Rules, balanced_lists, check_rules, helpful_swaps, optimize
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.feasibility.exact import solve_or_refuse
from peersim.assign.rules.kinds import KINDS
from peersim.assign.rules.terms import Allowed, Kind, total
from peersim.errors import InputError
from tests.assign.schools import all_labels, make_school


@pytest.fixture(autouse=True)
def trial_kinds(monkeypatch):
    def barred(pupil, labels, school):
        return [Allowed(pupil, [k for k in range(school.classes) if k not in labels])]

    def spread(first, last, school):
        members = np.isin(range(school.pupils), range(first, last + 1))
        return [total(members, [0] * school.classes, [1] * school.classes)]

    monkeypatch.setitem(KINDS, "barred", Kind("class", "{pupil} is barred from {other}", barred))
    monkeypatch.setitem(KINDS, "spread", Kind("pupil", "{pupil} to {other} are spread", spread))


def test_new_kinds_are_kept_or_refused_as_enumeration_says():
    everything, school, refused = all_labels(9, 3), make_school(9), 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        barred, pair = rng.integers((9, 3), size=(8, 2)), rng.choice(9, 2, replace=False)
        rules = Rules(together=[pair], more={"barred": barred, "spread": [(0, 2)]})

        def hold(labels, barred=barred, pair=pair):
            kept = (labels[barred[:, 0]] != barred[:, 1]).all() and len(set(labels[:3])) == 3
            return kept and labels[pair[0]] == labels[pair[1]]

        given = {"classes": 3, "rules": rules}
        for labels in everything[::97]:
            assert hold(labels) == (not check_rules(labels, **given).broken)
        if not any(map(hold, everything)):
            refused += 1
            with pytest.raises(InputError, match="Rules conflict"):
                balanced_lists(school.prior, **given)
            continue
        assert hold(solve_or_refuse(constrain(9, 3, None, rules)))
        assert hold(balanced_lists(school.prior, **given))
        for method in ("random", "ga", "best"):
            assert hold(optimize(school.utility, school.prior, method=method, **given).labels)
    assert 2 < refused < 18


def test_a_pupil_with_no_class_left_is_refused_with_the_rules_that_took_them():
    rules = Rules(together=[(0, 1)], more={"barred": [(0, 0), (4, 0), (1, 1)]})
    with pytest.raises(InputError) as error:
        balanced_lists(np.arange(6), classes=2, rules=rules)
    assert str(error.value) == (
        "Rules conflict: pupil 0 is barred from 1; pupil 0 and pupil 1 must be together; "
        "pupil 1 is barred from 2. Remove or relax one of these."
    )


@pytest.mark.parametrize("classes", [2, 3])
def test_the_first_swap_mends_a_new_kind_of_rule(classes):
    school, rules = make_school(12), Rules(more={"barred": [(0, 0)]})
    swaps = helpful_swaps(school.utility, school.prior, np.arange(12) % classes, rules=rules)
    assert swaps[0].mends == ("pupil 0 is barred from 1",)


def test_an_unknown_kind_is_refused():
    with pytest.raises(InputError, match=r"one of apart, .* not 'near'"):
        Rules(more={"near": [(0, 1)]})


def test_the_example_on_the_contributors_page_works(monkeypatch):
    page = (Path(__file__).parents[3] / "docs/contributing.md").read_text(encoding="utf-8")
    module = {}
    exec(textwrap.dedent(re.search(r"up_to\.py.*?```python\n(.*?)```", page, re.S)[1]), module)
    monkeypatch.setitem(KINDS, "up_to", module["KIND"])
    rules = Rules(more={"up_to": [(pupil, 1) for pupil in range(4)]})
    assert sorted(balanced_lists(np.arange(6), classes=3, rules=rules)[:4]) == [0, 0, 1, 1]
    with pytest.raises(InputError, match="pupil 3 must be in one of the classes 1 to 2"):
        balanced_lists(np.arange(6), classes=3, rules=Rules(pin={3: 2}, more=rules.more))
