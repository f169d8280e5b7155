"""The hard rules as an integer programme for HiGHS: a 0/1 variable for each pupil and class."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from peersim.arrays import IntArray
from peersim.assign.constraints import Constraints
from peersim.assign.quotas import Quota, stack
from peersim.assign.rules import Rule
from peersim.errors import InputError

_INFEASIBLE = 2
# Limits on nodes, unlike limits on time, give the same answer on a slow machine.
_NODES, _NODES_TO_BLAME = 20_000, 500


def solve(constraints: Constraints, demands: Sequence[Rule | Quota]) -> IntArray | None:
    """Labels that meet the demands, or None if it is proved that none do."""
    result = _run(constraints, demands, _NODES)
    if result.status == _INFEASIBLE:
        return None
    if result.x is None:
        raise InputError(
            "The rules are so tight that no lists were found, nor a proof that there are none. "
            "Remove some rules, or raise the tolerance for sex or balance."
        )
    return result.x.reshape(constraints.pupils, -1).argmax(axis=1)


def is_impossible(constraints: Constraints, demands: Sequence[Rule | Quota]) -> bool:
    return _run(constraints, demands, _NODES_TO_BLAME).status == _INFEASIBLE


def _run(constraints: Constraints, demands: Sequence[Rule | Quota], nodes: int) -> OptimizeResult:
    pupils, classes, sizes = constraints.pupils, constraints.classes, constraints.sizes
    rules = [demand for demand in demands if isinstance(demand, Rule)]
    quotas = [demand.bounds() for demand in demands if not isinstance(demand, Rule)]
    values, low, high = stack(quotas, pupils, classes)
    least, most = (sizes.min(), sizes.max()) if constraints.any_order else (sizes, sizes)
    rows = [
        LinearConstraint(sparse.kron(sparse.eye(pupils), np.ones((1, classes))), 1, 1),
        LinearConstraint(_by_class(np.ones((1, pupils)), classes), least, most),
        LinearConstraint(_by_class(values.T, classes), low.T.ravel(), high.T.ravel()),
        LinearConstraint(_by_class(_pairs(rules, "apart", 1, pupils), classes), 0, 1),
        LinearConstraint(_by_class(_pairs(rules, "together", -1, pupils), classes), 0, 0),
    ]
    forced = np.zeros((pupils, classes))
    for rule in rules:
        if rule.kind == "pin":
            forced[rule.pupil, rule.other] = 1
    return milp(
        np.zeros(forced.size),
        integrality=np.ones(forced.size),
        bounds=Bounds(forced.ravel(), 1),
        constraints=rows,
        options={"node_limit": nodes},
    )


def _by_class(rows: np.ndarray | sparse.sparray, classes: int) -> sparse.sparray:
    """Repeat each row over pupils once for every class."""
    return sparse.kron(sparse.coo_array(rows), sparse.eye_array(classes), format="csr")


def _pairs(rules: list[Rule], kind: str, sign: int, pupils: int) -> sparse.sparray:
    pairs = np.array([rule[1:] for rule in rules if rule.kind == kind], dtype=int).reshape(-1, 2)
    places = (np.repeat(np.arange(len(pairs)), 2), pairs.ravel())
    return sparse.coo_array((np.tile([1.0, sign], len(pairs)), places), shape=(len(pairs), pupils))
