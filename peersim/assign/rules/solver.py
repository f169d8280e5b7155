"""The hard rules as an integer programme for HiGHS.

Pupils whom no rule tells apart form one group, and a variable counts those of a group in a class.
That keeps the programme small for a large school with few named pupils.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from peersim.arrays import FloatArray, IntArray
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.rules.constraints import Constraints, Demand, Terms, only
from peersim.assign.rules.feasibility.budget import Budget, Result
from peersim.assign.rules.quotas import stack
from peersim.assign.rules.terms import Allowed, Apart, NeverAlone, Together

_INFEASIBLE = 2


def solve(
    constraints: Constraints, demands: Sequence[Demand], budget: Budget
) -> tuple[IntArray | None, bool]:
    """Labels that meet the demands, if any were found, and whether it is proved that none do."""
    result, groups = _run(constraints, demands, budget)
    if result.x is None:
        return None, result.status == _INFEASIBLE
    counts = np.rint(result.x[: (groups.max() + 1) * constraints.classes]).astype(np.int64)
    labels = np.empty(constraints.pupils, dtype=np.int64)
    classes = np.arange(len(counts)) % constraints.classes
    labels[np.argsort(groups, kind="stable")] = np.repeat(classes, counts)
    return labels, False


def smallest_cover(sets: Sequence[Collection[int]], nodes: int) -> tuple[int, set[int]]:
    """A lower bound on how many numbers include one of each set, and a few that do."""
    rows = np.repeat(range(len(sets)), [len(own) for own in sets])
    used, columns = np.unique([member for own in sets for member in own], return_inverse=True)
    each = LinearConstraint(sparse.coo_array((np.ones(len(rows)), (rows, columns))), lb=1)
    ones = np.ones(len(used))
    result = Budget(nodes).milp(ones, integrality=ones, constraints=each)
    if result.x is None:
        return 0, set(used.tolist())
    return math.ceil(result.mip_dual_bound - 1e-6), set(used[result.x > 0.5].tolist())


def best_packing(
    sets: Sequence[Collection[int]], worth: Sequence[float], most: int, nodes: int
) -> list[int]:
    """The places of up to `most` sets that share no member, and are worth as much as was found."""
    columns = np.repeat(range(len(sets)), [len(own) for own in sets])
    rows = [member for own in sets for member in own]
    once = LinearConstraint(sparse.coo_array((np.ones(len(rows)), (rows, columns))), ub=1)
    limits = [once, LinearConstraint(np.ones(len(sets)), ub=most)]
    result = Budget(nodes).milp(-np.array(worth), integrality=1, constraints=limits)
    return [] if result.x is None else np.flatnonzero(result.x > 0.5).tolist()


def _run(
    constraints: Constraints, demands: Sequence[Demand], budget: Budget
) -> tuple[Result, IntArray]:
    """The solver's result, and each pupil's group."""
    classes = constraints.classes
    place = {demand: at for at, demand in enumerate(demands)}
    terms = sorted((x for x in constraints.terms if x[0] in place), key=lambda x: place[x[0]])
    values, low, high = stack(only(Bounds, terms), constraints.pupils, classes)
    examples, groups, counts = _groups(terms, values)
    least, most = constraints.size_limits
    each_group = sparse.kron(sparse.eye_array(len(counts)), np.ones((1, classes)))
    rows = [
        LinearConstraint(each_group, counts, counts),
        LinearConstraint(_by_class(np.ones((1, len(counts))), classes), least, most),
        LinearConstraint(_by_class(values[examples].T, classes), low.T.ravel(), high.T.ravel()),
        LinearConstraint(_by_class(_pairs(only(Apart, terms), 1, groups), classes), 0, 1),
        LinearConstraint(_by_class(_pairs(only(Together, terms), -1, groups), classes), 0, 0),
    ]
    forced, room = np.zeros((len(counts), classes)), np.outer(counts, np.ones(classes))
    for pupil, allowed in only(Allowed, terms):
        if len(allowed) == 1:
            forced[groups[pupil], allowed[0]] = 1
        else:
            room[groups[pupil]] *= np.isin(range(classes), allowed)
    if companies := only(NeverAlone, terms):
        # Each `never_alone` group gets a 0/1 variable for each class: whether any member is in it.
        members = np.array([term.members for term in companies], dtype=float)
        rows = _with_company(rows, members[:, examples], members.sum(axis=1), classes)
        used = np.ones((len(companies), classes))
        forced, room = np.vstack([forced, 0 * used]), np.vstack([room, used])
    result = budget.milp(
        np.zeros(forced.size),
        integrality=np.ones(forced.size),
        bounds=(forced.ravel(), room.ravel()),
        constraints=rows,
    )
    return result, groups


def _with_company(
    rows: list[LinearConstraint], members: FloatArray, sizes: FloatArray, classes: int
) -> list[LinearConstraint]:
    """The rows, and further ones by which a class has none of each group or at least two."""
    padded = [
        LinearConstraint(
            sparse.hstack([row.A, sparse.coo_array((len(row.lb), len(sizes) * classes))]),
            row.lb,
            row.ub,
        )
        for row in rows
    ]
    least, most = (np.hstack([members, -np.diag(x)]) for x in (np.full(len(sizes), 2), sizes))
    return [
        *padded,
        LinearConstraint(_by_class(least, classes), lb=0),
        LinearConstraint(_by_class(most, classes), ub=0),
    ]


def _groups(terms: Terms, values: FloatArray) -> tuple[IntArray, IntArray, IntArray]:
    """A pupil of each group, each pupil's group, and the size of each group."""
    named = [term.pupil for term in only(Allowed, terms)]
    named += [pupil for pair in (*only(Apart, terms), *only(Together, terms)) for pupil in pair]
    identity = np.full(len(values), -1)
    identity[named] = named
    traits = np.column_stack([identity, values, *(x.members for x in only(NeverAlone, terms))])
    return np.unique(traits, axis=0, return_index=True, return_inverse=True, return_counts=True)[1:]


def _by_class(rows: np.ndarray | sparse.sparray, classes: int) -> sparse.sparray:
    """Repeat each row over groups once for every class."""
    return sparse.kron(sparse.coo_array(rows), sparse.eye_array(classes), format="csr")


def _pairs(pairs: Sequence[tuple[int, int]], sign: int, groups: IntArray) -> sparse.sparray:
    places = (np.repeat(np.arange(len(pairs)), 2), groups[np.array(pairs, dtype=int).ravel()])
    return sparse.coo_array(
        (np.tile([1.0, sign], len(pairs)), places), shape=(len(pairs), groups.max() + 1)
    )
