"""When the hard rules cannot all hold: lists that break as few of them as can be found.

The searches take the hard rules for granted, so this one comes first. It only decides which rules
are given up. It knows no kinds of rule, and the class sizes are never given up.
"""

import math
from collections import defaultdict
from dataclasses import replace
from random import Random

import numpy as np

from peersim.arrays import IntArray
from peersim.assign.kernel.moving.rule_counts import Bounds
from peersim.assign.rules.constraints import Constraints, only
from peersim.assign.rules.definition import Rules, Waiver
from peersim.assign.rules.feasibility.plain import plain_conflict
from peersim.assign.rules.feasibility.watching import report
from peersim.assign.rules.quotas import stack
from peersim.assign.rules.terms import (
    Allowed,
    NeverAlone,
    Soft,
    Term,
    Together,
    broken_in,
    class_totals,
)
from peersim.assign.rules.waiving import waiver_key
from peersim.seeds import derive_seed

# There is one annealing run for each power. A broken rule costs the amount by which it is broken,
# raised to that power. The first run mends all that it can. In the second, breaking a broken rule
# further costs little, so one rule can be given up to keep several others.
# The last run breaks no further rule, and breaks the others by as little as it can.
_POWERS = (1.0, 0.25, 1.0)
# The first and last annealing temperature, before division by log(1 + pupils). A larger school has
# more ways to break a rule, so it must be colder for the rule to be kept.
_TEMPERATURES = (2.0, 0.25)
_STAGES = 100
# The steps at each temperature: one for each pupil, within these limits.
_FEWEST_STEPS, _MOST_STEPS = 20, 1000


def waive_fewest(constraints: Constraints, seed: int) -> Rules:
    """The same rules, with a waiver for the fewest without which lists were found."""
    rng = Random(derive_seed(seed, "fewest"))
    labels, plain = _poured(constraints), plain_conflict(constraints)
    # The search stops once at most `enough` rules are broken. That is 1 if `plain_conflict` has
    # proved that some rule must be broken, and otherwise 0.
    enough = int(plain is not None and bool(plain.demands))
    for run, power in enumerate(_POWERS):
        tally = _Tally(constraints, labels, power, is_last=run == len(_POWERS) - 1)
        labels = _anneal(tally, enough, rng, run)
    report()
    broken = (demand for demand, term in constraints.terms if broken_in(term, labels))
    rules = replace(constraints.rules, waiver=Waiver(frozenset(map(waiver_key, broken)), labels))
    too_large = rules.max_size is not None and constraints.sizes.max() > rules.max_size
    return replace(rules, max_size=None) if too_large else rules


def _poured(constraints: Constraints) -> IntArray:
    """Fill the classes one by one, following each chain of pupils who must be together."""
    from scipy import sparse
    from scipy.sparse.csgraph import depth_first_order

    pupils = constraints.pupils
    pairs = np.array(only(Together, constraints.terms), dtype=int).reshape(-1, 2)
    ties = sparse.csr_array((np.ones(len(pairs)), pairs.T), shape=(pupils, pupils))
    order: dict[int, None] = {}
    for pupil in np.argsort(-constraints.blocks.size, kind="stable").tolist():
        if pupil not in order:
            tied = constraints.blocks.size[pupil] > 1
            chain = depth_first_order(ties, pupil, directed=False)[0].tolist() if tied else [pupil]
            order |= dict.fromkeys(chain)
    labels = np.empty(pupils, dtype=np.int64)
    labels[list(order)] = np.repeat(range(constraints.classes), constraints.sizes)
    return labels


