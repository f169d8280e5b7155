"""Any mix of rules on a small school, against every possible list."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peersim.assign import (
    RuleConflict,
    Rules,
    SearchOptions,
    balanced_lists,
    check_optimality,
    check_rules,
    helpful_swaps,
    improve_lists,
    optimize,
    random_labels,
)
from peersim.assign.rules.constraints import constrain
from peersim.assign.rules.feasibility.budget import Budget
from peersim.assign.rules.solver import solve
from tests.assign.schools import (
    all_labels,
    make_school,
    planted_rules,
    ranked_misses,
    rules_hold,
    soft_excess,
    soft_misses,
)

SHAPES = [(8, 2), (9, 2), (8, 3), (9, 3), (8, (2, 3, 3)), (7, 4), (9, (5, 4))]
every_list = cache(all_labels)
examples = settings(max_examples=80, deadline=None, derandomize=True, database=None)


def any_mix(rng, n, count, hard):
    """Rules of every kind, `hard` times as many hard ones as a small school can usually bear."""

    def pairs(mean):
        return [rng.choice(n, 2, replace=False) for _ in range(rng.poisson(mean))]

    def classes(mean, most):
        pupils = rng.choice(n, rng.poisson(mean))
        return [(x, rng.choice(count, rng.integers(1, most + 1), replace=False)) for x in pupils]

    def group(size):
        return np.isin(range(n), rng.choice(n, size, replace=False))

    needy, *friends = rng.choice(n, rng.integers(2, 5), replace=False)
    return Rules(
        apart=pairs(2 * hard),
        together=pairs(hard),
        pin=classes(hard, 2),
        not_in=classes(1.5 * hard, count - 1),
        avoid=pairs(rng.choice([0, n / 2, 2 * n])),
        wish=pairs(rng.choice([0, n, 2 * n])),
        with_one_of=[(needy, friend) for friend in friends] if rng.random() < 0.4 else (),
        at_most={"capped": (rng.random(n) < 0.3, 2), "few": (group(rng.choice([0, 4])), 1)},
        soft=["few", "kind"],
        priority=rng.permutation(["avoid", "wishes", "balance"]),
        max_size=int(-(-n // count) + rng.choice([-1, 0, 1], p=[0.03, 0.5, 0.47])),
        balance={
            "level": rng.choice(["a", "b"] if rng.random() < 0.3 else ["a"], n),
            "kind": rng.choice(["a", "b", "c"] if rng.random() < 0.6 else ["a"], n),
        },
        never_alone={"joiners": group(rng.integers(2, 6))} if rng.random() < 0.4 else {},
    )


def small_case(shape, seed):
    (n, classes), rng = shape, np.random.default_rng(seed)
    rules = any_mix(rng, n, classes if isinstance(classes, int) else len(classes), 0.7)
    school, everything = make_school(n, seed), every_list(n, classes)
    # A spread gives way to a never-alone rule for the same pupils. That has a test of its own.
    spread = [column == x for column in (school.female, *rules.balance.values()) for x in column]
    if any((x == members).all() for x in spread for members in rules.never_alone.values()):
        rules = replace(rules, never_alone={})
    terms = {"classes": classes, "female": school.female if seed % 3 else None, "rules": rules}
    return school, terms, everything, rules_hold(everything, **terms)


@examples
@given(st.sampled_from(SHAPES), st.integers(0, 2**32))
def test_searches_keep_every_hard_rule_and_reach_the_best_on_soft_ones_or_refuse(shape, seed):
    school, terms, everything, valid = small_case(shape, seed)
    if not valid.any():
        with pytest.raises(RuleConflict):
            balanced_lists(school.prior, **terms)
        return
    best = min(ranked_misses(everything[valid], shape[1], terms["rules"]).tolist())
    arguments, search = (school.utility, school.prior), SearchOptions(restarts=2, threads=1)
    for labels in (
        balanced_lists(school.prior, search=search, **terms),
        optimize(*arguments, search=search, **terms).labels,
    ):
        assert (everything[valid] == labels).all(axis=1).any()
        assert ranked_misses(labels, shape[1], terms["rules"]).tolist() == best
    for method in ("random", "ga"):
        assert rules_hold(optimize(*arguments, method=method, **terms).labels, **terms)


@pytest.mark.parametrize("seed", range(2))
def test_every_order_of_priority_reaches_its_own_enumerated_optimum(seed):
    school, rng, everything = make_school(9, seed), np.random.default_rng(seed), every_list(9, 3)
    kind = np.repeat(["a", "b", "c"], 3)
    # Friends are of one kind, and most other pairs avoid each other, so the aims pull apart.
    wish = [(pupil, pupil - pupil % 3 + (pupil + 1) % 3) for pupil in range(9)]
    avoid = [rng.choice(9, 2, replace=False) for _ in range(16)]
    search, found = SearchOptions(effort=0.1, restarts=2, threads=1), set()
    for order in permutations(["avoid", "wishes", "balance"]):
        rules = Rules(wish=wish, avoid=avoid, balance={"kind": kind}, soft=["kind"], priority=order)
        best = min(ranked_misses(everything, 3, rules).tolist())
        terms = {"classes": 3, "rules": rules, "search": search}
        for labels in (
            balanced_lists(school.prior, **terms),
            optimize(school.utility, school.prior, **terms).labels,
        ):
            assert ranked_misses(labels, 3, rules).tolist() == best
        found.add(frozenset(zip(order, best, strict=True)))
    assert len(found) >= 3


@settings(examples, max_examples=40)
@given(st.sampled_from(SHAPES), st.integers(0, 2**32))
def test_the_solver_finds_lists_exactly_when_there_are_any(shape, seed):
    _, terms, _, valid = small_case(shape, seed)
    terms["rules"] = replace(terms["rules"], max_size=None)
    constraints = constrain(shape[0], *terms.values())
    labels = solve(constraints, constraints.hard_demands, Budget(nodes=1000))[0]
    if labels is None:
        assert not valid.any()
    else:
        assert rules_hold(labels, **terms)


@settings(examples, max_examples=300)
@given(st.sampled_from(SHAPES), st.integers(0, 2**32))
def test_the_check_agrees_with_enumeration_and_no_lists_beat_a_bound(shape, seed):
    _, terms, everything, valid = small_case(shape, seed)
    misses, row = soft_misses(everything, terms["rules"]), seed % len(everything)
    report = check_rules(everything[row], **terms)
    assert (not report.broken) == valid[row]
    assert [len(report.sharing), len(report.without_wish)] == misses[row].tolist()
    assert report.unevenness == soft_excess(everything[row], shape[1], terms["rules"])
    if valid.any():
        ranks = ranked_misses(everything, shape[1], terms["rules"])
        row = min(np.flatnonzero(valid), key=lambda row: ranks[row].tolist())
        found = check_optimality(everything[row], **terms)
        assert found.least_sharing <= misses[row, 0] == found.sharing
        assert found.least_without_wish <= misses[row, 1] == found.without_wish


@settings(examples, max_examples=40)
@given(st.sampled_from(SHAPES), st.integers(0, 2**32))
def test_suggested_swaps_break_no_rule_and_say_what_they_change(shape, seed):
    school, terms, everything, _ = small_case(shape, seed)
    labels = everything[seed % len(everything)].copy()
    for swap in helpful_swaps(school.utility, school.prior, labels, **terms):
        before, pair = check_rules(labels, **terms), [swap.first, swap.second]
        missed = soft_misses(labels, terms["rules"])
        labels[pair] = labels[pair[::-1]]
        after = check_rules(labels, **terms)
        assert all(
            new.kept >= old.kept for old, new in zip(before.checks, after.checks, strict=True)
        )
        gained = missed - soft_misses(labels, terms["rules"])
        assert gained.tolist() == [swap.pairs_parted, swap.wishes_gained]


@settings(examples, max_examples=60)
@given(st.sampled_from(SHAPES), st.integers(0, 2**32))
def test_improving_mends_any_start_with_the_fewest_moves_and_leaves_the_locked(shape, seed):
    school, terms, everything, valid = small_case(shape, seed)
    rng = np.random.default_rng(seed)
    start = rng.integers(everything.max() + 1, size=shape[0])
    locked = rng.random(shape[0]) < 0.15
    options = everything[valid & (everything[:, locked] == start[locked]).all(axis=1)]
    # With β = 0 no move is made for gain.
    model = {"utility": school.utility, "beta": 0.0, "search": SearchOptions(threads=1)}
    if len(options) == 0:
        with pytest.raises(RuleConflict):
            improve_lists(start, school.prior, locked=locked, **terms, **model)
        return
    misses = ranked_misses(options, shape[1], terms["rules"])
    ranks = np.column_stack([misses, (options != start).sum(axis=1)])
    labels = improve_lists(start, school.prior, locked=locked, **terms, **model)
    assert ranks[(options == labels).all(axis=1)].tolist() == [min(ranks.tolist())]


@pytest.mark.parametrize(("n", "classes"), [(61, 3), (150, 7)])
@pytest.mark.parametrize("seed", range(3))
def test_any_mix_holds_in_a_school_too_large_to_enumerate(n, classes, seed):
    school, rng = make_school(n, seed, missing=0.1), np.random.default_rng(seed)
    caps = {"max_size": 22, "at_most": {"capped": (np.arange(n) < 2 * classes, 2)}}
    planted = random_labels(n, classes=classes, female=school.female, rules=Rules(**caps))[0]
    barred = [(pupil, (planted[pupil] + 1) % classes) for pupil in range(0, n, 3)]
    hard = planted_rules(planted, rng, density=0.15, wishes=1.5)
    hard["pin"] |= {pupil: [0, planted[pupil]] for pupil in range(1, n, 9)}
    avoid = [rng.choice(n, classes + 1, replace=False) for _ in range(4)]
    rules = Rules(**caps, **hard, not_in=barred, avoid=avoid)
    terms = {"classes": classes, "female": school.female, "rules": rules}
    search = SearchOptions(effort=0.05)
    for labels in (
        balanced_lists(school.prior, search=search, **terms),
        optimize(school.utility, school.prior, search=search, **terms).labels,
        improve_lists(np.arange(n) % 2, school.prior, search=search, **terms),
    ):
        assert labels.shape == (n,)
        assert rules_hold(labels, **terms)
