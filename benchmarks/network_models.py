"""Every friendship model in every simulated world, judged on schools that it has not seen.

python -m benchmarks.network_models [--seeds 5] [--schools 24]
"""

import argparse
import sys
from dataclasses import replace
from itertools import product
from multiprocessing import Pool
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
from omegaconf import OmegaConf

from peersim.assign import SearchOptions, optimize, random_exposure, random_labels
from peersim.data.friendship import exposure_in_classes, friendship
from peersim.data.simulator.district import District, simulate
from peersim.data.simulator.worlds import World
from peersim.network import NetworkOptions, evaluate, split_classes, train
from peersim.network.training.fitting import TrainingSet
from peersim.network.training.jobs import run_job
from peersim.seeds import derive_seed

CONF = Path(__file__).resolve().parents[1] / "conf"
BEST = NetworkOptions(**OmegaConf.load(CONF / "network" / "best.yaml"))
TRAITS = NetworkOptions(form="traits", loss="likelihood")
MODELS = {
    "PeerNN, paper's loss": NetworkOptions(referee=False),
    "PeerNN, likelihood": replace(TRAITS, form="peernn"),
    "Traits, binomial likelihood": replace(TRAITS, draws="with_replacement"),
    "Traits, likelihood": TRAITS,
    "Traits + PeerNN, likelihood": replace(TRAITS, form="hybrid"),
    "`best`": BEST,
}
CEILING = "Traits + PeerNN, shown the true Ω"
SEARCH = SearchOptions(effort=0.2, threads=1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--schools", type=int, default=24, help="unseen schools for each seed")
    arguments = parser.parse_args()
    runs = product(get_args(World), range(arguments.seeds), [arguments.schools])
    with Pool() as pool:
        rows = pd.concat(pool.starmap(compare, runs, chunksize=1))
    print(f"Simulated. Mean (lowest to highest) over {arguments.seeds} seeds.\n")
    print("| World | Model | KL share | True gain | Predicted gain |\n|---|---|---|---|---|")
    for (world, model), runs in rows.groupby(["world", "model"], sort=False):
        cells = (spread(runs["kl"], 3), spread(runs["gain"], 2), f"{runs['predicted'].mean():.2f}")
        print(f"| {world} | {model} | {' | '.join(cells)} |")
    print()
    for world, runs in rows[rows["model"] == "`best`"].groupby("world", sort=False):
        print(f"- `best` in {world} chose: {runs['label'].value_counts().to_dict()}")


def compare(world, seed, schools):
    training, _ = split_classes(simulate(District(world=world), seed=seed), BEST, seed)
    district = District(world=world, schools=schools, one_class_share=0, randomized_share=1)
    unseen = simulate(district, seed=derive_seed(seed, "unseen"))
    judges = [Judge(unseen, rows, seed) for rows in unseen.schools.values()]
    possible = sum(judge.gain(judge.truth, judge.lists(judge.truth)) for judge in judges)
    models = {name: train(training, options, seed=seed).model for name, options in MODELS.items()}
    results = []
    for name, model in (models | {CEILING: shown_the_truth(training, seed)}).items():
        gain, predicted = np.sum([judge.gains(model) for judge in judges], axis=0) / possible
        kl = evaluate(model, unseen).metrics["kl_share"]
        print(f"{world} {seed} {model.label}: {kl:.3f} {gain:.3f} {predicted:.3f}", file=sys.stderr)
        names = {"world": world, "model": name, "label": model.label}
        results.append(names | {"kl": kl, "gain": gain, "predicted": predicted})
    return pd.DataFrame(results)


def shown_the_truth(cohort, seed):
    """What the features allow: a fit to the true Ω itself, which no survey could reveal."""
    data = TrainingSet.of(cohort, BEST)
    classes = [
        room._replace(
            named=friendship(cohort.truth.utility(rows)), answered=np.zeros_like(room.answered)
        )
        for room, rows in zip(data.classes, cohort.classes, strict=True)
    ]
    options = replace(TRAITS, form="hybrid", shrinkage=0.003, epochs=60)
    return data.model(options.form, CEILING, [run_job(classes, data.whole(options, seed)).weights])


class Judge:
    """Gains in mean exposure over random assignment, for one school split into two classes."""

    def __init__(self, cohort, rows, seed):
        self.pupils, self.truth = cohort.peers(rows), cohort.truth.utility(rows)
        self.prior, self.female = cohort.column("prior")[rows], cohort.column("female")[rows]
        self.random = random_labels(len(rows), classes=2, female=self.female, count=200, seed=seed)

    def lists(self, utility):
        return optimize(utility, self.prior, classes=2, female=self.female, search=SEARCH).labels

    def gain(self, utility, labels):
        baseline = random_exposure(utility, self.prior, self.random).mean()
        return exposure_in_classes(utility, self.prior, labels).mean() - baseline

    def gains(self, model):
        """The true gain of the model's lists, and the gain that step 3 would report for them."""
        choosing, held = model.choosing_utility(self.pupils), model.scoring_utilities(self.pupils)
        labels, scoring = self.lists(choosing), held.mean(axis=0) if len(held) else choosing
        return self.gain(self.truth, labels), self.gain(scoring, labels)


def spread(values, digits):
    return f"{values.mean():.{digits}f} ({values.min():.{digits}f}–{values.max():.{digits}f})"


if __name__ == "__main__":
    main()
