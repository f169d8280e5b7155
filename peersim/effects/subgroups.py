"""Dividing pupils by a column, and testing whether β differs between the groups."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.data.peer_effect import GroupEffect
from peersim.effects.channels.regression import Estimate
from peersim.effects.headline import Headline
from peersim.effects.inference.clustered import p_difference
from peersim.effects.options import Split
from peersim.effects.terms import NotEstimable
from peersim.errors import InputError

_FEW_VALUES, _MOST_GROUPS = 5, 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Subgroup:
    """The estimates within one group.

    Attributes:
        name: Such as `by_female_2`: the `spec` of the group's column in the heterogeneity table.
        effect: Who belongs to the group, with its β, as step 3 takes it.
        p_difference: Of the same β as in the column's first group, clustered by school.
        within_class: The group's effect through friends, where that can be estimated.
    """

    name: str
    effect: GroupEffect
    headline: Headline
    p_difference: float | None = None
    within_class: Estimate | None = None


def define_groups(cohort: Cohort, column: str, split: Split) -> list[GroupEffect]:
    """The groups of a column, from its lowest value up. Their β is yet to be filled in."""
    if column not in cohort.students:
        raise NotEstimable(f'The data have no column "{column}".')
    values = cohort.students[column][cohort.in_study].dropna()
    numeric = pd.api.types.is_numeric_dtype(values)
    levels = sorted(values.astype(float if numeric else str).unique().tolist())
    if len(levels) < 2:
        raise NotEstimable(f'"{column}" has fewer than two values, so it divides nobody.')
    if split.cuts and not numeric:
        raise NotEstimable(f'"{column}" holds text, which cannot be cut at {list(split.cuts)}.')
    if split.cuts or (numeric and len(levels) > _FEW_VALUES):
        cuts = split.cuts or (min(float(values.median()), levels[-2]),)
        groups = [_between(column, *ends) for ends in pairwise([None, *cuts, None])]
    elif len(levels) > _MOST_GROUPS:
        raise NotEstimable(
            f'"{column}" has {len(levels)} values; at most {_MOST_GROUPS} can be groups.'
        )
    else:
        groups = [
            GroupEffect(
                column=column, label=f"{level:g}" if numeric else level, beta=np.nan, value=level
            )
            for level in levels
        ]
    return _labelled(groups, split.labels)


def with_differences(subgroups: list[Subgroup]) -> list[Subgroup]:
    """Test each group of one column against the first."""
    return subgroups[:1] + [
        replace(group, p_difference=_p_difference(group.headline, subgroups[0].headline))
        for group in subgroups[1:]
    ]


def _between(column: str, above: float | None, at_most: float | None) -> GroupEffect:
    words = [
        f"{word} {end:g}" for word, end in (("over", above), ("up to", at_most)) if end is not None
    ]
    label = ", ".join(words).capitalize()
    return GroupEffect(column=column, label=label, beta=np.nan, above=above, at_most=at_most)


def _labelled(groups: list[GroupEffect], labels: tuple[str, ...]) -> list[GroupEffect]:
    if labels and len(labels) != len(groups):
        raise InputError(
            f'effects.heterogeneity: "{groups[0].column}" makes {len(groups)} subgroups, but has '
            f"{len(labels)} labels. Give one label a group, or none."
        )
    return [replace(g, label=label) for g, label in zip(groups, labels, strict=False)] or groups


def _p_difference(one: Headline, other: Headline) -> float | None:
    ours, theirs = one.inference, other.inference
    if ours is None or theirs is None:
        return None
    df = min(ours.df, theirs.df)
    return p_difference(one.beta - other.beta, ours.influence, theirs.influence, df)
