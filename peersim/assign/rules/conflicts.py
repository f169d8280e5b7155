"""Refusing rules that no assignment can keep, with a few that are to blame."""

from collections import deque
from collections.abc import Callable, Sequence

from peersim.arrays import IntArray
from peersim.assign.rules.constraints import Constraints, members
from peersim.assign.rules.definition import Rule, Rules, describe, listed, locate
from peersim.assign.rules.quotas import Average, Quota
from peersim.errors import InputError

Demand = Rule | Quota


def refuse_plain_conflicts(constraints: Constraints) -> None:
    """Find, without a solver, what contradicts a chain of `together` or a pin."""
    rules, blocks = constraints.rules, constraints.blocks
    pins: dict[int, Rule] = {}
    for pin in listed(rules, "pin"):
        first = pins.setdefault(min(members(blocks, pin.pupil)), pin)
        if first.other != pin.other:
            raise _refusal(constraints, [first, *_chain(rules, first.pupil, pin.pupil), pin])
    for rule in listed(rules, "apart"):
        if rule.other in members(blocks, rule.pupil):
            raise _refusal(constraints, [*_chain(rules, rule.pupil, rule.other), rule])
        if blocks.pin[rule.pupil] == blocks.pin[rule.other] >= 0:
            one, other = (pins[min(members(blocks, pupil))] for pupil in rule[1:])
            chains = _chain(rules, one.pupil, rule.pupil) + _chain(rules, other.pupil, rule.other)
            raise _refusal(constraints, [one, other, *chains, rule])


def solve_or_refuse(constraints: Constraints) -> IntArray:
    """A feasible assignment from the solver, or an error that names rules in conflict."""
    # SciPy's optimisers take longer to import than most searches take to run.
    from peersim.assign.rules.solver import is_impossible, solve

    # Those that keep the programme small are suspected first. A mean sets every pupil apart.
    means = [quota for quota in constraints.quotas if isinstance(quota, Average)]
    demands: list[Demand] = [quota for quota in constraints.quotas if quota not in means]
    demands += listed(constraints.rules, "pin", "together", "apart")
    if not means or not is_impossible(constraints, demands):
        demands += means
        if (labels := solve(constraints, demands)) is not None:
            return labels
    culprits = _narrow(lambda some: is_impossible(constraints, some), [], demands)
    culprits.sort(key=lambda demand: not isinstance(demand, Rule))
    raise _refusal(constraints, culprits, with_sizes=True)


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


def _chain(rules: Rules, start: int, end: int) -> list[Rule]:
    """The fewest `together` rules that tie two pupils of one block."""
    together = listed(rules, "together")
    paths: dict[int, list[Rule]] = {start: []}
    queue = deque([start])
    while end not in paths:
        pupil = queue.popleft()
        for rule in together:
            other = rule.pupil + rule.other - pupil
            if pupil in (rule.pupil, rule.other) and other not in paths:
                paths[other] = [*paths[pupil], rule]
                queue.append(other)
    return paths[end]


def _refusal(
    constraints: Constraints, culprits: Sequence[Demand], *, with_sizes: bool = False
) -> InputError:
    rules = constraints.rules
    parts = [
        describe(rules, demand) + locate(rules, demand)
        if isinstance(demand, Rule)
        else demand.demand()
        for demand in culprits
    ]
    if with_sizes:
        parts.append(f"there must be {describe_sizes(constraints)}")
    return InputError(f"Rules conflict: {'; '.join(parts)}. Remove or relax one of these.")


def describe_sizes(constraints: Constraints) -> str:
    sizes = constraints.sizes
    if len(sizes) == 1:
        return f"one class of {sizes[0]} pupils"
    shown = " or ".join(map(str, sorted(set(sizes)))) if constraints.any_order else None
    return f"{len(sizes)} classes of {shown or ', '.join(map(str, sizes))} pupils"
