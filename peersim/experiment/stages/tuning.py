"""Ray Tune with Optuna over the loss's weights, scored on validation schools.

An ordinary asynchronous search reacts to whichever trial ends first. Here trial k is proposed and
stopped using only the trials up to k − concurrency, so any number of CPUs gives the same winner.
"""

import logging
import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
import pandas as pd
import ray
from ray import tune
from ray.tune.search.optuna import OptunaSearch

from peersim.errors import InputError, PeersimError
from peersim.experiment.cluster.pool import Progress
from peersim.experiment.config.tuning import TuneOptions
from peersim.experiment.environment import environment
from peersim.network.classrooms import Classroom
from peersim.network.evaluation.scoring import score
from peersim.network.options import NetworkOptions
from peersim.network.training.fitting import TrainingSet
from peersim.network.training.jobs import Job, Trial
from peersim.network.training.selection import pooled_scores, validation_jobs
from peersim.seeds import derive_seed

_RANGES = {
    "paper": {
        "variance_weight": (0.001, 1.0),
        "homophily_weight": (0.01, 100.0),
        "transitivity_weight": (0.1, 1000.0),
    },
    "likelihood": {"shrinkage": (0.1, 30.0)},
}
_CHECKPOINTS = (0.5, 0.7, 1.0)
"""When in training a trial is scored. Before halfway, κ and λ have barely had their effect."""

_RANDOM_TRIALS = 4
_TUNE_ENVIRONMENT = {
    "TUNE_DISABLE_AUTO_CALLBACK_LOGGERS": "1",
    # Use Tune's older progress reporter, since the newer prints a banner even at verbosity 0.
    "RAY_AIR_NEW_OUTPUT": "0",
    # Tune would take Ctrl-C as the end of the search, and the run would go on with half of it.
    "TUNE_DISABLE_SIGINT_HANDLER": "1",
}


def search_weights(
    data: TrainingSet,
    options: NetworkOptions,
    search: TuneOptions,
    *,
    seed: int,
    scratch: Path,
    on_progress: Progress,
) -> tuple[Trial, ...]:
    """Every trial in order. Of those that ran to the end, the lowest `objective` is `chosen`."""
    if search.targets.same_sex_mass and data.cohort.students["female"].count() < 2:
        raise InputError("tune.targets.same_sex_mass needs the pupils' sex, which is not known.")
    jobs = validation_jobs(data.classes, data.groups, options, seed)
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    logging.getLogger("ray.tune").setLevel(logging.CRITICAL)
    searcher = _OrderedSearch(options, search, seed, on_progress)
    trainable = tune.with_parameters(_Fit, classes=data.classes, jobs=jobs, search=search)
    tuner = tune.Tuner(
        trainable,
        tune_config=tune.TuneConfig(
            search_alg=searcher,
            num_samples=search.trials,
            reuse_actors=True,
            # Trial folders are named by id. Tune's default names spell out the config, and can
            # exceed Windows' limit of 260 characters for a path.
            trial_dirname_creator=lambda trial: trial.trial_id,
        ),
        run_config=tune.RunConfig(
            name="weights",
            storage_path=str(scratch.resolve()),
            verbose=0,
            failure_config=tune.FailureConfig(max_failures=2),
            checkpoint_config=tune.CheckpointConfig(checkpoint_at_end=False),
        ),
    )
    with environment(_TUNE_ENVIRONMENT):
        results = tuner.fit()
    if results.errors:
        raise _failure(results.errors[0])
    trials = [_trial(options, results[at].metrics or {}) for at in range(len(results))]
    return _mark_winner(sorted(trials, key=lambda trial: trial.metrics["number"]))


