"""From a cohort to a friendship model: one fit, or a selection and an ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from peersim.arrays import IntArray
from peersim.data.cohort import Cohort
from peersim.network.circles.crowds import Crowds, fit_crowds
from peersim.network.classrooms import Classroom, classrooms
from peersim.network.encoding import Encoding, fit_encoding
from peersim.network.evaluation.scoring import friendships
from peersim.network.evaluation.structure import mean_structure
from peersim.network.forms.definition import Weights
from peersim.network.makeup import Makeup, fit_makeup
from peersim.network.model import REFEREE_FORM, FriendshipModel
from peersim.network.options import NetworkOptions
from peersim.network.sample import TrainingSample
from peersim.network.splits import independent_groups, require_friendships, resample
from peersim.network.training.assumed import assumed_model
from peersim.network.training.jobs import Job, Member, OnEpoch, RunJobs, Trial, run_job
from peersim.network.training.selection import compare_candidates
from peersim.seeds import derive_seed

_FLAT = 0.01
"""A model whose Ω is within this many nats of uniform has collapsed. Its utilities change the odds
of a friendship by only about a seventh."""

_CONCENTRATED = 2.0
"""With fewer effective friends than this, nearly every pupil has one certain friend."""

_STAYED_TOGETHER = 2 / 3
"""Classes count as unmixed if more than this share of classmates had been classmates before.
Mixing two classes at random gives a half."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """A trained model, and how it came about.

    Attributes:
        history: A row an epoch and a column a term of the loss; in an ensemble, the members' mean.
        options: Those of the model, which `select` may have changed.
        candidates: The models that `select` compared.
    """

    model: FriendshipModel
    history: pd.DataFrame
    options: NetworkOptions
    candidates: tuple[Trial, ...] = ()


def train(
    cohort: Cohort,
    options: NetworkOptions | None = None,
    *,
    seed: int = 0,
    on_epoch: OnEpoch | None = None,
) -> Fit:
    """Learn friendships from every class of `cohort`, in this process.

    Args:
        on_epoch: Called with the epochs done and the epochs in all, for each fit in turn.
    """

    def run(_: str, classes: Sequence[Classroom], jobs: Sequence[Job]) -> list[Member]:
        return [run_job(classes, job, on_epoch) for job in jobs]

    options = options or NetworkOptions()
    if options.assumed:
        return Fit(model=assumed_model(cohort, options), history=pd.DataFrame(), options=options)
    return fit_model(TrainingSet.of(cohort, options), options, seed, run)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """A cohort made ready for many fits. `groups` marks the classes that are resampled together."""

    cohort: Cohort
    encoding: Encoding
    makeup: Makeup
    classes: tuple[Classroom, ...]
    groups: IntArray
    crowds: Crowds | None

    @classmethod
    def of(cls, cohort: Cohort, options: NetworkOptions | None = None) -> "TrainingSet":
        """Fitting `Crowds` takes as long as a fit of the model, so only `select` does it."""
        groups = independent_groups(cohort, require_friendships(cohort))
        encoding = fit_encoding(cohort.students, cohort.features)
        reads = options is not None and options.select and options.ties
        crowds = fit_crowds(cohort.peers(), encoding) if reads else None
        classes = tuple(classrooms(cohort, encoding, crowds).values())
        return cls(cohort, encoding, fit_makeup(cohort, encoding), classes, groups, crowds)

    @property
    def can_validate(self) -> bool:
        return len(self.classes) > 1

    def whole(self, options: NetworkOptions, seed: int) -> Job:
        everyone = tuple(range(len(self.classes)))
        return Job(options=options, seed=derive_seed(seed, "network"), train=everyone)

    def resampled(self, options: NetworkOptions, seed: int, role: str, count: int) -> list[Job]:
        seeds = [derive_seed(seed, role, member) for member in range(count)]
        return [
            Job(options=options, seed=one, train=tuple(resample(self.groups, one).tolist()))
            for one in seeds
        ]

    def model(
        self, form: str, label: str, choosing: Sequence[Weights], scoring: Sequence[Weights] = ()
    ) -> FriendshipModel:
        return FriendshipModel(
            label=label + (", with previous ties" if "ties" in choosing[0] else ""),
            form=form,
            encoding=self.encoding,
            makeup=self.makeup,
            choosing=tuple(choosing),
            scoring=tuple(scoring),
            crowds=self.crowds if "ties" in choosing[0] else None,
            prior_scale=self.cohort.prior_scale,
            simulated=self.cohort.simulated,
            trained_on=TrainingSample.of(self.cohort),
            warnings=_collapse_warnings(form, choosing, self.classes)
            + _regrouping_warnings(choosing, self.cohort),
        )


def fit_model(data: TrainingSet, options: NetworkOptions, seed: int, run: RunJobs) -> Fit:
    """Select if asked to, then train the members. `run` decides only where the work is done."""
    candidates: tuple[Trial, ...] = ()
    if options.select and data.can_validate:
        candidates = compare_candidates(data.classes, data.groups, options, seed, run)
        options = next(trial.options for trial in candidates if trial.chosen)
    jobs = [data.whole(options, seed)]
    if options.members > 1:
        jobs = data.resampled(options, seed, "choosing", options.members)
    jobs += data.resampled(options, seed, "scoring", options.scoring_members)
    members = run("Training the friendship model", data.classes, jobs)
    weights = [member.weights for member in members]
    label = options.label + (f", ensemble of {len(jobs)}" if len(jobs) > 1 else "")
    history = pd.concat(member.history for member in members).groupby("epoch").mean()
    model = data.model(options.form, label, weights[: options.members], weights[options.members :])
    if options.referee and options.loss == "paper" and not options.scoring_members:
        # Models fitted with the paper's loss all overstate the gains of class lists alike, so one
        # cannot check another. A referee model, fitted by likelihood, scores the lists instead.
        job = data.whole(replace(options, form=REFEREE_FORM, loss="likelihood"), seed)
        model = replace(model, referee=run("Training the referee", data.classes, [job])[0].weights)
    return Fit(
        model=model,
        history=history.reset_index(),
        options=options,
        candidates=candidates,
    )


def _regrouping_warnings(members: Sequence[Weights], cohort: Cohort) -> tuple[str, ...]:
    if "ties" not in members[0]:
        return ()
    before = cohort.peers().previous_classes
    groups = np.unique(
        np.column_stack([cohort.class_codes, before])[before >= 0], axis=0, return_counts=True
    )[1]
    sizes = np.bincount(cohort.class_codes)
    share = groups @ (groups - 1) / (sizes @ (sizes - 1))
    if share <= _STAYED_TOGETHER:
        return ()
    return (
        f"The friendship model learned mostly from classes that stayed together: {share:.0%} of "
        "the pairs of classmates had been classmates before. Previous ties predict less once "
        "classes are mixed, so for new lists it may be no better than traits alone.",
    )


def _collapse_warnings(
    form: str, members: Sequence[Weights], classes: Sequence[Classroom]
) -> tuple[str, ...]:
    sexes = (one.female for one in classes)
    shape = mean_structure(zip(friendships(form, members, classes), sexes, strict=True))
    if shape["distance_from_uniform"] < _FLAT:
        return (
            "The friendship model collapsed: it makes all classmates about equally likely friends, "
            "so it gives no reason to prefer one class list to another. Either the features say "
            "nothing about friendship, or the penalties are too strong: try network=best.",
        )
    if shape["effective_friends"] < _CONCENTRATED and shape["distance_from_uniform"] > 1:
        return (
            "The friendship model collapsed: it gives nearly every pupil one certain friend. "
            "Lower network.variance_weight, or try network=best.",
        )
    return ()
