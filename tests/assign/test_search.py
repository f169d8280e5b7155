import time

import numpy as np
import pytest

from peersim.assign import Rules, SearchOptions, optimize, random_labels
from peersim.assign.restarts import run_restarts
from tests.assign.schools import (
    all_labels,
    feasible_labels,
    make_school,
    plain_fitness,
    planted_rules,
    rules_hold,
    wishes_met,
)

QUICK = SearchOptions(effort=0.05)


def run(school, **terms):
    return optimize(school.utility, school.prior, female=school.female, **terms)


def draw_terms(n, rng):
    beta = [1.0, -0.7, rng.normal(0.5, 1, n)][rng.integers(3)]
    return {
        "equity": rng.choice([0, 1.5]),
        "beta": beta,
        "spread": str(rng.choice(["se", "sd", "school"])),
    }


@pytest.mark.parametrize("sharpness", [1, 1000])
@pytest.mark.parametrize(("n", "classes"), [(12, 2), (8, 3), (9, [2, 3, 4]), (5, 4)])
def test_best_finds_the_enumerated_optimum(n, classes, sharpness):
    school = make_school(n, n, sharpness=sharpness)
    terms = draw_terms(n, np.random.default_rng(n + sharpness))
    options = feasible_labels(n, classes, school.female)
    optimum = max(plain_fitness(school, labels, **terms) for labels in options)
    assert run(school, classes=classes, **terms).fitness == pytest.approx(optimum, abs=1e-9)


@pytest.mark.parametrize("seed", range(24))
def test_best_finds_the_enumerated_optimum_under_rules(seed):
    rng = np.random.default_rng(seed)
    n, classes = [(13, 2), (10, 3), (10, [2, 3, 5]), (8, 4)][seed % 4]
    school = make_school(n, seed, sharpness=1000 if seed % 5 == 0 else 1, missing=0.1)
    balance = {"needs": rng.random(n) < 0.3}
    even = Rules(balance=balance | {"unknown": np.isnan(school.prior)})
    loose = feasible_labels(n, classes, school.female, even)
    rules = Rules(balance=balance, **planted_rules(rng.choice(loose), rng, density=0.2))
    terms = draw_terms(n, rng)

    def rank(labels):
        return wishes_met(labels, rules), plain_fitness(school, labels, **terms)

    optimum = max(map(rank, loose[rules_hold(loose, classes, school.female, rules)]))
    found = run(school, classes=classes, rules=rules, seed=seed, **terms)
    assert rules_hold(found.labels, classes, school.female, rules)
    assert rank(found.labels) == pytest.approx(optimum, abs=1e-9)


def test_best_reaches_lists_that_no_feasible_swap_leads_to():
    # Two rings of conflicts: each can be split in two ways, and only by moving all its pupils.
    rings = [(start + i, start + (i + 1) % 6) for start in (0, 6) for i in range(6)]
    school, rules = make_school(12), Rules(apart=rings, sex_tolerance=None)
    options = feasible_labels(12, 2, None, rules)
    assert len(options) == 4
    optimum = max(plain_fitness(school, labels) for labels in options)
    for seed in range(6):
        found = run(school, classes=2, rules=rules, seed=seed, search=SearchOptions(restarts=1))
        assert found.fitness == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(30))
def test_no_hard_rule_is_broken_and_the_fitness_is_the_plain_formula(seed):
    rng = np.random.default_rng(seed)
    n, count = rng.integers(12, 70), int(rng.integers(2, 7))
    sizes = 2 + rng.multinomial(n - 2 * count, [1 / count] * count)
    classes = count if seed % 2 else sizes.tolist()
    school = make_school(n, seed, sharpness=[1, 1, 1000][seed % 3], missing=rng.choice([0, 0.3]))
    balance = {"language": rng.choice(["ca", "es", "ar"], n)}
    planted = random_labels(n, classes=classes, female=school.female, rules=Rules(balance=balance))
    rules = Rules(balance=balance, **planted_rules(planted[0], rng, density=rng.uniform(0.05, 0.4)))
    terms = draw_terms(n, rng)
    for method in ("random", "ga", "best"):
        found = run(
            school, classes=classes, rules=rules, method=method, seed=seed, search=QUICK, **terms
        )
        assert rules_hold(found.labels, classes, school.female, rules)
        assert found.fitness == pytest.approx(
            plain_fitness(school, found.labels, **terms), abs=1e-12
        )


def test_a_school_too_large_to_seat_at_once_keeps_its_rules_and_beats_the_ga():
    school, rng = make_school(400), np.random.default_rng(0)
    planted = random_labels(400, classes=16, female=school.female)[0]
    rules = Rules(**planted_rules(planted, rng, density=0.05, wishes=0.1))
    best = run(school, classes=16, rules=rules, search=SearchOptions(effort=0.02))
    assert rules_hold(best.labels, 16, school.female, rules)
    assert wishes_met(best.labels, rules) == len({pupil for pupil, _ in rules.wish})
    assert best.fitness > run(school, classes=16, method="ga").fitness


