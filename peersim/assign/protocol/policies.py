"""The paper's protocol: one random assignment and a few searches for each school and weight."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign import Assignment, Rules, Safeguards, optimize, random_labels
from peersim.assign.gains.friendships import count_friendships
from peersim.assign.gains.frontier import efficient
from peersim.assign.gains.gain import mean_of_known
from peersim.assign.gains.measures import Baseline
from peersim.assign.gains.unknown_priors import unknown_priors
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.school import (
    School,
    check_assignable,
    prepare_school,
    schools_to_assign,
)
from peersim.errors import InputError
from peersim.seeds import derive_seed

__all__ = [
    "PolicyOptions",
    "PolicyResults",
    "School",
    "SchoolResult",
    "assign_school",
    "check_assignable",
    "combine",
    "prepare_school",
    "schools_to_assign",
]

POLICY = ["school_id", "method", "equity", "replicate"]
"""The columns that name one policy."""

BY_NETWORK = "exposure_gain_"
"""With held-back members, the columns by the choosing network (0) and by each of them."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SchoolResult:
    """The policies of one school, or of several. docs/gains.md describes the columns.

    Attributes:
        policies: A row a policy.
        assignments: A row a policy and pupil.
        frontier: A row a school and weight of the frontier; empty if there is no frontier.
        frontier_assignments: The lists of each row of `frontier`.
    """

    policies: pd.DataFrame
    assignments: pd.DataFrame
    frontier: pd.DataFrame
    frontier_assignments: pd.DataFrame


@dataclass(frozen=True, eq=False, kw_only=True)
class PolicyResults(SchoolResult):
    """The policies of many schools."""

    @cached_property
    def improvement(self) -> pd.DataFrame:
        """A row a method and weight: the paper's quantiles, and the average pupil's gain."""
        searched = self.policies[self.policies["method"] != "random"]
        percent = searched.groupby(["method", "equity"], sort=False)["improvement_pct"]
        quantiles = {"q05": percent.quantile(0.05), "median": percent.median()}
        table = pd.DataFrame({**quantiles, "mean": percent.mean()}).reset_index()
        return table.merge(pupil_means(searched), on=["method", "equity"])


def assign_school(school: School, options: PolicyOptions, seed: int) -> SchoolResult:
    """Run the protocol on one school. The result depends on the arguments alone.

    Replicate 0 is the paper's R1. In each other replicate, every weight starts from the same
    random assignment. Raises InputError if no list can meet the school's constraints.
    """
    protocol = [(0.0, 0)] + [
        (equity, replicate)
        for equity in options.equity
        for replicate in range(1, options.replicates + 1)
    ]
    frontier = [(equity, 1) for equity in sorted(options.frontier)]
    found = {
        key: _search(school, options, seed, *key) for key in dict.fromkeys(protocol + frontier)
    }
    policies, assignments = _tabulate(school, options, seed, found)
    row = {key: position for position, key in enumerate(found)}
    on_frontier = np.array([row[key] for key in frontier], dtype=np.int64)
    points = policies.iloc[on_frontier].reset_index(drop=True)
    pupils = len(school.prior)
    their_rows = (pupils * on_frontier[:, None] + np.arange(pupils)).ravel()
    lists = assignments[[*POLICY, "student_id", "class"]].iloc[their_rows]
    return SchoolResult(
        policies=policies.iloc[: len(protocol)],
        assignments=assignments.iloc[: len(protocol) * pupils],
        frontier=points.assign(efficient=efficient(points)),
        frontier_assignments=lists.reset_index(drop=True),
    )


def combine(results: Iterable[SchoolResult]) -> PolicyResults:
    """Stack the results of schools, or of batches of schools, in the order given."""
    results = list(results)
    if not results:
        raise InputError("No school was assigned, so there are no policies to compare.")
    frames = {
        field.name: pd.concat([getattr(part, field.name) for part in results], ignore_index=True)
        for field in fields(SchoolResult)
    }
    return PolicyResults(**frames)