class _Tally:
    """Lists, and how far they break each hard rule: in terms broken, or in totals out of bounds.

    If `is_last`, each class's excess is squared, so that it is shared evenly among the classes.
    """

    def __init__(
        self, constraints: Constraints, labels: IntArray, power: float, is_last: bool
    ) -> None:
        self.is_last = is_last
        self.labels, self.power, self.any_order = labels.copy(), power, constraints.any_order
        self.members = [np.flatnonzero(labels == k).tolist() for k in range(constraints.classes)]
        place = {demand: at for at, demand in enumerate(constraints.hard_demands)}
        hard = [(place[d], term) for d, term in constraints.terms if not isinstance(term, Soft)]
        self.terms = [(rule, term) for rule, term in hard if not isinstance(term, Bounds)]
        self.naming: dict[int, set[int]] = defaultdict(set)
        for at, (_, term) in enumerate(self.terms):
            for pupil in _named(term):
                self.naming[pupil].add(at)
        bounds = [(rule, term) for rule, term in hard if isinstance(term, Bounds)]
        self.bounds = stack([term for _, term in bounds], len(labels), constraints.classes)
        self.rule_of = [rule for rule, term in bounds for _ in term.values.T]
        self.totals = class_totals(self.bounds, labels)
        self.broken_terms: set[int] = set()
        self.amounts: dict[int, float] = {}
        self.cost = 0.0
        self._recount_terms(set(range(len(self.terms))))
        self.excess = [[0.0] * len(self.rule_of) for _ in self.members]
        for label in range(constraints.classes):
            self._recount_totals(label)

    def exchange(self, movers: list[int], one: int, other: int) -> None:
        """Move each of the pupils from one of the two classes to the other."""
        shift = np.zeros(len(self.rule_of))
        for pupil in movers:
            old = int(self.labels[pupil])
            self.labels[pupil] = new = one + other - old
            self.members[old].remove(pupil)
            self.members[new].append(pupil)
            shift += self.bounds.values[pupil] if new == one else -self.bounds.values[pupil]
        self._recount_terms(set().union(*(self.naming[pupil] for pupil in movers)))
        if shift.any():
            self.totals[one] += shift
            self.totals[other] -= shift
            self._recount_totals(one)
            self._recount_totals(other)

    def _recount_totals(self, label: int) -> None:
        total, (_, low, high) = self.totals[label], self.bounds
        beyond = np.maximum(np.maximum(low[label] - total, total - high[label]), 0.0)
        excess = (beyond**2 if self.is_last else beyond).tolist()
        for rule, now, before in zip(self.rule_of, excess, self.excess[label], strict=True):
            if now != before:
                self._add(rule, now - before)
        self.excess[label] = excess

    def _recount_terms(self, places: set[int]) -> None:
        for at in places:
            rule, term = self.terms[at]
            if (broken := bool(broken_in(term, self.labels))) != (at in self.broken_terms):
                self.broken_terms ^= {at}
                self._add(rule, 1 if broken else -1)

    def _add(self, rule: int, more: float) -> None:
        before = self.amounts.pop(rule, 0.0)
        if (after := before + more) > 0:
            self.amounts[rule] = after
        self.cost += after**self.power - before**self.power


def _anneal(tally: _Tally, enough: int, rng: Random, run: int) -> IntArray:
    best, least = tally.labels.copy(), (len(tally.amounts), tally.cost)
    steps = min(max(len(best), _FEWEST_STEPS), _MOST_STEPS)
    temperatures = np.geomspace(*_TEMPERATURES, _STAGES) / math.log(1 + len(best))
    for stage, temperature in enumerate(temperatures.tolist()):
        report((run + stage / _STAGES) / len(_POWERS))
        # In the last run, a cost of 1 for each broken rule is the least possible.
        settled = least[1] <= least[0] if tally.is_last else least[0] <= enough
        if settled or len(tally.members) == 1:
            break
        broken: list[Term] = [tally.terms[at][1] for at in sorted(tally.broken_terms)]
        for _ in range(steps):
            move, before = _draw_move(tally, broken, rng), tally.cost
            tally.exchange(*move)
            if (now := (len(tally.amounts), tally.cost + 1e-9)) < least:
                best, least = tally.labels.copy(), (now[0], tally.cost)
            too_dear = tally.cost - before > -temperature * math.log(1 - rng.random())
            if too_dear or (tally.is_last and now[0] > least[0]):
                tally.exchange(*move)
    return best


def _draw_move(tally: _Tally, broken: list[Term], rng: Random) -> tuple[list[int], int, int]:
    """Pupils to exchange, and their two classes. Half of the moves aim at a broken rule."""
    labels, classes = tally.labels, len(tally.members)
    pupil, target = rng.randrange(len(labels)), rng.randrange(classes)
    if broken and rng.random() < 0.5:
        named = _named(term := rng.choice(broken))
        pupil, mate = rng.choice(named), rng.choice(named)
        wanted = term.classes if isinstance(term, Allowed) else [labels[mate]]
        target = int(rng.choice(wanted or [target]))
    if target == (own := int(labels[pupil])):
        target = (own + rng.randrange(1, classes)) % classes
    may_shrink = tally.any_order and len(tally.members[own]) > len(tally.members[target])
    if may_shrink and rng.random() < 0.3:
        return [pupil], own, target
    return [pupil, rng.choice(tally.members[target])], own, target


def _named(term: Term) -> list[int]:
    if isinstance(term, NeverAlone):
        return np.flatnonzero(term.members).tolist()
    return [term.pupil] if isinstance(term, Allowed) else np.hstack(term).astype(int).tolist()
