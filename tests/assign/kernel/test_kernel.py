"""The running sums against rescoring from scratch."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import peersim
from peersim.assign import Rules, Safeguards, SearchOptions, optimize, random_labels
from peersim.assign.gains.safeguards import set_limits
from peersim.assign.kernel.moving.moves import new_state
from peersim.assign.kernel.moving.rule_counts import BASE
from peersim.assign.kernel.scoring.fitness import new_scorer
from peersim.assign.kernel.searches.annealing import anneal, new_chain
from peersim.assign.kernel.searches.genetic import evolve, new_history
from peersim.assign.objective import to_objective
from peersim.assign.rules.constraints import constrain
from peersim.assign.scoring import as_goal
from peersim.assign.swaps import swap_table
from peersim.data.friendship import exposure_in_classes
from tests.assign.schools import make_school, plain_fitness, planted_rules, wishes_met

SHARPNESS = [1, 8, 60, 1000]


def set_up(n, classes, sharpness, *, rules=None, safeguards=None, equity=1.5, spread="se"):
    """Priors span 0 to 1 and the largest β is 1, so the kernel's unit is the plain formula's."""
    school = make_school(n, sharpness, sharpness=sharpness, missing=0.15)
    school.prior[:2] = 0.0, 1.0
    terms = {"equity": equity, "beta": np.linspace(-0.5, 1, n), "spread": spread}
    goal = as_goal(school.utility, school.prior, **terms)
    constraints = constrain(n, classes, None, rules)
    objective = to_objective(goal, set_limits(safeguards, goal, constraints, 0))
    return school, terms, objective, constraints


def below_floor(school, labels, floor):
    return np.nansum((floor - exposure_in_classes(school.utility, school.prior, labels)).clip(0))


@pytest.mark.parametrize("sharpness", SHARPNESS)
@pytest.mark.parametrize(("classes", "floor"), [([9, 9], None), ([1, 2, 4, 11], None), (3, 0.4)])
def test_incremental_swap_score_equals_rescoring_from_scratch(sharpness, classes, floor):
    rules = Rules(apart=[(0, 1, 2)], wish=[(3, 4), (3, 5), (4, 3), (6, 3)])
    labels = random_labels(18, classes=classes, seed=sharpness)[0]
    school, terms, objective, constraints = set_up(
        18, classes, sharpness, rules=rules, safeguards=Safeguards(floor=floor)
    )

    def from_scratch(labels):
        faults = sum(labels[one] == labels[other] for one, other in rules.apart)
        shortfall = below_floor(school, labels, floor or 0.0)
        fitness = plain_fitness(school, labels, **terms)
        return np.array([faults, shortfall, -BASE * wishes_met(labels, rules), -fitness])

    everyone, before, improving = np.arange(18), from_scratch(labels), {}
    table = swap_table(objective, constraints, labels, everyone, everyone)
    assert len(table.pairs) == (labels[:, None] != labels).sum()
    for (one, other), costs in zip(*table, strict=True):
        swapped = labels.copy()
        swapped[[one, other]] = labels[[other, one]]
        assert costs == pytest.approx(from_scratch(swapped) - before, abs=1e-7)
        if one < other and tuple(costs.round(9)) < (0, 0, 0, 0):
            improving[one, other] = costs
    # Most swaps are dismissed before they are scored in full, and none that helps may be.
    pairs, costs = swap_table(objective, constraints, labels, everyone, everyone, least=0.0)
    clear = [tuple(each.round(9)) < (0, 0, 0, 0) for each in costs]
    assert [*map(tuple, pairs[clear])] == [*improving] and all(
        tuple(c) < (0,) * 4 or not c.any() for c in costs
    )
    assert costs[clear].ravel() == pytest.approx(np.ravel([*improving.values()]), abs=1e-7)


@pytest.mark.parametrize("equity", [0, 1])
@pytest.mark.parametrize("sizes", [(15, 17, 16), (7, 33, 8), (16, 32)])
def test_a_swap_is_scored_right_wherever_a_class_starts_and_ends_in_a_simd_vector(equity, sizes):
    school, terms, objective, constraints = set_up(48, sizes, 1, equity=equity)
    labels, everyone = random_labels(48, classes=sizes)[0], np.arange(48)
    pairs, costs = swap_table(objective, constraints, labels, everyone, everyone)
    before = plain_fitness(school, labels, **terms)
    for (one, other), cost in zip(pairs[::13], costs[::13, 3], strict=True):
        swapped = labels.copy()
        swapped[[one, other]] = labels[[other, one]]
        lost = before - plain_fitness(school, swapped, **terms)
        assert cost == pytest.approx(lost, abs=1e-10)


@pytest.mark.parametrize("sharpness", SHARPNESS)
@pytest.mark.parametrize("method", ["ga", "best", "best on some classes at a time"])
@pytest.mark.parametrize("floor", [None, 0.7])
def test_running_scores_have_not_drifted_after_thousands_of_moves(sharpness, method, floor):
    start = random_labels(42, classes=5)[0]
    rules = Rules(**planted_rules(start, np.random.default_rng(0), density=0.1))
    school, terms, objective, constraints = set_up(
        42,
        5,
        sharpness,
        rules=rules,
        safeguards=Safeguards(floor=floor),
        spread="school" if floor else "sd",
    )
    scorer, counts = new_scorer(objective, 5, 42), constraints.rule_counts()
    state = new_state(start, 5, 1, 3 if "some" in method else 5)
    if method == "ga":
        best, history = start.copy(), new_history(state)
        shortfall, unmet, fitness = evolve(scorer, counts, state, 3000, 5, 0.7, history, best)
    else:
        chain = new_chain(start, np.flatnonzero(constraints.blocks.pin < 0), boys=20, draws=40)
        schedule = np.geomspace(3, 0.01, 40)
        (shortfall, unmet, fitness), best = (
            anneal(scorer, counts, state, chain, schedule, 1500, np.zeros(2, dtype=int)),
            chain.best,
        )
    assert (best != start).sum() > 10
    assert fitness + objective.centre == pytest.approx(
        plain_fitness(school, best, **terms), abs=1e-7
    )
    assert shortfall == pytest.approx(below_floor(school, best, floor or 0.0), abs=1e-7)
    assert unmet == BASE * (len({pupil for pupil, _ in rules.wish}) - wishes_met(best, rules))


@pytest.mark.parametrize("sharpness", SHARPNESS)
@pytest.mark.parametrize(("equity", "spread"), [(0, "se"), (1, "se"), (1, "sd"), (1, "school")])
@pytest.mark.parametrize("sizes", [(40, 50), (7, 83)])
def test_a_shortlists_rough_scores_are_close_or_admit_doubt(sharpness, equity, spread, sizes):
    school, terms, objective, constraints = set_up(
        90, sizes, sharpness, equity=equity, spread=spread
    )
    # In order, so that each pupil starts in the slot of the same number.
    labels = np.repeat([0, 1], sizes)
    chain, state = new_chain(labels, np.arange(90), boys=0, draws=1), new_state(labels, 2, 0)
    scorer, signal = new_scorer(objective, 2, 90), np.zeros(2, dtype=int)
    anneal(scorer, constraints.rule_counts(), state, chain, np.ones(1), 1, signal)
    count = min(sizes[0], 16)
    ours, theirs = chain.shortlist.picked[0, :count], chain.shortlist.picked[1, :16]
    rough = (chain.shortlist.gains[0] + chain.shortlist.gains[1].T)[:count]

    def after_swap(pair):
        swapped = labels.copy()
        swapped[pair] = 1, 0
        effect = terms["beta"] * exposure_in_classes(school.utility, school.prior, swapped)
        return plain_fitness(school, swapped, **terms), effect.mean(), effect.std()

    swaps = np.array([[after_swap([one, other]) for other in theirs] for one in ours])
    before = after_swap([89, 0])
    exact, mean, sd = np.moveaxis(swaps - before, 2, 0)
    # What taking the school's spread as linear leaves out.
    curvature = equity * (mean**2 + sd**2) / (2 * before[2])
    known = ~np.isnan(rough)
    assert known.mean() >= {1: 1, 8: 0.1}.get(sharpness, 0)
    assert (np.abs(rough - exact) < 1.1 * curvature + 1e-5)[known].all()


@pytest.mark.parametrize("method", ["ga", "best"])
def test_the_unit_of_prior_and_beta_does_not_change_the_lists(method):
    school = make_school(40)
    terms = {"classes": 3, "equity": 1, "method": method, "search": SearchOptions(effort=0.1)}
    usual = optimize(school.utility, school.prior, **terms)
    other = optimize(school.utility + 5000, 1e-6 * school.prior + 1e-4, beta=1e-8, **terms)
    assert np.array_equal(usual.labels, other.labels)


def test_a_folder_named_coverage_does_not_break_the_import(tmp_path):
    (tmp_path / "coverage").mkdir()
    root = str(Path(peersim.__file__).parents[1])
    code = f"import sys; sys.path.append({root!r}); import peersim.assign"
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0
