"""Effects that are not linear: weak and strong friends, for weak, middle and strong pupils."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from peersim.arrays import FloatArray
from peersim.effects.channels.design import ChannelDesign
from peersim.effects.channels.lottery import Lottery
from peersim.effects.channels.regression import Estimate, Instrumented
from peersim.effects.estimators.moments import group_sums, orthonormal
from peersim.effects.options import WITHIN_CLASS
from peersim.effects.terms import NotEstimable, Terms

THIRDS = f"{WITHIN_CLASS}_thirds"
OWN, FRIENDS = ("lowest", "middle", "highest"), ("lowest", "highest")

LEAST_SCHOOLS = 12
"""The test of linearity needs two schools for each of its six restrictions."""

_TOO_FEW_VALUES = "The friends' trait has too few values, or too few pupils, to compare thirds."


@dataclass(frozen=True, eq=False, kw_only=True)
class Thirds:
    """The effects of the shares of likely friends in the lowest and the highest third.

    Attributes:
        effects: By the pupil's own third and the friends'. Each is the effect of having all
            friends in that third, and not all in the middle one.
        linearity_p: Of the hypothesis that the shares add nothing to one straight line in
            exposure. None with too few schools.
    """

    effects: dict[tuple[str, str], Estimate]
    linearity_p: float | None
    nobs: int


def share_term(own: str, friends: str) -> str:
    return f"own_{own}:friends_{friends}"


def estimate_thirds(
    terms: Terms, design: ChannelDesign, redraw: Callable[[FloatArray], Lottery]
) -> Thirds:
    """`redraw` gives the design's lottery, with the friends' mean of other values as exposure."""
    third, keep = _thirds(terms), design.keep
    own = {name: third[design.rows] == number for number, name in enumerate(OWN)}
    shares, luck, expected = {}, {}, {}
    for name in FRIENDS:
        lottery = redraw(np.where(np.isnan(third), np.nan, third == OWN.index(name)))
        shares[name], luck[name] = lottery.attended_exposure[keep], lottery.instrument(keep)
        expected[name] = lottery.expected_exposure[keep]
    cells = list(product(OWN, FRIENDS))

    def by_own_third(columns: dict[str, FloatArray]) -> list[FloatArray]:
        return [own[pupils] * columns[friends] for pupils, friends in cells]

    design = design.with_controls([1.0 * own["lowest"], 1.0 * own["highest"]])
    design = replace(design.with_controls(by_own_third(expected)), randomize=False)
    regressors, instruments = (
        np.column_stack([design.absorbed(column) for column in by_own_third(columns)])
        for columns in (shares, luck)
    )
    line, outcome = design.friends, terms.values("outcome")[design.rows]
    return Thirds(
        effects=dict(zip(cells, line.fit_several(outcome, regressors, instruments), strict=True)),
        linearity_p=_linearity_p(line, design.absorbed(outcome), instruments),
        nobs=len(outcome),
    )


def _thirds(terms: Terms) -> FloatArray:
    """0, 1 or 2 by rank among those placed in the pupil's year group. Ties share a third."""
    values = terms.values(terms.trait)
    known, third = terms.cohort.in_lottery & ~np.isnan(values), np.full(len(values), np.nan)
    if len(np.unique(values[known])) < len(OWN):
        raise NotEstimable(_TOO_FEW_VALUES)
    for rows in terms.cohort.year_groups.values():
        if len(placed := np.sort(values[rows[known[rows]]])):
            below = placed.searchsorted(values[rows]) + placed.searchsorted(values[rows], "right")
            third[rows] = np.minimum(3 * below // (2 * len(placed)), 2)
    return np.where(np.isnan(values), np.nan, third)


def _linearity_p(line: Instrumented, outcome: FloatArray, luck: FloatArray) -> float | None:
    """Hansen's test of over-identification, with luck in the shares as the further instruments.

    Its χ² distribution needs many schools, so the signs of the schools' scores are flipped instead.
    """
    if len(line.informative) < max(LEAST_SCHOOLS, line.options.min_schools):
        return None
    basis, norms = line.basis, np.linalg.norm(luck, axis=0)
    outcome, exposure = basis.residuals(np.column_stack([outcome, line.regressor])).T
    weights = basis.columns[:, -1] / (basis.columns[:, -1] @ exposure)
    errors = outcome - exposure * (weights @ outcome)
    # The further instruments are made uncorrelated with exposure, so that the error in the
    # estimate of β does not affect the test.
    luck = basis.residuals(luck)
    luck = orthonormal(luck - np.outer(weights, exposure @ luck), norms)[0]
    scores = group_sums(luck * errors[:, None], basis.schools)
    directions = orthonormal(scores, np.linalg.norm(scores, axis=0))[0]
    rng = np.random.default_rng(line.seed)
    signs = rng.choice([-1.0, 1.0], (line.options.bootstrap_draws + 1, len(scores)))
    signs[0] = 1
    statistics = ((signs @ directions) ** 2).sum(axis=1)
    return float((statistics >= statistics[0] * (1 - 1e-9)).mean())
