"""What it means that classes are alike."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from peersim.arrays import BoolArray, FloatArray
from peersim.assign.inputs import check_mapping
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.quarters import prior_quarters
from peersim.assign.rules.constraints import Constraints
from peersim.assign.rules.definition import Rules
from peersim.assign.rules.quotas import (
    Average,
    Members,
    balance_quotas,
    headcount,
    stack,
    standardised,
)

# A prior with at most this many distinct values (enough for letter grades from A+ to F) can be
# balanced value by value. One with more is balanced by quarters.
_MOST_LEVELS = 13


def even_goals(prior: FloatArray, constraints: Constraints, alike: Mapping[str, Any]) -> Bounds:
    """Each class has its share of every group, and the school's mean of every number."""
    check_mapping("alike", alike, "a column's name to its values")
    shares, zero = constraints.shares, np.zeros((constraints.classes, 1))
    groups, columns = [np.isnan(prior)], []
    if constraints.female is not None:
        groups += [constraints.female == 1, constraints.female == 0]
    if len(levels := np.unique(prior[~np.isnan(prior)])) > 1:
        groups += _bands(prior, levels)
        columns.append(prior)
    quotas = [quota for quota in constraints.quotas if quota.rule != "sex"]
    quotas += constraints.soft_quotas
    for name, values in alike.items():
        quotas += balance_quotas(name, values, len(prior), shares, 0.0)
    columns += [quota.values for quota in quotas if isinstance(quota, Average)]
    groups += [quota.members for quota in quotas if not isinstance(quota, Average)]
    parts = [headcount("balance", "", x, shares, 0.0).bounds() for x in groups if x.any()]
    parts += [Bounds(_scores(x)[:, None], zero, zero) for x in columns]
    return stack(parts, constraints.pupils, constraints.classes)


def with_even_classes(rules: Rules, prior: FloatArray, female: FloatArray) -> Rules:
    """If balance ranks above another aim, the rules with soft spreads of the sexes and the prior.

    Last in the order it needs none, since the classes are then made alike as far as they can be.
    """
    if rules.priority[-1] == "balance":
        return rules
    groups = {"girls": female == 1, "boys": female == 0}
    spreads: dict[str, Any] = {}
    if len(levels := np.unique(prior[~np.isnan(prior)])) > 1:
        bands = enumerate(_bands(prior, levels), 1)
        groups |= {f"pupils in band {at} of the prior": band for at, band in bands}
        spreads["prior achievement"] = prior
    spreads |= {name: Members(members) for name, members in groups.items() if members.any()}
    spreads = {name: values for name, values in spreads.items() if name not in rules.balance}
    return replace(rules, balance={**rules.balance, **spreads}, soft=(*rules.soft, *spreads))


def _scores(values: FloatArray) -> FloatArray:
    """Each pupil's part in a class's mean. The fewer pupils have a value, the more each weighs."""
    return np.nan_to_num(standardised(values)) / np.isfinite(values).mean()


def _bands(prior: FloatArray, levels: FloatArray) -> list[BoolArray]:
    """The pupils of each level, if the prior has few and pupils share them; else each quarter."""
    if len(levels) <= min(_MOST_LEVELS, np.isfinite(prior).sum() / 2):
        return [prior == level for level in levels]
    quarters = prior_quarters(prior)
    return [quarters == quarter for quarter in range(4)]