def pupil_means(policies: pd.DataFrame) -> pd.DataFrame:
    """The gains and spread of each method and weight, with schools weighted by their pupils."""
    names = ["exposure_gain", "gain", "gain_sd", "chooser_gain", "true_gain"]
    names += ["lowest_quarter_gain", "spread", "class_spread"]
    keys = [policies["method"], policies["equity"]]
    pupils = policies[names].notna().mul(policies["pupils"], axis=0)
    totals = (policies[names] * pupils).groupby(keys, sort=False).sum(min_count=1)
    return (totals / pupils.groupby(keys, sort=False).sum()).reset_index()


def _search(
    school: School, options: PolicyOptions, seed: int, equity: float, replicate: int
) -> Assignment:
    searching = replicate > 0
    return optimize(
        school.networks.choosing,
        school.prior,
        classes=school.classes,
        female=school.female,
        equity=equity,
        beta=school.search_beta,
        method=options.method if searching else "random",
        seed=derive_seed(seed, school.school_id, replicate),
        rules=_rules(school),
        safeguards=_safeguards(school, options) if searching else None,
        spread=options.spread,
        search=options.search,
    )


def _rules(school: School) -> Rules:
    return Rules(balance=unknown_priors(school.prior))


def _safeguards(school: School, options: PolicyOptions) -> Safeguards:
    return Safeguards(
        floor=options.floor, lowest_quarter=options.protect_lowest, groups=school.protected
    )


def _tabulate(
    school: School, options: PolicyOptions, seed: int, found: dict[tuple[float, int], Assignment]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row a policy, and a row a policy and pupil. The first policy is R1."""
    lists = np.array([assignment.labels for assignment in found.values()])
    exposure = np.array([assignment.exposure for assignment in found.values()])
    random = _random_lists(school, options, seed)
    measures = Baseline.of(random, school.networks, school.prior).measure(lists, school.betas)
    names = {
        "school_id": school.school_id,
        "method": [options.method_name(equity, replicate) for equity, replicate in found],
        "equity": [float(equity) for equity, _ in found],
        "replicate": [replicate for _, replicate in found],
    }
    pupils = len(school.prior)
    columns = {
        "pupils": pupils,
        "classes": school.classes,
        "mean_exposure": mean_of_known(exposure),
        "improvement_pct": _improvement(mean_of_known(exposure * school.search_beta)),
        "fitness": [assignment.fitness for assignment in found.values()],
        **measures.columns(),
        "unmet_safeguards": [len(assignment.unmet_safeguards) for assignment in found.values()],
        "notes": [" ".join(assignment.notes) for assignment in found.values()],
    }
    if school.friendships is not None:
        columns |= count_friendships(school.friendships, lists, school.prior)
    policies = pd.DataFrame(names | columns)
    by_network = measures.changes if len(measures.changes) > 1 else ()
    assignments = policies[POLICY].take(np.repeat(np.arange(len(found)), pupils))
    return policies, assignments.reset_index(drop=True).assign(
        **{"student_id": school.student_ids * len(found), "class": lists.ravel() + 1},
        exposure=exposure.ravel(),
        exposure_gain=measures.change.ravel(),
        **{f"{BY_NETWORK}{k}": change.ravel() for k, change in enumerate(by_network)},
    )


def _random_lists(school: School, options: PolicyOptions, seed: int) -> IntArray:
    return random_labels(
        len(school.prior),
        classes=school.classes,
        female=school.female,
        rules=_rules(school),
        count=options.random_lists,
        seed=derive_seed(seed, school.school_id, "baseline"),
    )


def _improvement(mean_effect: FloatArray) -> FloatArray:
    """The paper's percentage over R1, which comes first. It is undefined if R1's effect is zero."""
    above = mean_effect - mean_effect[0]
    return np.where(above == 0, 0.0, 100 * above / (abs(mean_effect[0]) or np.nan))
