"""The simulator's earlier year beside the Hungarian surveys, in classes that stay together.

python -m benchmarks.ties_calibration FOLDER

The folder holds wave2 and wave4. No figure here involves one of peersim's models.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from benchmarks import plain_logit
from benchmarks.ties_hungary import WAVES, load_wave
from peersim.data.friendship import draw_friends
from peersim.data.simulator.district import District, simulate
from peersim.data.simulator.previous_year import draw_previous_year
from peersim.data.simulator.worlds import World
from peersim.data.ties import among

_FRIENDS = 5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    cohorts = {wave: load_wave(folder / wave) for wave in WAVES}
    cohorts |= {f"{world} (simulated)": staying_together(world) for world in get_args(World)}
    table = pd.DataFrame({name: figures(cohort) for name, cohort in cohorts.items()})
    print(table.round(2).to_string())


def staying_together(world, seed=0):
    """A district whose classes were not regrouped."""
    cohort = simulate(District(world=world, schools=40, answers="names"), seed=seed)
    groups = cohort.school_codes, cohort.class_codes
    year = draw_previous_year(cohort.truth, *groups, seed, regrouped=False)
    truth, rng = replace(cohort.truth, bonds=year.bonds), np.random.default_rng(seed)
    friends = [rows[draw_friends(truth.utility(rows), _FRIENDS, rng)] for rows in cohort.classes]
    pupils = np.concatenate(cohort.classes).repeat(_FRIENDS)
    return replace(
        cohort,
        students=cohort.students.assign(previous_class=year.labels),
        features=("female", "age"),
        nominations=np.column_stack([pupils, np.concatenate(friends).ravel()]),
        previous_ties=year.table(cohort.students["student_id"]),
    )


def figures(cohort):
    peers = cohort.peers()
    ties, placed = peers.ties, peers.previous_classes >= 0
    answered = ties.answered[peers.positions]
    at = peers.positions[answered]
    named = among(ties.friends, at)
    before, now = ({*map(tuple, pairs)} for pairs in (peers.friendships, cohort.nominations))
    again = [pair in before for pair in now if answered[pair[0]]]
    either = among(ties.either_way, at)
    degrees = either.sum(axis=1)
    weights, loss = fitted(cohort, ties=True)
    return {
        "Newcomers": 1 - placed.mean(),
        "Answered": answered[placed].mean(),
        "Friends named, mean": ties.friends_named[at].mean(),
        "Friends named, SD": ties.friends_named[at].std(),
        "Conflicts named, mean": ties.conflicts[at].sum() / len(at),
        "Friendships returned": (named * named.T).sum() / named.sum(),
        "Two friends of a pupil are friends": ((either @ either) * either).sum()
        / (degrees @ (degrees - 1)),
        "Nominations that repeat a tie": np.mean(again),
        **dict(zip(plain_logit.PAIR_TERMS, weights, strict=False)),
        "Log loss saved by these terms": fitted(cohort, ties=False)[1] - loss,
    }


def fitted(cohort, *, ties):
    classes = plain_logit.design(cohort, ties=ties)
    weights = plain_logit.fit(classes)
    total = sum(plain_logit.loss(weights, *one)[0] for one in classes)
    return weights, total / sum(named.sum() for _, named in classes)


if __name__ == "__main__":
    main()
