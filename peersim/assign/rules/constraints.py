"""A school's rules, checked against its pupils and put in the kernel's terms."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.inputs import Classes, as_female, as_sizes, check_kind
from peersim.assign.kernel.moving.moves import Blocks
from peersim.assign.kernel.moving.rule_counts import (
    APART,
    AVOID,
    BASE,
    NOT_ONE,
    RUNS,
    TOGETHER,
    WISHED_BY,
    WISHES,
    Bounds,
    Links,
    RuleCounts,
    new_counts,
)
from peersim.assign.rules.definition import Rules, list_rules
from peersim.assign.rules.kinds import KINDS
from peersim.assign.rules.quotas import (
    Company,
    Quota,
    balance_quotas,
    cap,
    company,
    giving_way,
    sex_quota,
    stack,
)
from peersim.assign.rules.terms import (
    Allowed,
    Apart,
    Avoid,
    Even,
    Follows,
    NeverAlone,
    School,
    Soft,
    Term,
    Together,
    Wish,
    broken_in,
    total,
)
from peersim.assign.rules.waiving import Demand, waived
from peersim.priority import AIMS

Terms = list[tuple[Demand, Term]]
Sort = TypeVar("Sort", bound=Term)
_DEFAULT_RULES = Rules()
_ENDS: dict[type, tuple[int, int]] = {
    Apart: (APART, APART),
    Together: (TOGETHER, TOGETHER),
    Avoid: (AVOID, AVOID),
    Wish: (WISHES, WISHED_BY),
}


@dataclass(frozen=True, eq=False)
class Constraints:
    """Everything that decides whether an assignment is allowed.

    Attributes:
        sizes: (K,) the class sizes. If `any_order`, any class may be one of the larger ones.
        shares: (K,) the part of any group that is due to each class.
        quotas, soft_quotas: The hard ones, and those that are kept if possible.
        terms: What the quotas and the rules demand, each term beside its source.
        example: Lists that are known to keep the `bounds` and the hard rules, and to be as good
            on the soft rules as any that could be found.
    """

    rules: Rules
    sizes: IntArray
    any_order: bool
    shares: FloatArray
    female: FloatArray | None
    quotas: list[Quota]
    soft_quotas: list[Quota]
    terms: Terms
    blocks: Blocks
    bounds: Bounds
    soft_bounds: Bounds
    links: Links
    example: IntArray | None = None

    @property
    def pupils(self) -> int:
        return len(self.blocks.pin)

    @property
    def classes(self) -> int:
        return len(self.sizes)

    @property
    def hard_demands(self) -> list[Demand]:
        hard = (demand for demand, term in self.terms if not isinstance(term, Soft))
        return list(dict.fromkeys(hard))

    @property
    def witness(self) -> IntArray | None:
        """The labels of the rules' waiver, unless a rule that was added since is broken in them."""
        waiver = self.rules.waiver
        if waiver is None or any(broken_in(term, waiver.labels) for _, term in self.terms):
            return None
        return waiver.labels

    @property
    def size_limits(self) -> tuple[IntArray, IntArray]:
        """The fewest and the most pupils in each class."""
        if not self.any_order:
            return self.sizes, self.sizes
        return np.full(self.classes, self.sizes.min()), np.full(self.classes, self.sizes.max())

    def rule_counts(self, *, without: tuple[type, ...] = ()) -> RuleCounts:
        """New running counts, `without` some soft terms: following them takes time."""
        links = self.links
        if links.soft and without:
            kept = [each for each in self.terms if not isinstance(each[1], without)]
            links = _links(kept, self.pupils, self.rules)
        soft = stack([], self.pupils, self.classes) if Even in without else self.soft_bounds
        return new_counts(self.blocks, self.bounds, links, soft)


def unit_of(aim: str, rules: Rules) -> int:
    """What one miss of a soft aim adds to the kernel's count of all that are missed."""
    return BASE ** list(reversed(rules.priority)).index(aim)


def constrain(
    pupils: int, classes: Classes, female: ArrayLike | None, rules: Rules | None
) -> Constraints:
    check_kind("rules", rules, Rules)
    rules = rules or _DEFAULT_RULES
    sizes, any_order = as_sizes(classes, pupils)
    listed = list(list_rules(rules, pupils, len(sizes)))
    sex = as_female(female, pupils)
    shares = np.full(len(sizes), 1 / len(sizes)) if any_order else sizes / pupils
    companies = [company(*group, pupils, len(sizes)) for group in rules.never_alone.items()]
    quotas, soft = _quotas(rules, pupils, sex, shares, companies)
    school = School(pupils, len(sizes), np.full(pupils, np.nan) if sex is None else sex)
    terms: Terms = [(quota, quota.bounds()) for quota in quotas]
    terms += [(group, term) for group in rules.groups for term in group.terms(school)]
    terms += [(quota, Even(quota.bounds())) for quota in soft]
    terms += [(group, NeverAlone(group.members)) for group in companies]
    for rule in listed:
        said = KINDS[rule.kind].terms(rule.pupil, rule.classes or rule.other, school)
        terms += [(rule, term) for term in said]
    if rules.waiver:
        terms = list(waived(terms, rules.waiver))
    blocks, links = _blocks(terms, pupils), _links(terms, pupils, rules)
    parts = only(Bounds, terms) + _pin_or_bound(only(Allowed, terms), blocks, len(sizes))
    not_one = np.full(len(sizes), NOT_ONE), np.full(len(sizes), np.inf)
    parts += [total(term.members, *not_one) for term in only(NeverAlone, terms)]
    bounds = stack(parts, pupils, len(sizes))
    soft_bounds = stack([term.bounds for term in only(Even, terms)], pupils, len(sizes))
    return Constraints(
        rules,
        sizes,
        any_order,
        shares,
        sex,
        quotas,
        soft,
        terms,
        blocks,
        bounds,
        soft_bounds,
        links,
    )


