"""The hard rules as an integer programme for HiGHS.

Pupils whom no rule tells apart form one kind, and a variable counts those of a kind in a class.
That keeps the programme small for a large school with few named pupils.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from peersim.arrays import FloatArray, IntArray
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.definition import Rule
from peersim.assign.rules.quiet_output import silenced_stdout
from peersim.assign.rules.quotas import Quota, stack
from peersim.errors import InputError

_INFEASIBLE = 2
# Limits on nodes, unlike limits on time, give the same answer on a slow machine.
_NODES, _NODES_TO_BLAME = 20_000, 500


def solve(constraints: Constraints, demands: Sequence[Rule | Quota]) -> IntArray | None:
    """Labels that meet the demands, or None if it is proved that none do."""
    result, kinds = _run(constraints, demands, _NODES)
    if result.status == _INFEASIBLE:
        return None
    if result.x is None:
        raise InputError(
            "The rules are so tight that no lists were found, nor a proof that there are none. "
            "Remove some rules, or raise the tolerance for sex or balance."
        )
    counts = np.rint(result.x).astype(np.int64)
    labels = np.empty(constraints.pupils, dtype=np.int64)
    classes = np.arange(len(counts)) % constraints.classes
    labels[np.argsort(kinds, kind="stable")] = np.repeat(classes, counts)
    return labels


def is_impossible(constraints: Constraints, demands: Sequence[Rule | Quota]) -> bool:
    return _run(constraints, demands, _NODES_TO_BLAME)[0].status == _INFEASIBLE


def _run(
    constraints: Constraints, demands: Sequence[Rule | Quota], nodes: int
) -> tuple[OptimizeResult, IntArray]:
    """The solver's result, and each pupil's kind."""
    classes, sizes = constraints.classes, constraints.sizes
    rules = [demand for demand in demands if isinstance(demand, Rule)]
    quotas = [demand.bounds() for demand in demands if not isinstance(demand, Rule)]
    values, low, high = stack(quotas, constraints.pupils, classes)
    examples, kinds, counts = _kinds(rules, values)
    least, most = (sizes.min(), sizes.max()) if constraints.any_order else (sizes, sizes)
    each_kind = sparse.kron(sparse.eye_array(len(counts)), np.ones((1, classes)))
    rows = [
        LinearConstraint(each_kind, counts, counts),
        LinearConstraint(_by_class(np.ones((1, len(counts))), classes), least, most),
        LinearConstraint(_by_class(values[examples].T, classes), low.T.ravel(), high.T.ravel()),
        LinearConstraint(_by_class(_pairs(rules, "apart", 1, kinds), classes), 0, 1),
        LinearConstraint(_by_class(_pairs(rules, "together", -1, kinds), classes), 0, 0),
    ]
    forced = np.zeros((len(counts), classes))
    for rule in rules:
        if rule.kind == "pin":
            forced[kinds[rule.pupil], rule.other] = 1
    # Whatever its options, HiGHS prints a debugging line each time it repairs a solution.
    with silenced_stdout():
        result = milp(
            np.zeros(forced.size),
            integrality=np.ones(forced.size),
            bounds=Bounds(forced.ravel(), np.repeat(counts, classes)),
            constraints=rows,
            options={"node_limit": nodes},
        )
    return result, kinds


def _kinds(rules: list[Rule], values: FloatArray) -> tuple[IntArray, IntArray, IntArray]:
    """A pupil of each kind, each pupil's kind, and the size of each kind."""
    named = [rule.pupil for rule in rules] + [rule.other for rule in rules if rule.kind != "pin"]
    identity = np.full(len(values), -1)
    identity[named] = named
    traits = np.column_stack([identity, values])
    return np.unique(traits, axis=0, return_index=True, return_inverse=True, return_counts=True)[1:]


def _by_class(rows: np.ndarray | sparse.sparray, classes: int) -> sparse.sparray:
    """Repeat each row over kinds once for every class."""
    return sparse.kron(sparse.coo_array(rows), sparse.eye_array(classes), format="csr")


def _pairs(rules: list[Rule], name: str, sign: int, kinds: IntArray) -> sparse.sparray:
    pairs = np.array([rule[1:] for rule in rules if rule.kind == name], dtype=int).reshape(-1, 2)
    places = (np.repeat(np.arange(len(pairs)), 2), kinds[pairs.ravel()])
    return sparse.coo_array(
        (np.tile([1.0, sign], len(pairs)), places), shape=(len(pairs), kinds.max() + 1)
    )
