"""Choosing the form, loss, shrinkage and ties by validation within the training classes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.network.classrooms import Classroom
from peersim.network.options import NetworkOptions
from peersim.network.splits import assign_folds
from peersim.network.training.jobs import Job, Member, RunJobs, Trial
from peersim.seeds import derive_seed

_CANDIDATES: tuple[tuple[str, float], ...] = (
    ("traits", 3.0),
    ("traits", 1.0),
    ("hybrid", 3.0),
    ("hybrid", 1.0),
    ("peernn", 1.0),
)
"""The forms and shrinkages that `select` tries, each with the likelihood as its loss."""

_FOLDS = 4
_ENOUGH_PUPILS = 1_000
"""Further folds are left out once this many pupils have been held out."""


def compare_candidates(
    classes: Sequence[Classroom], groups: IntArray, options: NetworkOptions, seed: int, run: RunJobs
) -> tuple[Trial, ...]:
    """The given options and their rivals on the same folds. The lowest log loss is `chosen`.

    If the best of them uses previous ties, it must then beat itself without them.
    """
    rivals = [
        replace(options, form=form, loss="likelihood", shrinkage=shrinkage)
        for form, shrinkage in _CANDIDATES
    ]
    folds = validation_jobs(classes, groups, options, seed)

    def validate(purpose: str, candidates: Sequence[NetworkOptions]) -> list[Trial]:
        jobs = [replace(fold, options=candidate) for candidate in candidates for fold in folds]
        members = iter(run(purpose, classes, jobs))
        return [_pool(candidate, [next(members) for _ in folds]) for candidate in candidates]

    trials = validate("Comparing friendship models", list(dict.fromkeys([options, *rivals])))
    if options.ties and classes[0].pairs.size:
        trials += validate("Comparing without ties", [replace(_best(trials).options, ties=False)])
    return tuple(replace(trial, chosen=trial is _best(trials)) for trial in trials)


def validation_jobs(
    classes: Sequence[Classroom], groups: IntArray, options: NetworkOptions, seed: int
) -> list[Job]:
    """A job for each fold that is held out: one in a large cohort, all in a small one."""
    folds, jobs, held = assign_folds(groups, _FOLDS, seed), [], 0
    for fold in range(folds.max() + 1):
        train, validation = (
            tuple(np.flatnonzero(x).tolist()) for x in (folds != fold, folds == fold)
        )
        fold_seed = derive_seed(seed, "fold", fold)
        jobs.append(Job(options=options, seed=fold_seed, train=train, validation=validation))
        held += sum(len(classes[at].inputs) for at in validation)
        if held >= _ENOUGH_PUPILS:
            break
    return jobs


def pooled_scores(folds: Sequence[dict[str, float]]) -> dict[str, float]:
    """The folds' scores, weighted by their answers and nominations."""
    scores = pd.DataFrame(folds)
    counts = scores.pop("observations")
    means = scores.mul(counts, axis=0).sum() / scores.notna().mul(counts, axis=0).sum()
    return {str(name): float(value) for name, value in means.items()}


def _best(trials: Sequence[Trial]) -> Trial:
    return min(trials, key=lambda trial: trial.metrics["log_loss"])


def _pool(options: NetworkOptions, folds: Sequence[Member]) -> Trial:
    metrics = pooled_scores([fold.scores for fold in folds])
    return Trial(name=options.label, options=options, metrics=metrics, history=folds[0].history)
