"""Asking the solver for lists or, if there are none, for a few rules that are to blame."""

import time
from collections.abc import Callable

from peersim.arrays import IntArray
from peersim.assign.rules.conflicts import Conflict, refusal
from peersim.assign.rules.constraints import Constraints, Demand
from peersim.assign.rules.definition import Rule
from peersim.assign.rules.feasibility.budget import Budget
from peersim.assign.rules.feasibility.plain import blaming
from peersim.assign.rules.feasibility.watching import report
from peersim.assign.rules.kinds import KINDS
from peersim.assign.rules.quotas import Average

SECONDS = 20.0
"""The solver's budget in CPU time, for finding lists and explaining a conflict together."""

# The most CPU seconds spent on narrowing a conflict down to the rules that cause it. A conflict
# that takes longer has too many rules to be worth listing.
_SECONDS_TO_BLAME = 3.0
_NODES, _FEW_NODES = 20_000, 500
_FEW_VARIABLES = 3_000


def solve_or_refuse(constraints: Constraints) -> IntArray:
    """A feasible assignment, if need be from the solver, or an error naming rules in conflict."""
    return _solve(constraints, Budget(_NODES, seconds=SECONDS), explain=True)


def solve_unexplained(constraints: Constraints) -> IntArray:
    """The same for a caller who will not show the error, which therefore names no rules."""
    return _solve(constraints, Budget(_NODES, seconds=SECONDS), explain=False)


def solve_if_small(constraints: Constraints) -> IntArray:
    """The same for a caller who can do without these rules, limited by size and not by time."""
    return _solve(constraints, Budget(_FEW_NODES, variables=_FEW_VARIABLES), explain=False)


def _solve(constraints: Constraints, budget: Budget, *, explain: bool) -> IntArray:
    for known in (constraints.example, constraints.witness):
        if known is not None:
            return known
    # Imported late, as SciPy's optimisers take longer to import than most searches take to run.
    from peersim.assign.rules.solver import solve

    # A rule on class means gives nearly every pupil variables of their own, which makes the integer
    # programme large. So the other rules are solved first, in case they already conflict.
    demands = sorted(constraints.hard_demands, key=_suspected_first)
    simple: list[Demand] = [demand for demand in demands if not isinstance(demand, Average)]
    for tried in (simple, demands) if len(simple) < len(demands) else (demands,):
        labels, impossible = solve(constraints, tried, budget)
        if impossible:
            culprits = _culprits(constraints, tried, budget) if explain else []
            raise refusal(constraints, blaming("combination", culprits))
    if labels is None:
        raise refusal(constraints, Conflict("undecided"))
    report()
    return labels


def _suspected_first(demand: Demand) -> int:
    """A sort key: rules that keep the integer programme small are the first to be blamed."""
    if isinstance(demand, Rule):
        return len(KINDS) - list(KINDS).index(demand.kind)
    return len(KINDS) + 1 if isinstance(demand, Average) else 0


def _culprits(constraints: Constraints, demands: list[Demand], budget: Budget) -> list[Demand]:
    from peersim.assign.rules.solver import solve

    budget.nodes = _FEW_NODES
    budget.seconds = min(budget.seconds, budget.spent + _SECONDS_TO_BLAME)

    def impossible(some: list[Demand]) -> bool:
        if budget.is_spent:
            return False
        start, proved = time.thread_time(), solve(constraints, some, budget)[1]
        budget.spent += time.thread_time() - start
        return proved

    return _narrow(impossible, [], demands)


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
