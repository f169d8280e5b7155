"""How much of the gain of a 50 times longer run do `best`, the paper's GA and pymoo's GA get?

Gain is fitness above the mean of 200 random assignments. "Equal time" is the CPU time of `best`.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from benchmarks.search_schools import School, simulated_school
from peersim.assign import SearchOptions, optimize, random_exposure, random_labels, score
from peersim.assign.rules.constraints import constrain

LONGER = 50
# The paper's GA and AFGA, and the default of `peersim assign`.
GOALS = (
    {"equity": 0, "spread": "se"},
    {"equity": 1, "spread": "se"},
    {"equity": 1, "spread": "school"},
)


class ClassLists(Problem):
    """The same fitness and sex rule for pymoo, scored a population at a time by compiled code.

    A solution is a permutation, which gives each pupil a seat.
    """

    def __init__(self, school: School, classes: int, goal: dict) -> None:
        pupils = len(school.prior)
        super().__init__(n_var=pupils, n_obj=1, n_ieq_constr=1, xl=0, xu=pupils - 1, vtype=int)
        self.school, self.classes, self.goal = school, classes, goal
        self.sex_rule = constrain(pupils, classes, school.female, None).bounds

    def _evaluate(self, seats, out, *args, **kwargs):
        labels = seats % self.classes
        exposure = random_exposure(self.school.utility, self.school.prior, labels)
        by_seat = np.take_along_axis(exposure, np.argsort(seats, axis=1), axis=1)
        groups = [by_seat[:, label :: self.classes] for label in range(self.classes)] + [by_seat]
        spread = sum(group.std(axis=1, ddof=1) / np.sqrt(group.shape[1]) for group in groups)
        if self.goal["spread"] == "school":
            spread = exposure.std(axis=1, ddof=1)
        out["F"] = self.goal["equity"] * spread - exposure.mean(axis=1)
        values, low, high = self.sex_rule
        counts = (labels[:, None, :] == np.arange(self.classes)[:, None]) @ values
        out["G"] = np.maximum(low - counts, counts - high).clip(0).sum(axis=(1, 2))


class SwapTwo(Mutation):
    """pymoo's own mutation for permutations reverses a stretch, which suits tours, not classes."""

    def _do(self, problem, seats, *args, random_state=None, **kwargs):
        seats, rows = seats.copy(), np.arange(len(seats))
        one, other = random_state.integers(problem.n_var, size=(2, len(seats)))
        seats[rows, one], seats[rows, other] = seats[rows, other], seats[rows, one]
        return seats


def pymoo_fitness(school: School, classes: int, goal: dict, seconds: float) -> float:
    operators = {"crossover": OrderCrossover(prob=0.1), "mutation": SwapTwo()}
    ga = GA(20, PermutationRandomSampling(), eliminate_duplicates=False, **operators)
    ga.setup(ClassLists(school, classes, goal), termination=("n_gen", 10**9), seed=0)
    end = time.process_time() + seconds
    while ga.opt is None or time.process_time() < end:
        ga.next()
    if not ga.opt[0].feas:
        return np.nan
    return score(school.utility, school.prior, ga.opt[0].X % classes, **goal).fitness


def timed(search: Callable) -> tuple[float, float]:
    start = time.process_time()
    return search().fitness, time.process_time() - start


def compare(school: School, classes: int, goal: dict, seeds: int) -> list[str]:
    arguments = school.utility, school.prior
    run = partial(optimize, *arguments, classes=classes, female=school.female, **goal)
    drawn = random_labels(len(school.prior), classes=classes, female=school.female, count=200)
    base = np.mean([score(*arguments, labels, **goal).fitness for labels in drawn])
    for method in ("ga", "best"):
        run(method=method, search=SearchOptions(effort=0.01))
    best, seconds = np.array([timed(partial(run, seed=seed)) for seed in range(seeds)]).T
    paper = np.mean([run(method="ga", seed=seed).fitness for seed in range(seeds)])
    pace = timed(partial(run, method="ga", search=SearchOptions(rounds=3000)))[1] / 3000
    patient = run(method="ga", search=SearchOptions(rounds=round(seconds.mean() / pace))).fitness
    pymoo = pymoo_fitness(school, classes, goal, seconds.mean())
    gain = run(seed=seeds, search=SearchOptions(effort=LONGER)).fitness - base
    shares = [(x - base) / gain for x in (best.mean(), best.min(), paper, patient, pymoo)]
    shown = ["none feasible" if np.isnan(share) else f"{share:.1%}" for share in shares]
    return [f"{gain:.4f}", *shown, f"{seconds.mean():.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=["86/2", "120/4", "200/8", "360/12"])
    parser.add_argument("--world", default="gaps")
    parser.add_argument("--school", type=int, default=0, help="the seed of the simulated school")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print(
        f"| Pupils/classes | Equity | Spread | Gain, {LONGER} times longer | `best`, mean "
        "| `best`, worst | Paper's GA | Paper's GA, equal time | pymoo's GA, equal time "
        "| CPU seconds |"
    )
    print("|---" * 10 + "|")
    for size in options.sizes:
        pupils, classes = map(int, size.split("/"))
        school = simulated_school(pupils, world=options.world, seed=options.school)
        for goal in GOALS:
            cells = [size, *map(str, goal.values()), *compare(school, classes, goal, options.seeds)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