class _OrderedSearch(OptunaSearch):
    """Tells Optuna of results in the order of their trials, and always at the same point."""

    def __init__(
        self, options: NetworkOptions, search: TuneOptions, seed: int, on_progress: Progress
    ) -> None:
        ranges = _RANGES[options.loss]
        self._first = {name: getattr(options, name) for name in ranges}
        super().__init__(
            {name: tune.loguniform(*ends) for name, ends in ranges.items()},
            metric="objective",
            mode="min",
            points_to_evaluate=[
                {
                    name: min(max(self._first[name], low), high)
                    for name, (low, high) in ranges.items()
                }
            ],
            sampler=optuna.samplers.TPESampler(
                n_startup_trials=_RANDOM_TRIALS, seed=derive_seed(seed, "tune") % 2**32
            ),
        )
        self._search, self._on_progress = search, on_progress
        self._begun: list[str] = []
        self._ended: dict[str, dict[str, Any] | None] = {}

    def suggest(self, trial_id: str) -> Any:
        if None in self._ended.values():
            return self.FINISHED
        known = self._begun[: max(0, len(self._begun) + 1 - self._search.concurrency)]
        if known:
            if known[-1] not in self._ended:
                return None
            super().on_trial_complete(known[-1], self._ended[known[-1]])
        proposed = super().suggest(trial_id) or {}
        rounded = {name: float(f"{value:.2g}") for name, value in proposed.items()}
        self._begun.append(trial_id)
        return {
            "number": len(self._begun),
            "weights": rounded if len(self._begun) > 1 else self._first,
            "thresholds": self._thresholds(known),
        }

    def on_trial_result(self, trial_id: str, result: dict[str, Any]) -> None:
        """Optuna's sampler needs only the last result."""

    def on_trial_complete(
        self, trial_id: str, result: dict[str, Any] | None = None, error: bool = False
    ) -> None:
        self._ended[trial_id] = None if error else result
        self._on_progress("Tuning the loss's weights", len(self._ended), self._search.trials)

    def save(self, checkpoint_path: str) -> None:
        """A search is repeated, never restored, and its progress bar cannot be stored."""
        Path(checkpoint_path).touch()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_on_progress": None}

    def _thresholds(self, known: Sequence[str]) -> list[float]:
        """At each checkpoint, the median objective of the known trials that got that far."""
        curves = [result["curve"] for one in known if (result := self._ended[one])]
        reached = [
            [curve[at] for curve in curves if len(curve) > at] for at in range(len(_CHECKPOINTS))
        ]
        stops = self._search.early_stopping
        return [statistics.median(each) if stops and each else math.inf for each in reached]


class _Fit(tune.Trainable):
    """One trial. Each step trains to the next checkpoint, and later trials reuse the actor."""

    def setup(  # type: ignore[override]
        self,
        config: dict[str, Any],
        classes: Sequence[Classroom],
        jobs: Sequence[Job],
        search: TuneOptions,
    ) -> None:
        self._classes, self._jobs, self._search = classes, jobs, search
        self.reset_config(config)

    def reset_config(self, new_config: dict[str, Any]) -> bool:
        from peersim.network.training.trainer import Trainer

        options = replace(self._jobs[0].options, **new_config["weights"])
        self._trainers = [
            Trainer([self._classes[at] for at in job.train], options, job.seed)
            for job in self._jobs
        ]
        self._curve: list[float] = []
        return True

    def step(self) -> dict[str, Any]:
        check, folds = len(self._curve), []
        for trainer, job in zip(self._trainers, self._jobs, strict=True):
            while len(trainer.history) < _CHECKPOINTS[check] * trainer.epochs:
                trainer.run_epoch()
            held_out = [self._classes[at] for at in job.validation]
            folds.append(score(job.options.form, [trainer.weights], held_out))
        scores, first = pooled_scores(folds), self._trainers[0]
        self._curve.append(self._search.objective(scores))
        return {
            "objective": self._curve[-1],
            "curve": list(self._curve),
            "scores": scores | {"epochs": len(first.history), "stopped": float(not first.finished)},
            "history": first.history,
            "done": first.finished or self._curve[-1] > self.config["thresholds"][check],
        }


def _trial(options: NetworkOptions, result: dict[str, Any]) -> Trial:
    number, options = result["config"]["number"], replace(options, **result["config"]["weights"])
    return Trial(
        name=f"Trial {number}: {options.label}",
        options=options,
        metrics={"number": number, "objective": result["objective"], **result["scores"]},
        history=pd.DataFrame(result["history"]),
    )


def _mark_winner(trials: Sequence[Trial]) -> tuple[Trial, ...]:
    best = min(trials, key=lambda trial: (trial.metrics["stopped"], trial.metrics["objective"]))
    return tuple(replace(trial, chosen=trial is best) for trial in trials)


def _failure(error: Exception) -> PeersimError:
    cause = error.cause if isinstance(error, ray.exceptions.RayTaskError) else error
    if isinstance(cause, PeersimError):
        return cause
    return PeersimError(f"A trial of Ray Tune failed three times. Ray said: {error}")