def _quotas(
    rules: Rules, pupils: int, sex: FloatArray | None, shares: FloatArray, companies: list[Company]
) -> tuple[list[Quota], list[Quota]]:
    """The hard quotas and the soft ones."""
    hard: list[Quota] = []
    soft: list[Quota] = []
    if sex is not None and rules.sex_tolerance is not None:
        hard += giving_way(sex_quota(sex, shares, rules.sex_tolerance), companies, shares)
    for column, values in rules.balance.items():
        spread = balance_quotas(column, values, pupils, shares, rules.balance_tolerance)
        (soft if column in rules.soft else hard).extend(giving_way(spread, companies, shares))
    for group, limit in rules.at_most.items():
        (soft if group in rules.soft else hard).append(cap(group, limit, pupils, len(shares)))
    return hard, soft


def only(sort: type[Sort], terms: Terms) -> list[Sort]:
    return [term for _, term in terms if isinstance(term, sort)]


def members(blocks: Blocks, pupil: int) -> list[int]:
    ring = [pupil]
    while blocks.mate[ring[-1]] != pupil:
        ring.append(int(blocks.mate[ring[-1]]))
    return ring


def _blocks(terms: Terms, pupils: int) -> Blocks:
    alone, pairs = np.ones(pupils, dtype=np.int64), only(Together, terms)
    blocks = Blocks(np.arange(pupils, dtype=np.int64), alone, -alone, 1)
    tied = np.arange(pupils)
    for one, other in pairs:
        if tied[one] != tied[other]:
            # `mate` links each block of pupils who stay together into a circular list. Swapping the
            # successors of one pupil from each of two lists joins them into one.
            blocks.mate[[one, other]] = blocks.mate[[other, one]]
            tied[tied == tied[other]] = tied[one]
    blocks.size[:] = np.bincount(tied)[tied]
    return blocks._replace(largest=int(blocks.size.max())) if pairs else blocks


def _pin_or_bound(terms: list[Allowed], blocks: Blocks, classes: int) -> list[Bounds]:
    """Pin the blocks that have one class left. Of the others, a class holds none that it bars."""
    if not terms:
        return []
    barred = np.zeros((len(blocks.pin), classes), dtype=bool)
    for pupil, allowed in terms:
        block = members(blocks, pupil)
        barred[block] |= [label not in allowed for label in range(classes)]
        if barred[pupil].sum() >= classes - 1:
            blocks.pin[block] = barred[pupil].argmin()
    barred[blocks.pin >= 0] = False
    low, high = np.zeros(classes), np.where(np.eye(classes), 0, np.inf)
    return [total(barred[:, k], low, high[k]) for k in np.flatnonzero(barred.any(axis=0))]


def _links(terms: Terms, pupils: int, rules: Rules) -> Links:
    start, ends = np.zeros(RUNS * pupils + 1, dtype=np.uint32), set()
    # A `with_one_of` rule (`Follows`) is also linked as a wish, so that moves bring those friends
    # together. Lists that keep the hard rules always meet it, so it adds no miss. Pupils with real
    # wishes are left out, as this link would count as one of their wishes met.
    wishers = {wish.pupil for wish in only(Wish, terms)}
    needed = [pair for pair in only(Follows, terms) if pair.pupil not in wishers]
    soft = any(isinstance(term, Soft) for _, term in terms)
    units = [unit_of(aim, rules) for aim in AIMS]
    for sort in _ENDS:
        pairs: list[Any] = [*only(sort, terms), *(needed if sort is Wish else ())]
        for one, other in pairs:
            ends |= {(RUNS * one + _ENDS[sort][0], other), (RUNS * other + _ENDS[sort][1], one)}
    if not ends:
        return Links(start, start[:0], soft, *units)
    runs, others = np.array(sorted(ends), dtype=np.int64).T
    start[1:] = np.cumsum(np.bincount(runs, minlength=RUNS * pupils))
    return Links(start, others.astype(np.uint32), soft, *units)
