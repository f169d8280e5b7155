import numpy as np
import pytest

from peersim.assign import Rules, Safeguards, helpful_swaps, optimize, random_labels, score
from tests.assign.schools import (
    feasible_labels,
    make_school,
    plain_fitness,
    planted_rules,
    wishes_met,
)


def apply(labels, *swaps):
    labels = np.array(labels)
    for swap in swaps:
        labels[[swap.first, swap.second]] = labels[[swap.second, swap.first]]
    return labels


@pytest.mark.parametrize("seed", range(5))
def test_the_first_swap_is_the_best_that_keeps_the_rules(seed):
    school = make_school(14, seed)
    labels = random_labels(14, classes=2, female=school.female, seed=seed)[0]
    rules = Rules(**planted_rules(labels, np.random.default_rng(seed), density=0.1, wishes=0.2))
    options = feasible_labels(14, 2, school.female, rules)

    def rank(row):
        return wishes_met(row, rules), plain_fitness(school, row, equity=1)

    terms = {"female": school.female, "rules": rules, "equity": 1, "count": 1}
    swaps = helpful_swaps(school.utility, school.prior, labels, **terms)
    assert rank(apply(labels, *swaps)) == max(map(rank, options[(options != labels).sum(1) <= 2]))


def test_each_swap_raises_the_fitness_and_nobody_moves_twice():
    school, labels = make_school(40), np.arange(40) % 3
    swaps = helpful_swaps(school.utility, school.prior, labels, equity=1, beta=2)
    assert len({pupil for swap in swaps for pupil in (swap.first, swap.second)}) == 10
    after = [apply(labels, *swaps[:made]) for made in range(len(swaps) + 1)]
    assert (np.diff([plain_fitness(school, row, equity=1, beta=2) for row in after]) > 0).all()


def test_broken_rules_are_mended_first():
    school, rules = make_school(20), Rules(apart=[(0, 2)], together=[(4, 5)], pin={7: 0})
    swaps = helpful_swaps(school.utility, school.prior, np.arange(20) % 2, rules=rules, count=2)
    assert sorted(text for swap in swaps for text in swap.mends) == [
        "pupil 0 and pupil 2 must be apart",
        "pupil 4 and pupil 5 must be together",
        "pupil 7 must be in class 1",
    ]


def test_no_swap_helps_the_optimum_or_sinks_a_pupil_below_the_floor():
    school = make_school(12)
    arguments = school.utility, school.prior
    assert helpful_swaps(*arguments, optimize(*arguments, classes=2).labels) == ()
    labels = optimize(*arguments, classes=2, equity=3, spread="sd").labels
    floor = score(*arguments, labels).exposure.min()
    free = helpful_swaps(*arguments, labels)
    guarded = helpful_swaps(*arguments, labels, safeguards=Safeguards(floor=floor))
    assert score(*arguments, apply(labels, *free)).exposure.min() < floor
    assert score(*arguments, apply(labels, *guarded)).exposure.min() >= floor


@pytest.mark.parametrize("floor", [None, 0.45])
def test_a_large_schools_later_swaps_are_those_that_trying_every_pair_finds(monkeypatch, floor):
    school, labels = make_school(150, 1), np.arange(150) % 15
    rules = Rules(apart=[(0, 15)], wish=[(1, 2), (3, 4)], sex_tolerance=None)
    given = {"rules": rules, "safeguards": Safeguards(floor=floor), "equity": 1, "spread": "school"}
    every = helpful_swaps(school.utility, school.prior, labels, count=8, **given)
    monkeypatch.setattr("peersim.assign.swaps._SMALL", 0)

    assert len(every) == 8
    assert helpful_swaps(school.utility, school.prior, labels, count=8, **given) == every