@pytest.mark.parametrize("sharpness", [1, 1000])
def test_best_gains_more_than_the_ga_which_gains_over_its_start(sharpness):
    school = make_school(90, sharpness=sharpness)
    terms = {"classes": 4, "equity": 1, "search": SearchOptions(effort=0.1)}
    start, ga, best = (run(school, method=m, **terms).fitness for m in ("random", "ga", "best"))
    assert start + 0.01 < ga < best


def test_every_method_and_equity_starts_from_the_random_assignment():
    school, idle = make_school(40), SearchOptions(rounds=0)
    start = run(school, classes=3, method="random", seed=7).labels
    assert np.array_equal(start, random_labels(40, classes=3, female=school.female, seed=7)[0])
    for equity in (0, 1.5):
        found = run(school, classes=3, method="ga", equity=equity, seed=7, search=idle)
        assert np.array_equal(found.labels, start)
    assert not np.array_equal(start, run(school, classes=3, method="random", seed=8).labels)


@pytest.mark.parametrize("seed", range(3))
def test_each_round_of_the_ga_makes_the_best_swap_that_it_samples(seed):
    school = make_school(12)
    lists = run(school, classes=2, method="random", seed=seed).labels
    options = feasible_labels(12, 2, school.female)
    for rounds in (1, 2, 3):
        within_reach = options[(options != lists).sum(axis=1) <= 2]
        lists = max(within_reach, key=lambda row: plain_fitness(school, row))
        search = SearchOptions(rounds=rounds, candidates=2000, mutation=0)
        found = run(school, classes=2, method="ga", search=search, seed=seed)
        assert found.fitness == pytest.approx(plain_fitness(school, lists))


def test_the_ga_ends_when_no_mutation_is_feasible():
    rules = Rules(pin={0: 0, 1: 0, 2: 1, 3: 1}, sex_tolerance=None)
    found = run(
        make_school(4), classes=2, method="ga", rules=rules, search=SearchOptions(mutation=1)
    )
    assert found.labels.tolist() == [0, 0, 1, 1]


def test_pins_decide_which_class_is_the_larger():
    for label in (0, 1):
        rules = Rules(pin=dict.fromkeys(range(3), label), sex_tolerance=None)
        found = run(make_school(5), classes=2, rules=rules, search=QUICK)
        assert found.labels.tolist() == 3 * [label] + 2 * [1 - label]


def test_lists_do_not_depend_on_the_number_of_threads():
    school, rules = make_school(60), Rules(wish=[(0, 1), (2, 3)], together=[(4, 5)])
    one, *others = (
        run(school, classes=3, rules=rules, search=SearchOptions(effort=0.1, threads=threads))
        for threads in (1, 2, 5)
    )
    assert all(np.array_equal(one.labels, other.labels) for other in others)


def test_a_negative_beta_lowers_exposure_and_equity_narrows_it():
    school = make_school(60)
    up, down, fair = (
        run(school, classes=2, search=QUICK, **terms).exposure
        for terms in ({}, {"beta": -1}, {"equity": 1.5, "spread": "sd"})
    )
    assert down.mean() < up.mean() - 0.02
    assert fair.std() < up.std()


def test_with_beta_zero_there_is_nothing_to_optimise_but_wishes_still_count():
    school = make_school(20)
    found = run(school, classes=2, beta=0)
    assert "With β = 0 there is nothing to optimise" in found.notes[0]
    assert np.array_equal(found.labels, run(school, classes=2, method="random").labels)
    rules = Rules(wish=[(pupil, pupil + 1) for pupil in range(0, 20, 3)])
    assert wishes_met(run(school, classes=2, beta=0, rules=rules).labels, rules) == 7


def test_one_class_leaves_nothing_to_optimise():
    found = run(make_school(6), classes=1, rules=Rules(wish=[(0, 1)], together=[(2, 3)]))
    assert found.labels.tolist() == [0] * 6
    assert found.notes == ("With one class there is nothing to optimise.",)


def test_wishes_that_cannot_be_met_are_counted_in_the_notes():
    rules = Rules(wish=[(0, 1), (2, 3)], apart=[(0, 1)])
    found = run(make_school(12), classes=2, rules=rules, search=QUICK)
    assert found.notes == ("No wish is met for 1 of the 2 who made one.",)


def test_pairs_who_can_never_be_friends_have_utility_minus_infinity():
    school = make_school(10)
    school.utility[np.random.default_rng(0).random((10, 10)) < 0.3] = -np.inf
    optimum = max(plain_fitness(school, labels) for labels in all_labels(10, 2))
    assert optimize(school.utility, school.prior, classes=2).fitness == pytest.approx(optimum)


@pytest.mark.parametrize("threads", [1, 3])
def test_runs_stop_at_the_first_that_settle_the_matter_whichever_ends_first(threads):
    def run(restart, signal):
        time.sleep(0.05 * (restart == 1))
        return restart

    assert run_restarts(run, 50, threads, 1, None, lambda done: sum(done) >= 3) == [0, 1, 2]
