"""`best` on two classes, where ascents with shared pupils give the annealing its starts."""

from itertools import combinations

import numpy as np
import pytest

from benchmarks.search_schools import simulated_school
from peersim.assign import Rules, Safeguards, SearchOptions, check_rules, optimize
from peersim.assign.best.relaxation import Relaxation
from peersim.assign.best.starts import crossed_lists, random_shares
from peersim.assign.best.two_classes import search_two_classes
from peersim.assign.gains.safeguards import Limits
from peersim.assign.kernel.searches.relaxing import ascend, new_ascent
from peersim.assign.kernel.simd import WIDTH
from peersim.assign.objective import to_objective
from peersim.assign.rules.constraints import constrain
from peersim.assign.scoring import as_goal
from peersim.errors import InputError
from tests.assign.schools import make_school, plain_fitness

SIZES = (17, 24)
STEPS = np.full(40, 0.2)


def run(school, **terms):
    return optimize(school.utility, school.prior, female=school.female, **{"classes": 2} | terms)


def objective_of(school, equity=0, beta=1, spread="se"):
    return to_objective(as_goal(school.utility, school.prior, equity, beta, spread), Limits())


def shared_fitness(school, share, equity, beta, spread):
    """The fitness when `share` of each pupil is in the first class, and the rest in the other."""
    weight = np.exp(school.utility) * ~np.isnan(school.prior) * (1 - np.eye(len(share)))
    parts = np.array([share, 1 - share])
    effects = beta * ((parts * np.nan_to_num(school.prior)) @ weight.T) / (parts @ weight.T)

    def spread_of(part, effect, count):
        variance = ((part * effect**2).sum() - (part * effect).sum() ** 2 / count) / (count - 1)
        return np.sqrt(variance / (count if spread == "se" else 1))

    within = sum(map(spread_of, parts, effects, SIZES)) * (spread != "school")
    overall = spread_of(parts, effects, len(share))
    return (parts * effects).sum() / len(share) - equity * (within + overall)


@pytest.mark.parametrize("spread", ["se", "sd", "school"])
def test_the_gradient_is_that_of_a_fitness_which_is_the_plain_one_for_whole_pupils(spread):
    school, rng = make_school(41, missing=0.1), np.random.default_rng(0)
    school.prior[:2] = 0.0, 1.0  # The kernel's unit is then the plain formula's.
    terms = {"equity": 0.7, "beta": np.linspace(-0.5, 1, 41), "spread": spread}
    objective = objective_of(school, **terms)
    relaxed = Relaxation(objective, constrain(41, SIZES, None, None), 1).school
    labels = rng.permutation(np.repeat([0, 1], SIZES))
    share = 0.7 * (1 - labels) + 0.3 * SIZES[0] / 41
    ascent, shares = new_ascent(relaxed), np.repeat(share[:, None], WIDTH, 1).astype(np.float32)
    shares[:, 1] = 1 - labels

    ascend(objective, relaxed, ascent, np.zeros(1), shares, np.zeros(2, dtype=np.int64))

    # Each nudge moves a little of one pupil against the first, which keeps the sizes.
    nudges = 1e-6 * (np.eye(41) - np.eye(41)[0])
    nudged = np.array([shared_fitness(school, share + nudge, **terms) for nudge in nudges])
    gradient = ascent.gradient[:, 0]
    assert gradient - gradient[0] == pytest.approx((nudged - nudged[0]) / 1e-6, abs=1e-5)
    expected = plain_fitness(school, labels, **terms)
    assert ascent.fitness[1] + objective.centre == pytest.approx(expected, abs=1e-5)


def test_ascents_alone_keep_the_sizes_and_quotas_and_do_as_well_as_the_papers_algorithm():
    school = make_school(80)
    rules = Rules(balance={"prior": school.prior}, at_most={"few": (school.prior < 0.1, 6)})
    terms = {"classes": (36, 44), "female": school.female, "rules": rules}
    relaxation = Relaxation(objective_of(school), constrain(80, **terms), 1)
    shares = random_shares(relaxation, 250, np.random.default_rng(0))

    lists = relaxation.climb(shares, STEPS, None).labels.astype(int)

    assert len(lists) > 8
    assert not any(check_rules(labels, **terms).broken for labels in lists)
    ga = optimize(school.utility, school.prior, method="ga", **terms)
    assert max(plain_fitness(school, labels) for labels in lists) >= ga.fitness - 1e-12


