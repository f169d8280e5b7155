"""Which rules given lists keep."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import IntArray
from peersim.assign.inputs import Classes, as_labels
from peersim.assign.rules.conflicts import describe_sizes
from peersim.assign.rules.constraints import Constraints, Demand, constrain, only
from peersim.assign.rules.definition import Rule, Rules, describe
from peersim.assign.rules.terms import Wish, is_broken
from peersim.errors import InputError

Pupils = tuple[int, ...]


@dataclass(frozen=True, kw_only=True)
class RuleCheck:
    """One hard rule and its fate.

    Attributes:
        rule: "size", "sex", "balance", or a kind of rule such as "apart".
        text: What the rule demands; for the first three, also what the classes have.
        pupils: The positions of the pupils whom it names.
        row: Its row in the rules file, if it came from one.
    """

    rule: str
    text: str
    kept: bool
    pupils: Pupils = ()
    row: int | None = None


@dataclass(frozen=True, kw_only=True)
class RuleReport:
    """Every hard rule's check, the pupils who made a wish, and those of them with none met."""

    checks: tuple[RuleCheck, ...]
    wishers: Pupils
    without_wish: Pupils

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
    broken = {demand for demand, term in constraints.terms if is_broken(term, labels)}
    checks = [_check_sizes(labels, constraints)] if with_sizes else []
    for demand in constraints.hard_demands:
        checks.append(_check(labels, constraints.rules, demand, kept=demand not in broken))
    wishers, unlucky = without_wish(constraints, labels)
    return RuleReport(checks=tuple(checks), wishers=wishers, without_wish=unlucky)


def without_wish(constraints: Constraints, labels: IntArray) -> tuple[Pupils, Pupils]:
    """The pupils who made a wish, and those of them with none met."""
    wishes = only(Wish, constraints.terms)
    wishers = {pupil for pupil, _ in wishes}
    lucky = {pupil for pupil, friend in wishes if labels[pupil] == labels[friend]}
    return tuple(sorted(wishers)), tuple(sorted(wishers - lucky))


def _check_sizes(labels: IntArray, constraints: Constraints) -> RuleCheck:
    sizes = np.bincount(labels, minlength=constraints.classes)
    kept = np.array_equal(np.sort(sizes) if constraints.any_order else sizes, constraints.sizes)
    text = f"There must be {describe_sizes(constraints)}; found {', '.join(map(str, sizes))}"
    return RuleCheck(rule="size", text=text, kept=kept)


def _check(labels: IntArray, rules: Rules, demand: Demand, kept: bool) -> RuleCheck:
    if isinstance(demand, Rule):
        text, row = describe(rules, demand, with_row=False), rules.rows.get(demand)
        return RuleCheck(rule=demand.kind, text=text, kept=kept, pupils=demand.pupils, row=row)
    text = f"{demand.demand()}; found {demand.found(labels)}"
    return RuleCheck(rule=demand.rule, text=text[0].upper() + text[1:], kept=kept)
