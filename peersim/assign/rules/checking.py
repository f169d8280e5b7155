"""Which rules given lists keep."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import IntArray
from peersim.assign.inputs import Classes, as_labels
from peersim.assign.rules.conflicts import describe_max_size, describe_sizes
from peersim.assign.rules.constraints import Constraints, Demand, constrain, only
from peersim.assign.rules.definition import Rule, Rules, describe
from peersim.assign.rules.groups import GroupDemand
from peersim.assign.rules.terms import Avoid, Wish, broken_in, excess
from peersim.errors import InputError

Pupils = tuple[int, ...]
Pairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True, kw_only=True)
class RuleCheck:
    """One hard rule and its fate.

    Attributes:
        rule: "size", "max_size", "sex", "balance", "cap", "never_alone", or a kind of rule such as
            "apart".
        text: What the rule demands; for the first six, also what the classes have.
        pupils: The positions of the pupils whom it names.
        row: Its row in the rules file, if it came from one. Any other place is in `text`.
        classes: The labels of the classes in which it is broken.
    """

    rule: str
    text: str
    kept: bool
    pupils: Pupils = ()
    row: int | None = None
    classes: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True)
class RuleReport:
    """The fate of every rule.

    Attributes:
        checks: One for each hard rule.
        wishers, without_wish: The pupils who made a wish, and those of them with none met.
        avoided, sharing: The pairs who avoid each other, and those of them in one class.
        soft_checks: One for each limit of a soft spread or cap.
        unevenness: By how many pupils the classes are outside those limits, in all.
    """

    checks: tuple[RuleCheck, ...]
    wishers: Pupils
    without_wish: Pupils
    avoided: Pairs = ()
    sharing: Pairs = ()
    soft_checks: tuple[RuleCheck, ...] = ()
    unevenness: int = 0

    @property
    def broken(self) -> tuple[RuleCheck, ...]:
        return tuple(check for check in self.checks if not check.kept)

    @property
    def wish_share(self) -> float | None:
        """The share of the wishers who have a wish met; None if there are none."""
        return 1 - len(self.without_wish) / len(self.wishers) if self.wishers else None


def check_rules(
    labels: ArrayLike,
    *,
    classes: Classes | None = None,
    female: ArrayLike | None = None,
    rules: Rules | None = None,
) -> RuleReport:
    """Check lists against the rules, even rules that contradict each other.

    Without `classes`, the sizes are taken as they are and not checked.
    """
    labels = as_labels(labels)
    return report_on(labels, constrain_lists(labels, classes, female, rules), classes is not None)


def constrain_lists(
    labels: IntArray, classes: Classes | None, female: ArrayLike | None, rules: Rules | None
) -> Constraints:
    """The constraints on existing lists. Sizes within one of each other count as equal."""
    sizes = np.bincount(labels)
    if classes is None and not sizes.all():
        raise InputError(
            f"No pupil has the label {sizes.argmin()}. Number the classes from 0 without gaps, "
            "or give `classes`."
        )
    if classes is None:
        classes = len(sizes) if np.ptp(sizes) <= 1 else sizes.tolist()
    constraints = constrain(len(labels), classes, female, rules)
    if len(sizes) > constraints.classes:
        raise InputError(
            f"labels go up to {labels.max()}, but {constraints.classes} classes are numbered "
            f"from 0 to {constraints.classes - 1}."
        )
    return constraints


def report_on(labels: IntArray, constraints: Constraints, with_sizes: bool) -> RuleReport:
    broken: dict[Demand, list[int]] = {demand: [] for demand in constraints.hard_demands}
    for demand, term in constraints.terms:
        if classes := broken_in(term, labels):
            broken[demand] += classes
    checks = [_check_sizes(labels, constraints)] if with_sizes else []
    if constraints.rules.max_size is not None:
        checks.append(_check_max_size(labels, constraints.rules.max_size))
    checks += [_check(labels, constraints.rules, *item) for item in broken.items()]
    wishers, unlucky = without_wish(constraints, labels)
    avoided, shared = sharing(constraints, labels)
    soft = [
        _check(labels, constraints.rules, quota, broken_in(quota.bounds(), labels))
        for quota in constraints.soft_quotas
    ]
    return RuleReport(
        checks=tuple(checks),
        wishers=wishers,
        without_wish=unlucky,
        avoided=avoided,
        sharing=shared,
        soft_checks=tuple(soft),
        unevenness=unevenness(constraints, labels),
    )


def unevenness(constraints: Constraints, labels: IntArray) -> int:
    """How far the classes are outside the soft limits: in pupils, or in SDs of a class's total."""
    return int(excess(constraints.soft_bounds, labels).sum())


def sharing(constraints: Constraints, labels: IntArray) -> tuple[Pairs, Pairs]:
    """The pairs who avoid each other, and those of them in one class."""
    pairs = sorted({(min(pair), max(pair)) for pair in only(Avoid, constraints.terms)})
    return tuple(pairs), tuple(pair for pair in pairs if labels[pair[0]] == labels[pair[1]])


def without_wish(constraints: Constraints, labels: IntArray) -> tuple[Pupils, Pupils]:
    """The pupils who made a wish, and those of them with none met."""
    wishes = only(Wish, constraints.terms)
    wishers = {pupil for pupil, _ in wishes}
    lucky = {pupil for pupil, friend in wishes if labels[pupil] == labels[friend]}
    return tuple(sorted(wishers)), tuple(sorted(wishers - lucky))


def _check_sizes(labels: IntArray, constraints: Constraints) -> RuleCheck:
    sizes, (low, high) = np.bincount(labels, minlength=constraints.classes), constraints.size_limits
    text = f"there must be {describe_sizes(constraints)}; found {', '.join(map(str, sizes))}"
    return _of_classes("size", text, np.flatnonzero((sizes < low) | (sizes > high)).tolist())


def _check_max_size(labels: IntArray, most: int) -> RuleCheck:
    sizes = np.bincount(labels)
    text = f"{describe_max_size(most)}; found {', '.join(map(str, sizes))}"
    return _of_classes("max_size", text, np.flatnonzero(sizes > most).tolist())


def _check(labels: IntArray, rules: Rules, demand: Demand, broken: list[int]) -> RuleCheck:
    if not isinstance(demand, Rule):
        text = f"{demand.demand()}; found {demand.found(labels)}"
        check = _of_classes(demand.rule, text, sorted(set(broken)))
        return replace(check, pupils=demand.pupils) if isinstance(demand, GroupDemand) else check
    row = rules.rows.get(demand)
    return RuleCheck(
        rule=demand.kind,
        text=describe(rules, demand, with_row=isinstance(row, str)),
        kept=not broken,
        pupils=demand.pupils,
        row=row if isinstance(row, int) else None,
        classes=tuple(sorted(set(broken))),
    )


def _of_classes(rule: str, text: str, broken: list[int]) -> RuleCheck:
    text = text[0].upper() + text[1:]
    return RuleCheck(rule=rule, text=text, kept=not broken, classes=tuple(broken))
