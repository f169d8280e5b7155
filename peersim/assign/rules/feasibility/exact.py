"""Asking the solver for lists or, if there are none, for a few rules that are to blame."""

from collections.abc import Callable

from peersim.arrays import IntArray
from peersim.assign.rules.conflicts import refusal
from peersim.assign.rules.constraints import Constraints, Demand
from peersim.assign.rules.definition import Rule
from peersim.assign.rules.feasibility.plain import blaming
from peersim.assign.rules.kinds import KINDS
from peersim.assign.rules.quotas import Average


def solve_or_refuse(constraints: Constraints) -> IntArray:
    """A feasible assignment, if need be from the solver, or an error naming rules in conflict."""
    if constraints.example is not None:
        return constraints.example
    # SciPy's optimisers take longer to import than most searches take to run.
    from peersim.assign.rules.solver import is_impossible, solve

    # Those that keep the programme small are suspected first. A mean sets every pupil apart.
    means = [quota for quota in constraints.quotas if isinstance(quota, Average)]
    demands: list[Demand] = [quota for quota in constraints.quotas if quota not in means]
    demands += constraints.rules.groups
    rules = [demand for demand in constraints.hard_demands if isinstance(demand, Rule)]
    demands += [rule for kind in reversed(KINDS) for rule in rules if rule.kind == kind]
    if not means or not is_impossible(constraints, demands):
        demands += means
        if (labels := solve(constraints, demands)) is not None:
            return labels
    culprits = _narrow(lambda some: is_impossible(constraints, some), [], demands)
    raise refusal(constraints, blaming("combination", culprits))


def _narrow(
    impossible: Callable[[list[Demand]], bool], kept: list[Demand], suspects: list[Demand]
) -> list[Demand]:
    """Those suspects that are impossible with `kept`, and of which none can be spared.

    This is Junker's QuickXplain, which halves the suspects instead of dropping them one by one.
    """
    if len(suspects) == 1:
        return suspects
    early, late = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    if impossible(kept + early):
        return _narrow(impossible, kept, early)
    late = _narrow(impossible, kept + early, late)
    return late if impossible(kept + late) else _narrow(impossible, kept + late, early) + late
