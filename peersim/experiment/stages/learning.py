"""All of step 1 on a running Ray: tune, select, train, test, and describe the result."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from peersim.data.cohort import Cohort
from peersim.experiment.cluster.pool import Pool, Progress
from peersim.experiment.config.tuning import TuneOptions
from peersim.experiment.stages.ensemble import jobs_on_ray
from peersim.network import FriendshipModel, NetworkOptions, evaluate, split_classes
from peersim.network.classrooms import informative_classes
from peersim.network.training.fitting import TrainingSet, fit_model
from peersim.network.training.jobs import RunJobs, Trial
from peersim.report.network.section import network_section
from peersim.report.sections import Section

_EXTREMES = ((1, 0, 0), (1, 60, 100))
"""The (μ, κ, λ) that the paper rejects for what they do to Ω."""

_UNTESTED = (
    "The friendship model could not be tested, because only one class has friendship data. It may "
    "be no better than picking friends at random. Add more classes before you rely on it."
)
_UNVALIDATED = (
    "Only one class trains the model, so no settings could be compared, and its gains may be too "
    "high. Add more classes before you rely on it."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Learned:
    """The result of step 1.

    Attributes:
        metrics: On the test classes. After a search, `untuned_log_loss` is the first trial's.
        history: A row an epoch; empty for a model that was given.
        trials: Ray Tune's trials, then the candidates of a selection.
    """

    model: FriendshipModel
    section: Section
    metrics: dict[str, float]
    history: pd.DataFrame
    trials: tuple[Trial, ...] = ()


def is_one_fit(options: NetworkOptions, tune: TuneOptions) -> bool:
    """Whether `learn_network` has only one fit to run at a time, which it does without Ray."""
    members = options.members + options.scoring_members
    return members == 1 and not (tune.trials or options.select or options.show_extremes)


def learn_network(
    cohort: Cohort,
    options: NetworkOptions,
    tune: TuneOptions,
    *,
    seed: int,
    scratch: Path,
    on_progress: Progress = lambda *_: None,
) -> Learned:
    """Train as the options say. The test classes play no part until the model is final."""
    train, test = split_classes(cohort, options, seed)
    data = TrainingSet.of(train, options)
    trials: tuple[Trial, ...] = ()
    if tune.trials and data.can_validate:
        # Importing Tune and Optuna takes a second that a plain fit need not pay.
        from peersim.experiment.stages.tuning import search_weights

        trials = search_weights(
            data, options, tune, seed=seed, scratch=scratch, on_progress=on_progress
        )
    tuned = next((trial.options for trial in trials if trial.chosen), options)
    # All fits share one pool of actors, because a new actor takes seconds to load PyTorch.
    with closing(Pool()) as pool:
        run = jobs_on_ray(pool, on_progress)
        fit = fit_model(data, tuned, seed, run)
        untuned = [options] if trials or fit.candidates else []
        rivals = _fit_rivals(data, [*untuned, *_extremes(options)], seed, run)
    rounds = options.prediction_rounds
    evaluation = evaluate(fit.model, test, rounds=rounds, seed=seed) if test else None
    warnings = evaluation.warnings if evaluation else (_UNTESTED,)
    if not data.can_validate and (tune.trials or options.select or options.members > 1):
        warnings += (_UNVALIDATED,)
    model = replace(fit.model, warnings=fit.model.warnings + warnings)
    metrics = dict(evaluation.metrics) if evaluation else {}
    if untuned and test:
        metrics["untuned_log_loss"] = evaluate(rivals[0], test).metrics["log_loss"]
    section = network_section(
        model,
        cohort,
        train=train,
        test=test,
        evaluation=evaluation,
        history=fit.history,
        trials=trials,
        candidates=fit.candidates,
        rivals=rivals,
    )
    return Learned(
        model=model,
        section=_with_sampling(section, cohort, train, test),
        metrics=metrics,
        history=fit.history,
        trials=trials + fit.candidates,
    )


def review_network(
    model: FriendshipModel, cohort: Cohort, options: NetworkOptions, seed: int
) -> Learned:
    """Describe a model that was trained before, and test it if `cohort` has friendship data."""
    test, evaluation, warnings = None, None, list(model.warnings)
    if len(informative_classes(cohort)):
        test = split_classes(cohort, options, seed)[1] or cohort
        evaluation = evaluate(model, test, rounds=options.prediction_rounds, seed=seed)
        warnings += evaluation.warnings
    if model.simulated and not cohort.simulated:
        warnings.append(
            "The friendship model was trained on simulated pupils. It says nothing about these."
        )
    section = network_section(model, cohort, test=test, evaluation=evaluation)
    section = _with_sampling(section, cohort, test)
    return Learned(
        model=model,
        section=replace(section, warnings=tuple(dict.fromkeys(warnings))),
        metrics=evaluation.metrics if evaluation else {},
        history=pd.DataFrame(),
    )


def _with_sampling(section: Section, cohort: Cohort, *sides: Cohort | None) -> Section:
    """Say after the introduction which sides are only a sample, as `split_classes` notes."""
    notes = [note for side in sides if side for note in side.notes[len(cohort.notes) :]]
    return replace(section, blocks=(section.blocks[0], *notes, *section.blocks[1:]))


def _extremes(options: NetworkOptions) -> list[NetworkOptions]:
    paper = replace(options, form="peernn", loss="paper")
    return [
        replace(paper, variance_weight=mu, homophily_weight=kappa, transitivity_weight=lam)
        for mu, kappa, lam in (_EXTREMES if options.show_extremes else ())
    ]


def _fit_rivals(
    data: TrainingSet, rivals: Sequence[NetworkOptions], seed: int, run: RunJobs
) -> list[FriendshipModel]:
    """Single fits to show beside the model. They never replace it."""
    jobs = [data.whole(options, seed) for options in rivals]
    members = run("Training models to compare with", data.classes, jobs) if jobs else []
    pairs = zip(rivals, members, strict=True)
    return [data.model(options.form, options.label, [member.weights]) for options, member in pairs]
