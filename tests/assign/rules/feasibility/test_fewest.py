"""The lists that break the fewest rules."""

from dataclasses import replace

import numpy as np
import pytest

from peersim.assign import RuleConflict, Rules, balanced_lists, check_rules, improve_lists
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.terms import broken_in
from peersim.assign.sampling import fewest_waived
from tests.assign.rules.test_any_mix import any_mix, every_list


@pytest.mark.parametrize("seed", range(8))
def test_as_few_rules_are_broken_as_enumeration_allows(seed):
    rules = replace(any_mix(np.random.default_rng(seed), 7, 3, 2.5), max_size=None)
    school = {"classes": 3, "female": np.arange(7) % 2}
    constraints = constrain(7, rules=rules, **school)
    least = min(
        len({demand for demand, term in constraints.terms if broken_in(term, labels)})
        for labels in every_list(7, 3)
    )
    labels = balanced_lists(np.arange(7), rules=fewest_waived(constraints, seed), **school)
    assert len(check_rules(labels, rules=rules, **school).broken) == least


def test_rules_that_can_hold_are_left_as_they_are():
    rules = Rules(apart=[(0, 1)])
    assert fewest_waived(constrain(6, 2, None, rules), 0) is rules


def test_a_lock_is_not_given_up_with_the_rules():
    rules = fewest_waived(constrain(6, 2, None, Rules(apart=[(0, 1, 2), (3, 4)])), 0)
    with pytest.raises(RuleConflict):
        improve_lists(
            [0, 1, 1, 0, 0, 1], np.arange(6), classes=2, rules=rules, locked=[0, 0, 0, 1, 1, 0]
        )
