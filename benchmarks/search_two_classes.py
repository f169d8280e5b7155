"""`best` on simulated schools of 86 pupils in two classes, in each world and at four weights.

python -m benchmarks.search_two_classes [CHECKOUT ...]

Gain is fitness above the mean of 200 random lists, as a share of the best that any run found.
"""

import argparse
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks.releases import HERE, run_in
from benchmarks.search_schools import simulated_school
from peersim.assign import random_labels, score
from peersim.data.simulator.worlds import World

WEIGHTS = (0, 0.5, 1, 1.5)
SEARCHES = """
import time
from peersim.assign import SearchOptions, optimize
cases, seeds, options = given
terms = {"classes": 2, "spread": "school", "search": SearchOptions(threads=1, **options)}
optimize(**cases[0], **terms)
start = time.process_time()
fitness = [[optimize(**case, seed=seed, **terms).fitness for case in cases] for seed in seeds]
result = fitness, (time.process_time() - start) / len(seeds) / len(cases)
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkouts", type=Path, nargs="*", help="of other releases")
    checkouts = [HERE, *parser.parse_args().checkouts]
    schools = [simulated_school(86, world=w, seed=s) for w in get_args(World) for s in range(1, 6)]
    cases = [
        {"utility": school.utility, "prior": school.prior, "female": school.female, "equity": x}
        for school, x in product(schools, WEIGHTS)
    ]
    longer = run_in(HERE, SEARCHES, (cases, [0], {"effort": 3, "restarts": 100}))[0]
    runs = [run_in(checkout, SEARCHES, (cases, [1, 2, 3], {})) for checkout in checkouts]
    random = np.array([by_chance(**case) for case in cases])
    best = np.vstack([longer, *(fitness for fitness, _ in runs)]).max(axis=0)
    print("| Checkout | CPU seconds, four weights | Mean share | Worst | Searches under 99% |")
    print("|---" + "|--:" * 4 + "|")
    for checkout, (fitness, seconds) in zip(checkouts, runs, strict=True):
        share = (fitness - random) / (best - random)
        cells = (f"{x:.1%}" for x in (share.mean(), share.min(), np.mean(share < 0.99)))
        print(f"| {checkout.name} | {len(WEIGHTS) * seconds:.2f} | {' | '.join(cells)} |")


def by_chance(utility, prior, female, equity):
    lists = random_labels(len(prior), classes=2, female=female, count=200)
    return np.mean(
        [score(utility, prior, x, equity=equity, spread="school").fitness for x in lists]
    )


if __name__ == "__main__":
    main()
