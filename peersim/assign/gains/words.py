"""Gains in plain words, for the report and for a school's workbook. Nothing here draws."""

import math
from statistics import NormalDist

from peersim.assign.gains.caveats import nonlinearity
from peersim.assign.gains.gain import Gain
from peersim.data.peer_effect import PeerEffect

EXPOSURE = "A pupil's exposure is the average prior achievement of their likely friends in class."
NOTHING_TO_OPTIMISE = "With β = 0 there is nothing to optimise: no class list changes the outcome."
ONLY_THROUGH_FRIENDS = (
    "Every gain assumes that classmates matter through friendships. If all classmates matter "
    "equally, or all those of a pupil's own sex, regrouping only moves achievement between pupils "
    "and the average stays as it is."
)
WHAT_THE_INTERVAL_HOLDS = (
    "A gain's interval allows for errors in β and in the predicted friendships, and for the "
    "search's optimism."
)
_KINDS = {"within_class": "the within-class estimate", "headline": "the paper's estimate"}
_PAPERS_BETA = (
    "The gain uses the paper's estimate of β, which cannot tell friends from classmates: it is "
    "positive even where regrouping gains nothing. The within-class estimate of a step 2 run on "
    "randomised classes can tell them apart."
)


def policy_label(method: str, equity: float) -> str:
    named = {"random": "Random", "ga": "GA", "afga": f"AFGA {equity:g}"}
    return named.get(method, f"Best, equity {equity:g}")


def unit_of(outcome_sd: float | None) -> str:
    """Gains are shown in SDs of the outcome where there is one, and otherwise in its points."""
    return "SD" if outcome_sd else "points"


def signed(points: float, outcome_sd: float | None = None) -> str:
    """A gain in the unit of `unit_of`, with its sign."""
    if math.isnan(points):
        return ""
    value = points / (outcome_sd or 1.0)
    if math.isinf(value):
        return "+∞" if value > 0 else "−∞"
    decimals = 4 if abs(value) < 0.01 else 3
    return f"{value:+.{decimals}f}".replace("-", "−") if round(value, decimals) else "0"


def amount(points: float, outcome_sd: float | None) -> str:
    return f"{signed(points, outcome_sd)} {unit_of(outcome_sd)}"


def interval(low: float | None, high: float | None, outcome_sd: float | None) -> str:
    """The two ends, or nothing if there is no interval."""
    if low is None or high is None or math.isnan(low):
        return ""
    if math.isinf(low) and math.isinf(high):
        return "unbounded"
    return f"{signed(low, outcome_sd)} to {signed(high, outcome_sd)}"


def with_interval(gain: Gain) -> str:
    ends = interval(gain.low, gain.high, gain.outcome_sd)
    doubt = f"95% interval {ends}" if ends else "no interval"
    return f"{amount(gain.points, gain.outcome_sd)} ({doubt})"


def places(sds: float) -> float:
    """How many places in a hundred a middle pupil moves up by a gain of so many SDs."""
    return 100 * NormalDist().cdf(sds) - 50


def signed_places(sds: float) -> str:
    return "" if math.isnan(sds) else f"{places(sds):+z.2f}".replace("-", "−")


def in_perspective(gain: Gain) -> str:
    """What the unit means, for a reader who does not think in standard deviations."""
    if gain.sds is None:
        return "Points are those of the outcome on which β is measured."
    moved = abs(places(gain.sds))
    size = "less than 0.1" if moved < 0.1 else f"about {moved:.1f}"
    return (
        "SD is the outcome's standard deviation: this would leave a middle pupil "
        f"{'worse' if gain.sds < 0 else 'better'} off by {size} places in a hundred."
    )


def who_scored(scorers: int) -> str:
    if scorers:
        fits = "a friendship model" if scorers == 1 else f"{scorers} fits of the friendship model"
        return f"Gains are scored by {fits} that did not choose the lists."
    return (
        "These gains were computed with the same model that chose the lists, so they are probably "
        "too high. A model trained with network=best gives a fairer figure."
    )


def before_any_gain(effect: PeerEffect) -> tuple[str, ...]:
    """What to say first if the estimate gives no ground for regrouping."""
    if (reason := effect.reason_against) is None:
        return ()
    return (f"{reason[0].upper()}{reason[1:]}, so balanced lists are as good a choice as these.",)


def doubts_about_beta(effect: PeerEffect, gain: Gain) -> tuple[str, ...]:
    """Why β makes this gain less sure than its figure looks."""
    papers = effect.kind == "headline" and not effect.assumed
    further = (_PAPERS_BETA if papers else "", nonlinearity(effect))
    return (*_doubts_about_interval(effect, gain), *filter(None, further))


def _doubts_about_interval(effect: PeerEffect, gain: Gain) -> tuple[str, ...]:
    if effect.assumed:
        doubt = f"β = {effect.beta:g} was assumed, not estimated, so the gain has no interval."
    elif gain.low is None or gain.high is None:
        doubt = "The peer effect β has no interval, so neither has the gain."
    elif math.isinf(gain.low) or math.isinf(gain.high):
        doubt = "The data put no bound on β, so these lists could help or harm by any amount."
    elif gain.may_be_zero and gain.low < gain.high:
        doubt = "The gain's interval includes zero: these lists may do nothing, or even harm."
    else:
        return ()
    return (f"{doubt} Do not choose class lists for this gain alone.",)


def beta_name(effect: PeerEffect) -> str:
    return "an assumed β" if effect.assumed else f"{_KINDS[effect.kind]} of β"


def beta_in_words(effect: PeerEffect, by: str | None) -> str:
    pooled = f"Gains use {beta_name(effect)}: {effect.beta:.3g} points for each unit of exposure."
    if by is None:
        return pooled
    betas = ", ".join(f"{g.beta:.3g} ({g.label})" for g in effect.groups if g.column == by)
    return f'{pooled} Where "{by}" is known, β differs by it: {betas}.'
