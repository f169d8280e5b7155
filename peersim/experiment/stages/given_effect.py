"""A β that step 2 does not estimate: one that was assumed, or one that came with the model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from peersim.assign.gains.words import before_any_gain
from peersim.data.peer_effect import PeerEffect
from peersim.errors import InputError
from peersim.experiment.inputs import Inputs
from peersim.files.problems import quoted
from peersim.report.sections import Section


def assumed_effect(inputs: Inputs, estimated: PeerEffect | None = None) -> PeerEffect | None:
    """Assuming a slope does not undo a study's finding that the effect is not linear."""
    if inputs.config.beta is None:
        return None
    cohort, studied = inputs.cohort, estimated or stored_effect(inputs)
    has_outcome = "outcome" in cohort.students
    spread = cohort.students["outcome"][cohort.in_study].std() if has_outcome else 0
    return PeerEffect(
        beta=inputs.config.beta,
        outcome_sd=float(spread) if spread > 0 else None,
        assumed=True,
        outcome=cohort.outcome_name if has_outcome else None,
        lower_is_better=cohort.lower_is_better,
        linearity_p=studied.linearity_p if studied else None,
    )


def stored_effect(inputs: Inputs) -> PeerEffect | None:
    effect = inputs.model.effect if inputs.model else None
    papers = effect.headline if effect and inputs.config.effects.gain_beta == "headline" else None
    return papers or effect


def check_direction(inputs: Inputs, *, uses_stored: bool) -> tuple[str, ...]:
    """A warning if the model's β and the data disagree on whether a lower outcome is better.

    Raises InputError if gains would rest on that β. Data without an outcome takes the model's word.
    """
    cohort, stored = inputs.cohort, stored_effect(inputs)
    if stored is None or stored.lower_is_better == cohort.lower_is_better:
        return ()
    name = quoted(stored.outcome) if stored.outcome else "an outcome"
    better = "lower" if stored.lower_is_better else "higher"
    conflict = (
        f"The model's β was found for {name}, where {better} is better, but "
        f"data.lower_is_better is {str(cohort.lower_is_better).lower()}."
    )
    if not uses_stored:
        return (f"{conflict} This run has its own β and follows data.lower_is_better. Check it.",)
    if cohort.lower_is_better or "outcome" in cohort.students:
        raise InputError(
            f"{conflict} Set data.lower_is_better={str(stored.lower_is_better).lower()} to use "
            "the model's β, or give beta=NUMBER for this data's outcome."
        )
    return (f"{conflict} The data has no outcome, so this run follows the model.",)


def given_row(effect: PeerEffect) -> pd.DataFrame:
    row = {"spec": "assumed" if effect.assumed else "stored", "term": "peer", "trait": "prior"}
    numbers = {"estimate": effect.beta, "std_error": None, "n": None}
    numbers |= {"ci_low": effect.ci_low, "ci_high": effect.ci_high}
    return pd.DataFrame([row | {key: np.nan if x is None else x for key, x in numbers.items()}])


def with_given_effect(section: Section, effect: PeerEffect) -> Section:
    origin = "was assumed, not estimated" if effect.assumed else "came with the model"
    if effect.simulated:
        origin += ", and was estimated on simulated data"
    warning = f"The peer effect in use, β = {effect.beta:.3g}, {origin}. All gains rest on it."
    verdict = section.verdict or before_any_gain(effect)
    return replace(section, warnings=(warning, *section.warnings), verdict=verdict)
