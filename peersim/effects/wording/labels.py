"""The rows of `estimates.csv` in words, for tables, figures and summaries."""

import math

from peersim.effects.channels.analysis import WHOLE_CLASS
from peersim.effects.channels.checks import CONTROLLED
from peersim.effects.channels.variants import OBSERVED, outcome_spec
from peersim.effects.options import CHANNELS, HEADLINE, WITHIN_CLASS
from peersim.effects.terms import PEER

_VALID = {
    (WITHIN_CLASS, PEER): "Friends, within class",
    **{(f"{WITHIN_CLASS}_{n}", PEER): f"Friends, with {c} fixed" for n, c in CONTROLLED.items()},
    (OBSERVED, PEER): "Named friends, within class",
    (CHANNELS, PEER): "Friends, within school",
    (CHANNELS, WHOLE_CLASS): "Whole class, with friends fixed",
    ("assumed", PEER): "Assumed",
    ("stored", PEER): "Stored with the model",
}
_PAPERS = {
    "lim": "Linear-in-means",
    "iv": "IV",
    "iv_controls": "IV, class controls",
    "ec2sls": "Baltagi IV",
    "g2sls": "BVK IV",
    "p25": "IV, class's 25th percentile",
    "p75": "IV, class's 75th percentile",
    "p25_female": "IV, 25th percentile × % girls",
    "p75_female": "IV, 75th percentile × % girls",
    "above_median": "IV, above the class's median",
    "persistence": "IV, class's persistence",
    "persistence_others": "IV, classmates' persistence",
}
RANDOM_EFFECTS = "RE means a random effect of the class."


def estimate_label(spec: str, term: str = PEER, *, instrumented: bool = True) -> str:
    """A user's own specification keeps its name.

    Args:
        instrumented: Whether the study has friendships. Without, `headline` is linear-in-means.
    """
    if spec == HEADLINE:
        return "Both mixed, paper's instrument" if instrumented else "Whole class, clustered errors"
    if spec.startswith(outcome_spec("")):
        return f"Friends, on {spec.removeprefix(outcome_spec(''))}"
    if papers := _PAPERS.get(spec.removesuffix("_re")):
        return f"{papers}, RE" if spec.endswith("_re") else papers
    return _VALID.get((spec, term), spec)


def p_cell(value: float | None) -> str:
    """A p-value as a table shows it, and nothing where there is none."""
    if value is None or math.isnan(value):
        return ""
    return "< 0.001" if value < 0.001 else f"{value:.3f}"
