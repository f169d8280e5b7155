"""Friends or classmates, in plain words."""

from dataclasses import dataclass
from typing import Literal

from peersim.effects.channels.checks import Checks
from peersim.effects.channels.regression import Estimate

Channel = Literal["friends", "classmates", "both", "unknown"]

_TITLES: dict[Channel, str] = {
    "friends": "Classmates matter through friends.",
    "classmates": "Classmates matter through the whole class.",
    "both": "Classmates matter both through friends and through the whole class.",
    "unknown": "Whether classmates matter through friends or as a whole class cannot be told.",
}
_BALANCED = "balanced lists are as good a choice as lists made for a predicted gain."


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """How classmates matter, as far as the 95% intervals show.

    Attributes:
        channel: Which effects can be told from zero. One that cannot may still exist.
        supports_regrouping: Whether the effect of friends can be told from zero, and is positive.
        sentences: The verdict, then what follows from it and what casts doubt on it.
    """

    channel: Channel
    supports_regrouping: bool
    sentences: tuple[str, ...]

    def __str__(self) -> str:
        return " ".join(self.sentences)


def reach_verdict(
    friends: Estimate, classmates: Estimate | None, checks: Checks, *, sorted_classes: bool
) -> Verdict:
    whole_class = classmates is not None and classmates.excludes_zero
    channel: Channel = "classmates" if whole_class else "unknown"
    if friends.excludes_zero:
        channel = "both" if whole_class else "friends"
    supports = friends.excludes_zero and friends.beta > 0
    if supports:
        advice = (
            "Regrouping pupils can therefore raise the average. This assumes that similar "
            "classmates, such as those of one's own sex, count for more only as likelier friends."
        )
    elif friends.excludes_zero:
        advice = f"But pupils with stronger friends do worse, not better, so {_BALANCED}"
    else:
        advice = f"The effect of friends cannot be told from zero, so {_BALANCED}"
    sentences = [_TITLES[channel], advice]
    if channel != "unknown" and sorted_classes:
        sentences.append("This holds only if classes were drawn by lot, and they look sorted.")
    elif channel != "unknown" and (checks.failed_placebos or checks.moved):
        sentences.append("One of the checks casts doubt on this: see the warnings.")
    return Verdict(channel=channel, supports_regrouping=supports, sentences=tuple(sentences))


def no_verdict(reason: str) -> Verdict:
    """When there is no within-class estimate."""
    sentences = (_TITLES["unknown"], reason, f"On this evidence, {_BALANCED}")
    return Verdict(channel="unknown", supports_regrouping=False, sentences=sentences)
