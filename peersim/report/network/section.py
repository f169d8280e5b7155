"""Step 1's part of the report."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from peersim.data.cohort import Cohort
from peersim.files.problems import counted
from peersim.network import Evaluation, FriendshipModel
from peersim.network.classrooms import data_notes
from peersim.network.forms import FORMS
from peersim.network.training.jobs import Trial
from peersim.report.network import figures, tables
from peersim.report.sections import Block, Heading, Section


def network_section(
    model: FriendshipModel,
    cohort: Cohort,
    *,
    train: Cohort | None = None,
    test: Cohort | None = None,
    evaluation: Evaluation | None = None,
    history: pd.DataFrame | None = None,
    trials: Sequence[Trial] = (),
    candidates: Sequence[Trial] = (),
    rivals: Sequence[FriendshipModel] = (),
) -> Section:
    """Describe a model on a cohort, of which `train` and `test` are parts.

    Args:
        train: The classes that it was trained on; None for a model from elsewhere.
        evaluation: Its scores on `test`.
        trials, candidates: What Ray Tune and the selection tried.
        rivals: Other models, to show beside it.
    """
    shown = test or train or cohort
    sides = {"A training class": train, "A test class": test}
    mapped = {title: side for title, side in sides.items() if side} or {"A class": cohort}
    referee = [] if model.referee is None else [model.judge]
    blocks: list[Block] = [
        _introduction(model, train, test),
        *_notes(model, cohort),
        figures.friendship_maps(model, mapped),
        tables.structure_table([model, *referee, *rivals], shown, tested=evaluation is not None),
    ]
    if rivals:
        blocks.append(figures.rival_maps([model, *rivals], shown))
    if evaluation is not None:
        blocks += _test(evaluation)
    blocks += _choice(trials, candidates)
    blocks += _terms(model)
    if history is not None:
        blocks += [Heading("Training"), figures.loss_curves(history)]
    return Section(
        "Step 1: who befriends whom",
        tuple(blocks),
        findings=(_finding(evaluation),) if evaluation else (),
        warnings=model.warnings,
    )


def _introduction(model: FriendshipModel, train: Cohort | None, test: Cohort | None) -> str:
    inputs = ", ".join(model.features) + ", and previous ties and classes" * model.uses_ties
    text = (
        f"The model ({model.label}) predicts each pupil's chance of choosing each classmate as a "
        f"best friend, from what is known before placement: {inputs}. "
    )
    if train is not None:
        text += f"It learned from {_size(train)}"
        return text + (f" and was tested on another {_size(test)}." if test else ".")
    if test is None:
        return text + "It was not trained here, and these data have no friendships to test it on."
    return text + (
        f"It was not trained here, and is tested on {_size(test)}. The test is fair only if "
        "those were not among its training classes."
    )


def _size(cohort: Cohort) -> str:
    return f"{len(cohort):,} pupils in {counted(len(cohort.classes), 'class')}"


def _notes(model: FriendshipModel, cohort: Cohort) -> Iterator[str]:
    if model.scoring:
        yield (
            f"The model was fitted several times: {len(model.choosing)} fits choose lists and "
            f"{len(model.scoring)} score them. Each learned from its own resample of the same "
            "schools, so they can share a blind spot, such as a trait that nobody recorded."
        )
    if model.referee is not None:
        yield (
            "A second model, the referee, was fitted to the same classes by likelihood, with a "
            "term for each trait. It gives the within-class estimate and scores the lists, since "
            "a model overstates what its own lists gain."
        )
    notes = data_notes(cohort) if cohort.has_friendships else ()
    if notes := notes + model.encoding_notes(cohort.peers()):
        yield " ".join(notes)


def _terms(model: FriendshipModel) -> Iterator[Block]:
    coefficients = model.coefficients()
    of_pairs = coefficients["kind"] == "pair"
    if len(coefficients):
        yield Heading("What draws pupils together")
    if of_pairs.any():
        yield tables.pair_table(coefficients[of_pairs])
    if not of_pairs.all():
        partial = FORMS[model.form].weight_names > set(FORMS[model.form].coefficients)
        yield tables.terms_table(coefficients[~of_pairs], partial)


def _finding(evaluation: Evaluation) -> str:
    ratio, low, high = (
        np.exp(evaluation.metrics[f"advantage{end}"]) for end in ("", "_low", "_high")
    )
    interval = f"95% interval {low:.2f} to {high:.2f}" if np.isfinite(low) else "one class only"
    return (
        "In the test classes, the friendship model makes what a pupil really said about their "
        f"friends {ratio:.2f} times as likely ({interval}) as picking classmates at random does."
    )


def _test(evaluation: Evaluation) -> list[Block]:
    blocks: list[Block] = [Heading("Against uniform friendship"), tables.question_table(evaluation)]
    if not evaluation.errors.empty:
        blocks += [figures.error_violins(evaluation), figures.answer_lines()]
    return blocks


def _choice(trials: Sequence[Trial], candidates: Sequence[Trial]) -> Iterator[Block]:
    if trials or candidates:
        yield Heading("How the model was chosen")
        yield (
            "Each option below was trained on part of the training schools and scored on the "
            "rest; where schools are few, classes take their place. The test classes played no "
            "part."
        )
    if trials:
        yield tables.trial_table("network_tuning", "Ray Tune's trials", trials)
        yield figures.tuning_scatter(trials)
    if candidates:
        yield tables.trial_table("network_candidates", "The candidate models", candidates)
