"""What an equity weight does under the paper's penalty and under the school-wide one.

python -m benchmarks.school_equity [--schools 6]

The search is given the true network of simulated schools, so no error of prediction plays a part.
"""

import argparse

import numpy as np
import pandas as pd

from peersim.assign import SearchOptions, optimize, random_labels
from peersim.assign.gains.gain import Betas
from peersim.assign.gains.measures import Baseline, Networks
from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.district import District, simulate

SHAPES = ((2, 43), (4, 30), (8, 25))
PENALTIES = {
    "none": ("se", 0.0),
    "`se`, weight 1": ("se", 1.0),
    "`school`, weight 1": ("school", 1.0),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=int, default=6)
    schools = parser.parse_args().schools
    print("| Pupils / classes | Penalty | Gain | Lowest quarter | Class spread | School spread |")
    print("|---|---|---|---|---|---|")
    for classes, size in SHAPES:
        means = (
            pd.concat(compare(classes, size, seed) for seed in range(schools))
            .groupby(level=0, sort=False)
            .mean()
        )
        for name, row in means.iterrows():
            gains = f"{row['gain']:+.3f} | {row['lowest_quarter_gain']:+.3f}"
            spreads = f"{row['class_spread']:.0%} | {row['spread']:.0%}"
            print(f"| {classes * size} / {classes} | {name} | {gains} | {spreads} |", flush=True)


def compare(classes, size, seed):
    shape = District(schools=1, classes_per_school=classes, class_size=size, one_class_share=0)
    cohort = simulate(shape, seed=seed)
    utility, prior = cohort.truth.utility(np.arange(len(cohort))), cohort.column("prior")
    school = {"classes": classes, "female": cohort.column("female"), "seed": seed}
    search = SearchOptions(effort=0.3)
    lists = [
        optimize(utility, prior, spread=spread, equity=equity, search=search, **school).labels
        for spread, equity in PENALTIES.values()
    ]
    networks = Networks(choosing=utility, held_back=np.empty(0))
    baseline = Baseline.of(random_labels(len(cohort), count=200, **school), networks, prior)
    betas = Betas.of(cohort.students, PeerEffect(beta=cohort.truth.beta))
    measures = baseline.measure(np.array(lists), betas)
    return pd.DataFrame(measures.columns(), index=list(PENALTIES))


if __name__ == "__main__":
    main()
