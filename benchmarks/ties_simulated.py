"""What previous ties add to class lists in a simulated world, on schools that no model has seen.

python -m benchmarks.ties_simulated [--world cliques] [--seeds 0 1 2 3 4] [--schools 24]
"""

import argparse
import sys
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.network_models import BEST, CEILING, TRAITS, Judge, shown_the_truth, spread
from peersim.data.simulator import previous_year
from peersim.data.simulator.district import District, simulate
from peersim.network import evaluate, split_classes, train
from peersim.seeds import derive_seed

HYBRID = replace(TRAITS, form="hybrid")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--world", default="cliques")
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--schools", type=int, default=24, help="unseen schools for each seed")
    arguments = parser.parse_args()
    district = District(world=arguments.world, previous_year=True)
    rows = pd.DataFrame(
        row for seed in arguments.seeds for row in compare(district, seed, arguments.schools)
    )
    print(f"Simulated. Mean (lowest to highest) over {len(arguments.seeds)} seeds.\n")
    print("| Model | KL share | True gain | Predicted ÷ true gain |\n|---|---|---|---|")
    for model, runs in rows.groupby("model", sort=False):
        cells = (spread(runs[name], 2) for name in ("kl", "gain", "ratio"))
        print(f"| {model} | {' | '.join(cells)} |")


def compare(district, seed, schools):
    def draw():
        new = replace(district, schools=schools, one_class_share=0, randomized_share=1)
        unseen = simulate(new, seed=derive_seed(seed, "unseen"))
        judges = [Judge(unseen, rows, seed) for rows in unseen.schools.values()]
        return split_classes(simulate(district, seed=seed), BEST, seed)[0], unseen, judges

    def judged(name, model):
        gain, predicted = np.sum([judge.gains(model) for judge in judges], axis=0)
        kl = evaluate(model, unseen).metrics["kl_share"]
        row = {"model": name, "kl": kl, "gain": gain / possible, "ratio": predicted / gain}
        print(seed, model.label, row, file=sys.stderr)
        return row

    training, unseen, judges = draw()
    possible = sum(judge.gain(judge.truth, judge.lists(judge.truth)) for judge in judges)
    alone = train(training, replace(HYBRID, ties=False), seed=seed).model
    yield judged("Traits + PeerNN, without ties", alone)
    yield judged("Traits + PeerNN, plain pair terms", train(training, HYBRID, seed=seed).model)
    yield judged("`best` with ties", train(training, BEST, seed=seed).model)
    yield judged(f"{CEILING}, with ties", shown_the_truth(training, seed))
    # The same pupils and true network, but everybody answered last year and nobody erred.
    with patch.multiple(previous_year, _MISREPORT=0.0, _ANSWERING=1.0):
        training, unseen, judges = draw()
    yield judged("Plain pair terms, a perfect survey", train(training, HYBRID, seed=seed).model)


if __name__ == "__main__":
    main()