def test_an_eighth_of_the_ascents_are_held_at_each_limit_of_the_sex_rule():
    school = make_school(80)
    # These girls have nothing in common, so nothing else would draw an ascent to the limits.
    constraints = constrain(80, (36, 44), np.arange(80) % 2, None)
    relaxation = Relaxation(objective_of(school), constraints, 1)
    shares = random_shares(relaxation, 256, np.random.default_rng(0))

    lists = relaxation.climb(shares, STEPS, None, extremes=True).labels

    [quota] = constraints.quotas
    counts = (~lists[:, quota.members]).sum(axis=1)
    fewest = max(quota.low[0], quota.members.sum() - quota.high[1])
    most = min(quota.high[0], quota.members.sum() - quota.low[1])
    assert min((counts == fewest).sum(), (counts == most).sum()) >= 16


def test_the_best_girls_and_the_best_boys_of_poor_lists_make_the_best_lists_of_all():
    school = make_school(14)
    school.female[:] = girls = np.arange(14) < 6
    school.utility[girls[:, None] != girls] = -30
    terms = {"classes": 2, "female": school.female, "rules": Rules(sex_tolerance=0)}
    every = np.array([np.isin(range(14), some) for some in combinations(range(14), 7)])
    every = every[every[:, girls].sum(axis=1) == 3]
    fitness = np.array([plain_fitness(school, labels.astype(int)) for labels in every])
    relaxation = Relaxation(objective_of(school), constrain(14, **terms), 1)
    poor = relaxation.score(every[fitness < np.quantile(fitness, 0.8)])

    [crossed] = crossed_lists(relaxation, poor, 1, np.random.default_rng(0))

    assert plain_fitness(school, crossed.astype(int)) == pytest.approx(fitness.max())


@pytest.mark.parametrize(("seed", "equity"), [(22, 0), (24, 0.5), (82, 1.5)])
def test_rare_best_lists_are_reached_within_a_hundredth_of_the_gain(seed, equity):
    school, terms = simulated_school(86, seed=seed), {"equity": equity, "spread": "school"}
    start, thorough = (
        run(school, **terms, **how).fitness
        for how in ({"method": "random"}, {"search": SearchOptions(restarts=100)})
    )
    found = min(run(school, seed=own, **terms).fitness for own in range(3))

    assert found - start > 0.99 * (thorough - start)


@pytest.mark.parametrize("female", [None, np.ones(60), np.arange(60) == 0])
def test_a_school_without_two_sexes_gains_as_much_as_from_many_random_starts(female):
    school = make_school(60)
    start, found, thorough = (
        optimize(school.utility, school.prior, classes=2, female=female, **how).fitness
        for how in ({"method": "random"}, {}, {"search": SearchOptions(restarts=32)})
    )
    assert found - start > 0.99 * (thorough - start)


@pytest.mark.parametrize("sharpness", [0.5, 1, 1000])
def test_two_classes_gain_about_as_much_as_from_many_random_starts(sharpness):
    school = make_school(70, sharpness=sharpness, missing=0.05)
    start, found, thorough = (
        run(school, equity=0.5, spread="school", **how).fitness
        for how in ({"method": "random"}, {}, {"search": SearchOptions(restarts=32)})
    )
    assert found - start > 0.97 * (thorough - start)


def test_two_classes_do_not_depend_on_the_threads_and_report_their_progress():
    school, told = make_school(60), []
    one = run(school, search=SearchOptions(threads=1))
    several = run(school, search=SearchOptions(threads=3), progress=told.append)

    assert np.array_equal(one.labels, several.labels)
    assert told == sorted(told) and told[0] < 0.5 and told[-1] == 1


def test_what_an_ascent_cannot_see_is_still_kept_or_refused():
    school = make_school(60)
    free = run(school)
    same = np.flatnonzero(free.labels == free.labels[0])[:2].tolist()
    floor = Safeguards(floor=float(np.sort(free.exposure)[2]))

    assert len(set(run(school, rules=Rules(apart=[same])).labels[same])) == 2
    assert run(school, rules=Rules(pin=dict(zip(same, (0, 1), strict=True)))).labels[same[1]] == 1
    assert run(school, safeguards=floor).unmet_safeguards == ()
    with pytest.raises(InputError, match="no class may have more than 29"):
        run(school, rules=Rules(max_size=29))


def test_rules_that_hardly_any_ascent_keeps_are_left_to_plain_annealing():
    school, rng = make_school(40), np.random.default_rng(0)
    columns = {name: rng.normal(size=40) for name in "abc"}
    terms = {"classes": 2, "female": None, "rules": Rules(balance=columns, balance_tolerance=0.02)}
    constraints, told = constrain(40, **terms), []

    assert search_two_classes(objective_of(school), constraints, SearchOptions(), 0, None) is None
    found = optimize(school.utility, school.prior, progress=told.append, **terms)
    assert not check_rules(found.labels, **terms).broken
    assert told == sorted(told)
