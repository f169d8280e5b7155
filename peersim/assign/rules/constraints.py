"""A school's rules, checked against its pupils and put in the kernel's terms."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from peersim.arrays import FloatArray, IntArray
from peersim.assign.inputs import Classes, as_female, as_sizes, check_kind
from peersim.assign.kernel import rule_counts as ledger
from peersim.assign.kernel.moves import Blocks
from peersim.assign.kernel.rule_counts import Bounds, Ledger, Links
from peersim.assign.rules.definition import Rules, check_positions, listed
from peersim.assign.rules.quotas import Quota, balance_quotas, sex_quota, stack

_DEFAULT_RULES = Rules()


@dataclass(frozen=True, eq=False)
class Constraints:
    """Everything that decides whether an assignment is allowed.

    Attributes:
        sizes: (K,) the class sizes. If `any_order`, any class may be one of the larger ones.
        shares: (K,) the part of any group that is due to each class.
    """

    rules: Rules
    sizes: IntArray
    any_order: bool
    shares: FloatArray
    female: FloatArray | None
    quotas: list[Quota]
    blocks: Blocks
    bounds: Bounds
    links: Links

    @property
    def pupils(self) -> int:
        return len(self.blocks.pin)

    @property
    def classes(self) -> int:
        return len(self.sizes)

    def ledger(self) -> Ledger:
        return ledger.new_ledger(self.blocks, self.bounds, self.links)

    def hard_ledger(self) -> Ledger:
        """One that does not follow the wishes, which would take most of its time."""
        links = _links(replace(self.rules, wish=()), self.pupils) if self.rules.wish else self.links
        return ledger.new_ledger(self.blocks, self.bounds, links)


def constrain(
    pupils: int, classes: Classes, female: ArrayLike | None, rules: Rules | None
) -> Constraints:
    check_kind("rules", rules, Rules)
    rules = rules or _DEFAULT_RULES
    sizes, any_order = as_sizes(classes, pupils)
    check_positions(rules, pupils, len(sizes))
    sex = as_female(female, pupils)
    shares = np.full(len(sizes), 1 / len(sizes)) if any_order else sizes / pupils
    quotas: list[Quota] = []
    if sex is not None and rules.sex_tolerance is not None:
        quotas += sex_quota(sex, shares, rules.sex_tolerance)
    for column, values in rules.balance.items():
        quotas += balance_quotas(column, values, pupils, shares, rules.balance_tolerance)
    bounds = stack([quota.bounds() for quota in quotas], pupils, len(sizes))
    blocks, links = _blocks(rules, pupils), _links(rules, pupils)
    return Constraints(rules, sizes, any_order, shares, sex, quotas, blocks, bounds, links)


def loose_blocks(pupils: int) -> Blocks:
    """Every pupil moves alone."""
    alone = np.ones(pupils, dtype=np.int64)
    return Blocks(np.arange(pupils, dtype=np.int64), alone, -alone, 1)


def members(blocks: Blocks, pupil: int) -> list[int]:
    ring = [pupil]
    while blocks.mate[ring[-1]] != pupil:
        ring.append(int(blocks.mate[ring[-1]]))
    return ring


def _blocks(rules: Rules, pupils: int) -> Blocks:
    blocks = loose_blocks(pupils)
    for _, one, other in listed(rules, "together"):
        if other not in members(blocks, one):
            # Exchanging two successors splices two rings into one.
            blocks.mate[[one, other]] = blocks.mate[[other, one]]
            blocks.size[members(blocks, one)] = blocks.size[one] + blocks.size[other]
    for _, pupil, label in listed(rules, "pin"):
        blocks.pin[members(blocks, pupil)] = label
    return blocks._replace(largest=int(blocks.size.max())) if rules.together else blocks


def _links(rules: Rules, pupils: int) -> Links:
    start = np.zeros(4 * pupils + 1, dtype=np.uint32)
    kinds = {
        "apart": (ledger.APART, ledger.APART),
        "together": (ledger.TOGETHER, ledger.TOGETHER),
        "wish": (ledger.WISHES, ledger.WISHED_BY),
    }
    ends = set()
    for kind, one, other in listed(rules, *kinds):
        ends |= {(4 * one + kinds[kind][0], other), (4 * other + kinds[kind][1], one)}
    if not ends:
        return Links(start, start[:0], False)
    runs, others = np.array(sorted(ends), dtype=np.int64).T
    start[1:] = np.cumsum(np.bincount(runs, minlength=4 * pupils))
    return Links(start, others.astype(np.uint32), bool(rules.wish))
