"""Conflicts that only the solver can find: its budget, and stopping it."""

import subprocess
import threading
from itertools import combinations, product

import pytest

from peersim.assign import RuleConflict, Rules, random_labels
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.feasibility import exact
from peersim.assign.rules.feasibility.watching import awaited, watched
from peersim.assign.rules.solver import smallest_cover
from peersim.assign.sampling import can_hold, fewest_waived

RING = [(0, 1), (1, 2), (2, 3), (3, 4), (4, 0)]


def one_class_short(classes):
    """A ring of five needs three classes, and each pupil who is apart from all needs another."""
    others = range(5, classes + 3)
    return Rules(apart=[*RING, *product(range(5), others), *combinations(others, 2)])


class Cancelled(Exception):
    pass


def test_the_solver_blames_a_ring_and_no_other_rule():
    with pytest.raises(RuleConflict) as error:
        random_labels(12, classes=2, rules=Rules(apart=[(6, 7), *RING], together=[(8, 9)]))
    assert error.value.conflict.kind == "combination"
    assert sorted(rule[1:] for rule in error.value.rules) == sorted(RING)


def test_a_spent_budget_gives_an_answer(monkeypatch):
    monkeypatch.setattr(exact, "SECONDS", 0.2)
    with pytest.raises(RuleConflict, match="no lists were found, nor proof") as error:
        exact.solve_or_refuse(constrain(1000, 40, None, one_class_short(40)))
    assert error.value.conflict.kind == "undecided"


def test_cancelling_ends_the_solvers_process(monkeypatch):
    killed, kill = [], subprocess.Popen.kill
    monkeypatch.setattr(subprocess.Popen, "kill", lambda one: (killed.append(one), kill(one)))

    def cancel(share):
        if share:
            raise Cancelled

    with watched(cancel), pytest.raises(Cancelled):
        exact.solve_or_refuse(constrain(1000, 40, None, one_class_short(40)))
    assert killed
    assert all(process.returncode is not None for process in killed)
    assert len(exact.solve_or_refuse(constrain(12, 3, None, Rules(apart=RING)))) == 12


def test_the_bound_on_wishes_can_be_cancelled_and_leaves_the_progress_alone():
    shares = []
    with watched(shares.append):
        assert smallest_cover(RING, nodes=100)[0] == 3
    assert set(shares) == {None}


def test_the_search_for_the_fewest_broken_rules_reports_its_progress():
    shares = []
    with watched(shares.append):
        fewest_waived(constrain(12, 2, None, Rules(apart=[(0, 1, 2), (3, 4, 5)])), seed=0)
    known = [share for share in shares if share is not None]
    assert known == sorted(known) and known[-1] > 0.5 and shares[-1] is None


def test_cancelling_does_not_wait_for_a_call_that_cannot_be_interrupted():
    released = threading.Event()

    def cancel(share):
        raise Cancelled

    with watched(cancel), pytest.raises(Cancelled):
        awaited(released.wait)
    released.set()


def test_rules_that_can_be_done_without_get_no_explanation(monkeypatch):
    monkeypatch.delattr(exact, "_narrow")
    assert not can_hold(constrain(12, 2, None, Rules(apart=RING)), 0)
    assert can_hold(constrain(12, 3, None, Rules(apart=RING)), 0)
