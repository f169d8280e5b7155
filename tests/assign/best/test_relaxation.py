"""`best` on two classes, where ascents with shared pupils give the annealing its starts."""

import numpy as np
import pytest

from peersim.assign import Rules, Safeguards, SearchOptions, check_rules, optimize
from peersim.assign.best.relaxation import _relaxed, _rounded, relaxed_lists
from peersim.assign.gains.safeguards import Limits
from peersim.assign.kernel.searches.relaxing import ascend, new_ascent
from peersim.assign.kernel.simd import WIDTH
from peersim.assign.objective import to_objective
from peersim.assign.rules.constraints import constrain
from peersim.assign.scoring import as_goal
from peersim.errors import InputError
from tests.assign.schools import make_school, plain_fitness

SIZES = (17, 23)


def run(school, **terms):
    return optimize(school.utility, school.prior, female=school.female, **{"classes": 2} | terms)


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
    school, rng = make_school(40, missing=0.1), np.random.default_rng(0)
    school.prior[:2] = 0.0, 1.0  # The kernel's unit is then the plain formula's.
    terms = {"equity": 0.7, "beta": np.linspace(-0.5, 1, 40), "spread": spread}
    objective = to_objective(as_goal(school.utility, school.prior, **terms), Limits())
    relaxed = _relaxed(objective, constrain(40, SIZES, None, None))
    labels = rng.permutation(np.repeat([0, 1], SIZES))
    share = 0.7 * (1 - labels) + 0.3 * SIZES[0] / 40
    ascent, shares = new_ascent(relaxed), np.repeat(share[:, None], WIDTH, 1).astype(np.float32)
    shares[:, 1] = 1 - labels

    ascend(objective, relaxed, ascent, np.zeros(1), shares, np.zeros(2, dtype=np.int64))

    # Each nudge moves a little of one pupil against the first, which keeps the sizes.
    nudges = 1e-6 * (np.eye(40) - np.eye(40)[0])
    nudged = np.array([shared_fitness(school, share + nudge, **terms) for nudge in nudges])
    gradient = ascent.gradient[:, 0]
    assert gradient - gradient[0] == pytest.approx((nudged - nudged[0]) / 1e-6, abs=1e-5)
    expected = plain_fitness(school, labels, **terms)
    assert ascent.fitness[1] + objective.centre == pytest.approx(expected, abs=1e-5)


def test_ascents_alone_keep_the_sizes_and_quotas_and_do_as_well_as_the_papers_algorithm():
    school = make_school(80)
    rules = Rules(balance={"prior": school.prior}, at_most={"few": (school.prior < 0.1, 6)})
    terms = {"classes": (36, 44), "female": school.female, "rules": rules}
    objective = to_objective(as_goal(school.utility, school.prior, 0, 1, "se"), Limits())

    lists = relaxed_lists(objective, constrain(80, **terms), SearchOptions(), 0, None)

    assert len(lists) > 8
    assert not any(check_rules(labels, **terms).broken for labels in lists)
    ga = optimize(school.utility, school.prior, method="ga", **terms)
    assert max(plain_fitness(school, labels) for labels in lists) >= ga.fitness - 1e-12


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


def test_ascents_offer_nothing_if_hardly_any_keep_the_rules_once_pupils_are_whole():
    rules = Rules(at_most={"first": (np.arange(40) < 4, 2)})
    constraints = constrain(40, 2, None, rules)
    breaks, keeps = np.linspace(1, 0, 40), np.tile([1.0, 0.0], 20)

    assert len(_rounded(np.array([keeps] + 7 * [breaks]), constraints)) == 0
    assert _rounded(np.array([breaks, keeps, 1 - keeps]), constraints).tolist() == [[0, 1] * 20]
