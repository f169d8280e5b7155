"""What it costs to keep each class's mix within what chance gives its school.

python -m benchmarks.school_mix [--schools 6]

A model is trained on one simulated district, and `assign_classes` uses it on schools of another.
"""

import argparse
import time
from dataclasses import replace

import numpy as np
import pandas as pd

from peersim import ListOptions, assign_classes
from peersim.assign import random_labels
from peersim.assign.gains.gain import Betas
from peersim.assign.gains.measures import Baseline, Networks
from peersim.assign.mix.chance import ChanceMix
from peersim.data.peer_effect import PeerEffect
from peersim.data.simulator.district import District, simulate
from peersim.network import NetworkOptions, train

SHAPES = ((2, 43), (4, 30), (8, 25))
LISTS = {
    "default": (1.0, False),
    "`--any-mix`": (1.0, True),
    "`--equity 0`": (0.0, False),
    "`--equity 0 --any-mix`": (0.0, True),
}
HEADERS = ("Predicted gain", "True gain", "Outside chance", "Unusual", "CPU seconds")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=int, default=6)
    args = parser.parse_args()
    print("| Pupils / classes | Lists |", " | ".join(HEADERS), "|")
    print("|---" * (2 + len(HEADERS)) + "|")
    for classes, size in SHAPES:
        model = trained(size)
        schools = range(1, args.schools + 1)
        rows = pd.concat(compare(model, classes, size, seed) for seed in schools)
        for name, row in rows.groupby(level=0, sort=False).mean().iterrows():
            cells = "{:+.4f} | {:+.4f} | {:.0%} | {:.0%} | {:.1f}".format(*row)
            print(f"| {classes * size} / {classes} | {name} | {cells} |", flush=True)


def trained(size):
    """On classes of about the same size, so that their size does not make the new ones unusual."""
    district = simulate(District(schools=40, class_size=size), seed=0)
    options = NetworkOptions(form="traits", loss="likelihood", members=2, scoring_members=2)
    return train(district, options, seed=0).model


def compare(model, classes, size, seed):
    shape = District(schools=1, classes_per_school=classes, class_size=size, one_class_share=0)
    cohort = simulate(shape, seed=seed)
    pupils, truth = cohort.students, cohort.truth
    female, prior = cohort.column("female"), cohort.column("prior")
    random = random_labels(len(cohort), classes=classes, female=female, count=200, seed=seed)
    networks = replace(
        Networks.predicted(model, pupils),
        true=truth.utility(np.arange(len(cohort))),
        true_beta=truth.beta,
    )
    baseline, mix = Baseline.of(random, networks, prior), ChanceMix(female, prior)
    betas = Betas.of(pupils, PeerEffect(beta=truth.beta))

    def measured(lists, seconds):
        columns = baseline.measure(lists, betas).columns()
        outside = [mix.outside(labels).any(axis=1) for labels in lists]
        unusual = [bool(model.unusual(pupils[x == k])) for x in lists for k in range(classes)]
        found = (columns["gain"], columns["true_gain"], outside, unusual, seconds)
        return [np.mean(values) for values in found]

    rows = {"random": measured(random[:20], 0.0)}
    roster = pupils[list(dict.fromkeys(["student_id", "female", "prior", *model.features]))]
    for name, (equity, any_mix) in LISTS.items():
        options = ListOptions(beta=truth.beta, equity=equity, any_mix=any_mix, seed=seed, threads=1)
        start = time.process_time()
        lists = assign_classes(roster, classes=classes, model=model, options=options)
        rows[name] = measured(
            lists.table["class"].to_numpy()[None] - 1, time.process_time() - start
        )
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    main()
