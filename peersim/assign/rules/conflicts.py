"""Refusing rules that no assignment can keep, with a few that are to blame."""

from collections import deque
from collections.abc import Callable, Sequence

from peersim.arrays import IntArray
from peersim.assign.rules.constraints import Constraints, Demand, members
from peersim.assign.rules.definition import Rule, describe
from peersim.assign.rules.kinds import KINDS
from peersim.assign.rules.quotas import Average, Headcount
from peersim.assign.rules.terms import Allowed, Apart, Together
from peersim.errors import InputError


class RuleConflict(InputError):
    """No lists keep all the hard rules. `rules` are those to blame that name a pupil."""

    rules: tuple[Rule, ...] = ()


def refuse_plain_conflicts(constraints: Constraints) -> None:
    """Refuse what can be seen to be impossible without a solver."""
    if (most := constraints.rules.max_size) is not None and constraints.sizes.max() > most:
        raise _refusal(constraints, [describe_max_size(most)], with_sizes=True)
    for quota in constraints.quotas:
        if isinstance(quota, Headcount) and quota.high.sum() < quota.members.sum():
            raise _refusal(constraints, [quota], with_sizes=True)
    _refuse_blocks(constraints)


def _refuse_blocks(constraints: Constraints) -> None:
    """Find what contradicts a chain of pupils together, or leaves it no class."""
    blocks = constraints.blocks
    # For each block: the classes left to it, and the rules that took the others, with their pupils.
    left: dict[int, set[int]] = {}
    causes: dict[int, list[tuple[Demand, int]]] = {}

    def why(pupil: int) -> list[Demand]:
        found = causes[min(members(blocks, pupil))]
        return [part for rule, at in found for part in (rule, *_chain(constraints, at, pupil))]

    for rule, term in constraints.terms:
        if isinstance(term, Allowed):
            block = min(members(blocks, term.pupil))
            if block not in left or not left[block].issubset(term.classes):
                left[block] = left.get(block, set(range(constraints.classes))) & set(term.classes)
                causes.setdefault(block, []).append((rule, term.pupil))
            if not left[block]:
                raise _refusal(constraints, why(term.pupil))
    for rule, term in constraints.terms:
        if isinstance(term, Apart) and term.other in members(blocks, term.one):
            raise _refusal(constraints, [*_chain(constraints, *term), rule])
        if isinstance(term, Apart) and blocks.pin[term.one] == blocks.pin[term.other] >= 0:
            raise _refusal(constraints, [*why(term.one), *why(term.other), rule])


def solve_or_refuse(constraints: Constraints) -> IntArray:
    """A feasible assignment, if need be from the solver, or an error naming rules in conflict."""
    if constraints.example is not None:
        return constraints.example
    # SciPy's optimisers take longer to import than most searches take to run.
    from peersim.assign.rules.solver import is_impossible, solve

    # Those that keep the programme small are suspected first. A mean sets every pupil apart.
    means = [quota for quota in constraints.quotas if isinstance(quota, Average)]
    demands: list[Demand] = [quota for quota in constraints.quotas if quota not in means]
    rules = [demand for demand in constraints.hard_demands if isinstance(demand, Rule)]
    demands += [rule for kind in reversed(KINDS) for rule in rules if rule.kind == kind]
    if not means or not is_impossible(constraints, demands):
        demands += means
        if (labels := solve(constraints, demands)) is not None:
            return labels
    culprits = _narrow(lambda some: is_impossible(constraints, some), [], demands)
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


def _chain(constraints: Constraints, start: int, end: int) -> list[Demand]:
    """The fewest rules that tie two pupils of one block together."""
    together = [(rule, term) for rule, term in constraints.terms if isinstance(term, Together)]
    paths: dict[int, list[Demand]] = {start: []}
    queue = deque([start])
    while end not in paths:
        pupil = queue.popleft()
        for rule, pair in together:
            if pupil in pair and (other := sum(pair) - pupil) not in paths:
                paths[other] = [*paths[pupil], rule]
                queue.append(other)
    return paths[end]


def _refusal(
    constraints: Constraints, culprits: Sequence[Demand | str], *, with_sizes: bool = False
) -> RuleConflict:
    named = tuple(dict.fromkeys(rule for rule in culprits if isinstance(rule, Rule)))
    parts = [describe(constraints.rules, rule) for rule in named]
    parts += [x if isinstance(x, str) else x.demand() for x in culprits if not isinstance(x, Rule)]
    if with_sizes:
        parts.append(f"there must be {describe_sizes(constraints)}")
    error = RuleConflict(f"Rules conflict: {'; '.join(parts)}. Remove or relax one of these.")
    error.rules = named
    return error


def describe_max_size(most: int) -> str:
    return f"no class may have more than {most} pupils"


def describe_sizes(constraints: Constraints) -> str:
    sizes = constraints.sizes
    if len(sizes) == 1:
        return f"one class of {sizes[0]} pupils"
    shown = " or ".join(map(str, sorted(set(sizes)))) if constraints.any_order else None
    return f"{len(sizes)} classes of {shown or ', '.join(map(str, sizes))} pupils"
