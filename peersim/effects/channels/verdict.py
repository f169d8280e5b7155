"""Friends or classmates, in plain words."""

from dataclasses import dataclass
from typing import Literal

from peersim.effects.channels.analysis import WHOLE_CLASS, ChannelResults
from peersim.effects.inference.balance import Randomization
from peersim.effects.options import WITHIN_CLASS
from peersim.effects.study import Study

Channel = Literal["friends", "classmates", "both", "unknown"]

_TITLES: dict[Channel, str] = {
    "friends": "Classmates matter through friends.",
    "classmates": "Classmates matter through the whole class.",
    "both": "Classmates matter both through friends and through the whole class.",
    "unknown": "Whether classmates matter through friends or as a whole class cannot be told.",
}
_BALANCED = "balanced lists are as good a choice as lists made for a predicted gain."
_TOO_ALIKE = "the classes are more alike than a lottery would make them"
_SELECTIVE_ATTRITION = (
    "luck in friends predicts whose outcome is missing, which can fake an effect or hide one"
)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """How classmates matter, as far as the 95% intervals show.

    Attributes:
        channel: Which effects can be told from zero. One that cannot may still exist.
        supports_regrouping: Whether the effect of friends can be trusted, can be told from zero,
            and is good for pupils.
        sentences: The verdict, then what follows from it and what casts doubt on it.
        objection: Why regrouping is not supported, as a clause that can follow "because".
    """

    channel: Channel
    supports_regrouping: bool
    sentences: tuple[str, ...]
    objection: str | None = None

    def __str__(self) -> str:
        return " ".join(self.sentences)


def reach_verdict(study: Study, found: ChannelResults, randomization: Randomization) -> Verdict:
    friends, classmates = found.within_class, found.channels.get(WHOLE_CLASS)
    trait, lower_is_better = study.terms.trait, study.cohort.lower_is_better
    if friends is None:
        return no_verdict(study.skipped.get(WITHIN_CLASS, study.lacking))
    if randomization.balanced and study.cohort.lottery is None:
        reason = (
            f"{_TOO_ALIKE.capitalize()}, so pupils' friends may have been chosen for them. If the "
            "lists were drawn by lot from several, give those as data.lottery."
        )
        return no_verdict(reason, _TOO_ALIKE)
    if found.departures.selective_attrition:
        return no_verdict(f"{_SELECTIVE_ATTRITION.capitalize()}.", _SELECTIVE_ATTRITION)
    whole_class = classmates is not None and classmates.excludes_zero
    channel: Channel = "classmates" if whole_class else "unknown"
    if friends.excludes_zero:
        channel = "both" if whole_class else "friends"
    objection = None
    if trait != "prior":
        objection = f'the study measured the effect of friends\' "{trait}", and not of their prior'
        advice = (
            f'This concerns their "{trait}". It is no ground for class lists made for a gain, '
            "which rest on the effect of friends' prior achievement."
        )
    elif not friends.excludes_zero:
        objection = "the effect of friends cannot be told from zero"
        advice = f"{objection.capitalize()}, so {_BALANCED}"
    elif (friends.beta < 0) != lower_is_better:
        objection = "pupils with stronger friends did worse, not better"
        advice = f"But pupils with stronger friends do worse, not better, so {_BALANCED}"
    else:
        change = "lower the average, as is wanted here" if lower_is_better else "raise the average"
        advice = (
            f"Regrouping pupils can therefore {change}. This assumes that similar classmates, "
            "such as those of one's own sex, count for more only as likelier friends."
        )
    sentences = [_TITLES[channel], advice]
    if channel != "unknown" and randomization.sorted:
        sentences.append("This holds only if classes were drawn by lot, and they look sorted.")
    elif channel != "unknown" and (found.checks.failed_placebos or found.checks.moved):
        sentences.append("One of the checks casts doubt on this: see the warnings.")
    return Verdict(
        channel=channel,
        supports_regrouping=objection is None,
        sentences=tuple(sentences),
        objection=objection,
    )


def no_verdict(
    reason: str, objection: str = "the study could not tell friends from the whole class"
) -> Verdict:
    """When there is no within-class estimate, or none that can be trusted."""
    sentences = (_TITLES["unknown"], reason, f"On this evidence, {_BALANCED}")
    return Verdict(
        channel="unknown", supports_regrouping=False, sentences=sentences, objection=objection
    )
