"""One fit as a value, so that many can run in any order and on any machine."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from peersim.network.classrooms import Classroom
from peersim.network.evaluation.scoring import score
from peersim.network.forms.definition import Weights
from peersim.network.options import NetworkOptions

OnEpoch = Callable[[int, int], None]
"""Called with the epochs done and the epochs in all."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """Train on the classes at the positions `train`, which may repeat; score on `validation`."""

    options: NetworkOptions
    seed: int
    train: tuple[int, ...]
    validation: tuple[int, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Member:
    """What a job gives. `scores` is empty without validation classes."""

    weights: Weights
    history: pd.DataFrame
    scores: dict[str, float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Trial:
    """Options that were tried on validation classes: a candidate model or a trial of Ray Tune."""

    name: str
    options: NetworkOptions
    metrics: dict[str, float]
    history: pd.DataFrame
    chosen: bool = False

    @property
    def params(self) -> dict[str, str | float]:
        paper = ("variance_weight", "homophily_weight", "transitivity_weight")
        names = ("form", "loss", *(paper if self.options.loss == "paper" else ("shrinkage",)))
        return {name: getattr(self.options, name) for name in names} | {"chosen": str(self.chosen)}


RunJobs = Callable[[str, Sequence[Classroom], Sequence[Job]], list[Member]]
"""Given what the jobs are for, the classes and the jobs, returns their members in order."""


def run_job(classes: Sequence[Classroom], job: Job, on_epoch: OnEpoch | None = None) -> Member:
    from peersim.network.training.trainer import Trainer

    sample = [_repeated(classes[at], times) for at, times in Counter(job.train).items()]
    trainer = Trainer(sample, job.options, job.seed)
    while not trainer.finished:
        trainer.run_epoch()
        if on_epoch is not None:
            on_epoch(len(trainer.history), trainer.epochs)
    held = [classes[at] for at in job.validation]
    return Member(
        weights=trainer.weights,
        history=pd.DataFrame(trainer.history),
        scores=score(job.options.form, [trainer.weights], held) if held else {},
    )


def _repeated(room: Classroom, times: int) -> Classroom:
    """A class whose answers count several times, which is cheaper than several copies of it."""
    return room._replace(answered=times * room.answered, named=times * room.named)
