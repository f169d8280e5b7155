"""Telling a friendship model from a network that was observed after placement."""

from peersim.effects.channels.lottery import Lottery
from peersim.errors import InputError

_BEYOND_CHANCE = 4.0
"""Standard deviations."""


def check_predates_classes(lottery: Lottery) -> tuple[str, ...]:
    """A warning if the utilities favour real classmates more than a lottery allows.

    Raises InputError if the share is nearer to all pupils than to what chance gives.
    """
    real, expected, spread = lottery.favourites()
    if real - expected <= _BEYOND_CHANCE * spread + 1e-9:
        return ()
    doubt = (
        f"The model seems to know the classes: the likeliest friend of {real:.0%} of pupils is a "
        f"classmate, where a lottery would give {expected:.0%}. Friendships observed after "
        "placement cannot be the model, since they would bias β. Give them as the cohort's "
        "nominations, with a model of what was known before placement, and read the spec "
        "within_class_observed. If the model is such a one, the classes were not drawn by a plain "
        "lottery: see effects.strata and data.lottery."
    )
    if real > (1 + expected) / 2:
        raise InputError(doubt)
    return (doubt,)
