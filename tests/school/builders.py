"""A small simulated district with a fitted ensemble, and a roster from another district."""

import os
from dataclasses import replace
from functools import cache

import numpy as np
from click.testing import CliRunner

from peersim import cli
from peersim.data.peer_effect import GroupEffect, PeerEffect
from peersim.data.simulator.district import District, simulate
from peersim.network import NetworkOptions, load_model, train

FEATURES = ("female", "prior", "local")
EFFECT = PeerEffect(
    beta=1.2,
    ci_low=0.4,
    ci_high=2.0,
    outcome_sd=0.8,
    simulated=True,
    groups=(
        GroupEffect(column="female", label="Male", beta=-1.0, ci_low=-2, ci_high=0, at_most=0),
        GroupEffect(column="female", label="Female", beta=2.0, ci_low=1, ci_high=3, above=0),
    ),
)


@cache
def district():
    shape = District(schools=6, class_size=14, one_class_share=0.2, randomized_share=1)
    return replace(simulate(shape, seed=0), features=FEATURES)


@cache
def ensemble():
    if trained := os.environ.get("TRAINED_ENSEMBLE"):  # The zip for Windows has no PyTorch.
        return load_model(trained)
    options = NetworkOptions(
        form="traits", loss="likelihood", epochs=12, members=2, scoring_members=2
    )
    return train(district(), options, seed=0).model.with_effect(EFFECT)


def single_model():
    return replace(ensemble(), scoring=())


def roster(classes=3, size=12):
    shape = District(schools=1, classes_per_school=classes, class_size=size, one_class_share=0)
    students = simulate(shape, seed=1).students[list(FEATURES)].round(3)
    students.insert(0, "student_id", [f"{row:03d}" for row in range(len(students))])
    return students.assign(support=np.where(students.index % 6 == 0, "yes", "no"))


def peersim(*words, status=0):
    """What the command prints, on one line."""
    result = CliRunner().invoke(cli.app, [*map(str, words)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return " ".join(result.output.split())
