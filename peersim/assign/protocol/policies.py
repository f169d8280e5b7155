"""The paper's protocol: one random assignment and a few searches for each school and weight."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign import Assignment, Rules, Safeguards, optimize, random_labels
from peersim.assign.gains.friendships import count_friendships
from peersim.assign.gains.frontier import efficient
from peersim.assign.gains.gain import mean_of_known
from peersim.assign.gains.groups import GroupTotals, pupil_groups
from peersim.assign.gains.measures import Baseline, Measures
from peersim.assign.gains.unknown_priors import unknown_priors
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.school import (
    School,
)
from peersim.errors import InputError
from peersim.seeds import derive_seed

POLICY = ["school_id", "method", "equity", "replicate"]
"""The columns that name one policy."""

BY_NETWORK = "exposure_gain_"
"""With held-back members, the columns by the choosing network (0) and by each of them."""


TABLES = ("policies", "assignments", "frontier", "frontier_assignments", "unusual")

Columns = dict[str, np.ndarray]
"""A table. Making a DataFrame for each school would take longer than its searches."""


@dataclass(frozen=True, eq=False)
class SchoolResult:
    """One school's part of each of the `TABLES` of `PolicyResults`, and of its `totals`."""

    tables: dict[str, Columns]
    totals: FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class PolicyResults:
    """The policies of several schools. docs/search.md describes the columns.

    Attributes:
        policies: A row a policy.
        assignments: A row a policy and pupil.
        frontier: A row a school and weight of the frontier; empty if there is no frontier.
        frontier_assignments: The lists of each row of `frontier`.
        unusual: A row a class of R1 and of the first list at each featured weight, with how it
            differs from the model's training classes.
        totals: (schools, weights, ...) `GroupTotals.sums`, for each weight of `equity`.
    """

    policies: pd.DataFrame
    assignments: pd.DataFrame
    frontier: pd.DataFrame
    frontier_assignments: pd.DataFrame
    unusual: pd.DataFrame
    totals: FloatArray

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
    lists = np.array([assignment.labels for assignment in found.values()])
    random = _random_lists(school, options, seed)
    measures = Baseline.of(random, school.networks, school.prior).measure(lists, school.betas)
    policies, of_pupils = _tabulate(school, options, found, lists, measures)
    row = {key: position for position, key in enumerate(found)}
    in_protocol, on_frontier = ([row[key] for key in keys] for keys in (protocol, frontier))
    points = _take(policies, on_frontier)
    classes = {name: of_pupils[name] for name in ("student_id", "class")}
    featured = [0, *(row[equity, 1] for equity in options.featured)]
    tables = {
        "policies": _take(policies, in_protocol),
        "assignments": _by_pupil(policies, of_pupils, in_protocol),
        "frontier": points | {"efficient": efficient(points)},
        "frontier_assignments": _by_pupil(policies, classes, on_frontier),
        "unusual": _unusual(school, _take(policies, featured), lists[featured]),
    }
    groups = pupil_groups(measures.quarters, school.female, school.protected)
    by_weight = np.split(measures.changes[:, in_protocol[1:]], len(options.equity), axis=1)
    totals = [GroupTotals.of(changes, groups, school.betas).sums for changes in by_weight]
    return SchoolResult(tables, np.array(totals))


def combine(results: Iterable[SchoolResult]) -> PolicyResults:
    """Stack the results of schools in the order given."""
    results = list(results)
    if not results:
        raise InputError("No school was assigned, so there are no policies to compare.")

    def stacked(parts: list[Columns]) -> pd.DataFrame:
        return pd.DataFrame({name: np.concatenate([p[name] for p in parts]) for name in parts[0]})

    frames = {table: stacked([result.tables[table] for result in results]) for table in TABLES}
    return PolicyResults(**frames, totals=np.array([result.totals for result in results]))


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
    groups = {name: members for name, members in school.protected.items() if members.any()}
    return Safeguards(floor=options.floor, lowest_quarter=options.protect_lowest, groups=groups)


def _tabulate(
    school: School,
    options: PolicyOptions,
    found: dict[tuple[float, int], Assignment],
    lists: IntArray,
    measures: Measures,
) -> tuple[Columns, Columns]:
    """Columns of (policies,) and of (policies, pupils). The first policy is R1."""
    exposure = np.array([assignment.exposure for assignment in found.values()])
    columns = {
        "school_id": _texts([school.school_id] * len(found)),
        "method": _texts(options.method_name(*policy) for policy in found),
        "equity": [float(equity) for equity, _ in found],
        "replicate": [replicate for _, replicate in found],
        "pupils": [len(school.prior)] * len(found),
        "classes": [school.classes] * len(found),
        "mean_exposure": mean_of_known(exposure),
        "improvement_pct": _improvement(mean_of_known(exposure * school.search_beta)),
        "fitness": [assignment.fitness for assignment in found.values()],
        **measures.columns(),
        "unmet_safeguards": [len(assignment.unmet_safeguards) for assignment in found.values()],
        "notes": _texts(
            " ".join([*assignment.notes, school.caveat if replicate else ""]).strip()
            for (_, replicate), assignment in found.items()
        ),
    }
    if school.friendships is not None:
        columns |= count_friendships(school.friendships, lists, school.prior)
    by_network = measures.changes if len(measures.changes) > 1 else ()
    return {name: np.asarray(values) for name, values in columns.items()}, {
        "student_id": np.broadcast_to(_texts(school.student_ids), lists.shape),
        "class": lists + 1,
        "exposure": exposure,
        "exposure_gain": measures.change,
        **{f"{BY_NETWORK}{k}": change for k, change in enumerate(by_network)},
    }


def _by_pupil(policies: Columns, of_pupils: Columns, rows: list[int]) -> Columns:
    names = {name: policies[name][rows].repeat(of_pupils["class"].shape[1]) for name in POLICY}
    return names | {name: values[rows].ravel() for name, values in of_pupils.items()}


def _unusual(school: School, policies: Columns, lists: IntArray) -> Columns:
    classes = [(row, label) for row, labels in enumerate(lists) for label in np.unique(labels)]
    found = (school.unusual(school.traits[lists[row] == label]) for row, label in classes)
    rows, labels = np.transpose(classes)
    names = {name: policies[name][rows] for name in POLICY}
    return names | {"class": labels + 1, "unusual": _texts(map(". ".join, found))}


def _take(table: Columns, rows: list[int]) -> Columns:
    return {name: values[rows] for name, values in table.items()}


def _texts(values: Iterable[str]) -> np.ndarray:
    return np.array(list(values), dtype=object)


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
