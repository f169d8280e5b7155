"""What must be said wherever a gain is shown, since a table is often read without its report."""

from peersim.arrays import FloatArray
from peersim.data.peer_effect import PeerEffect
from peersim.files.problems import quoted


def caveat(effect: PeerEffect, betas: FloatArray) -> str:
    """A few sentences, or nothing if the evidence supports a plain search for higher exposure.

    Args:
        betas: The values from `Betas` that the pupils in question have.
    """
    sentences = (_evidence(effect), nonlinearity(effect), reversal(betas), meaning_of_gain(effect))
    return " ".join(filter(None, sentences))


def nonlinearity(effect: PeerEffect) -> str:
    if not effect.not_linear:
        return ""
    return (
        "The gain assumes that stronger friends help every pupil at the same steady rate, and the "
        "study's test of linearity rejected that. The real gain may differ, and some pupils may "
        "be harmed."
    )


def objection(effect: PeerEffect) -> str:
    reason = effect.reason_against
    return f"The evidence does not support regrouping, because {reason}." if reason else ""


def reversal(betas: FloatArray) -> str:
    """Says so if the search lowers the exposure of some pupils, or of all."""
    if not (betas < 0).any():
        return ""
    for_whom, whom = (" for some groups", "them") if (betas > 0).any() else ("", "pupils")
    return (
        f"The search was reversed{for_whom}: it follows the sign of β and gives {whom} weaker "
        "friends, so a fall in their exposure counts as a gain."
    )


def meaning_of_gain(effect: PeerEffect) -> str:
    if not effect.lower_is_better:
        return ""
    name = quoted(effect.outcome) if effect.outcome else "the outcome"
    return f"Lower is better for {name}, so a positive gain or improvement is a fall in it."


def _evidence(effect: PeerEffect) -> str:
    if effect.assumed:
        return f"β = {effect.beta:g} was assumed, so this is no evidence for regrouping."
    if effect.reason_against is None and effect.kind == "headline":
        return "Gains use the paper's estimate of β, which cannot tell friends from classmates."
    return objection(effect)
