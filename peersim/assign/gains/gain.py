"""What a class list is worth: its gain over random assignment, with β's uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray, FloatArray, IntArray
from peersim.assign import random_exposure
from peersim.data.peer_effect import GroupEffect, PeerEffect
from peersim.errors import InputError


@dataclass(frozen=True, eq=False, kw_only=True)
class Yardstick:
    """Measures class lists against the mean of many random ones, on one or more networks.

    Attributes:
        utilities: (m, n, n) the networks. Every measure is the mean over them.
        random_exposure: (n,) what each pupil can expect under random assignment.
        random_spreads: (2,) the SD of exposure in the school and within classes, likewise.
    """

    utilities: FloatArray
    prior: FloatArray
    random_exposure: FloatArray
    random_spreads: FloatArray

    @classmethod
    def against(cls, random: IntArray, utilities: FloatArray, prior: FloatArray) -> "Yardstick":
        """The yardstick whose zero is the mean of the (count, n) lists in `random`."""
        exposure = _exposure(utilities, prior, random)
        return cls(
            utilities=utilities,
            prior=prior,
            random_exposure=mean_of_known(exposure.T),
            random_spreads=mean_of_known(_spreads(exposure, random)),
        )

    def exposure(self, lists: IntArray) -> FloatArray:
        """Each pupil's exposure under each of (count, n) lists."""
        return _exposure(self.utilities, self.prior, lists)

    def change(self, exposure: FloatArray) -> FloatArray:
        """Exposure above random. It is zero for a pupil with no classmate of known prior."""
        return np.nan_to_num(exposure - self.random_exposure)

    def relative_spreads(self, exposure: FloatArray, lists: IntArray) -> FloatArray:
        """(2, count) the SD of exposure in the school and within classes, over that at random."""
        random = self.random_spreads[:, None]
        ones = np.ones((2, len(lists)))
        return np.divide(_spreads(exposure, lists), random, out=ones, where=random > 1e-12)


@dataclass(frozen=True, kw_only=True)
class Gain:
    """The mean gain of some pupils over random assignment, in outcome points.

    Attributes:
        low, high: The 95% interval that β's interval implies. None if β has none; infinite if
            β's is unbounded.
        outcome_sd: The outcome's standard deviation, if there is an outcome.
    """

    points: float
    low: float | None = None
    high: float | None = None
    outcome_sd: float | None = None

    @property
    def sds(self) -> float | None:
        """The gain in standard deviations of the outcome."""
        return self.points / self.outcome_sd if self.outcome_sd else None

    @property
    def may_be_zero(self) -> bool:
        """Whether there is an interval, and it includes zero."""
        return self.low is not None and self.high is not None and self.low <= 0 <= self.high


@dataclass(frozen=True, eq=False, kw_only=True)
class Betas:
    """Each pupil's β.

    Attributes:
        table: (g, 3) β and the ends of its interval, NaN if it has none. Row 0 is the pooled β.
        rows: (n,) each pupil's row of `table`.
    """

    table: FloatArray
    rows: IntArray
    outcome_sd: float | None = None

    @classmethod
    def of(cls, students: pd.DataFrame, effect: PeerEffect, by: str | None = None) -> "Betas":
        """The pooled β, or that of each pupil's subgroup on column `by` where it is known."""
        groups = () if by is None else subgroups(effect, by)
        if by is not None and by not in students:
            raise InputError(f'β is to differ by "{by}", but the pupils have no such column.')
        rows = np.zeros(len(students), dtype=np.int64)
        for row, group in enumerate(groups, start=1):
            rows[group.members(students[group.column])] = row
        estimates: tuple[PeerEffect | GroupEffect, ...] = (effect, *groups)
        table = np.array([(e.beta, e.ci_low, e.ci_high) for e in estimates], dtype=np.float64)
        return cls(table=table, rows=rows, outcome_sd=effect.outcome_sd)

    @property
    def values(self) -> FloatArray:
        return self.table[self.rows, 0]

    def take(self, pupils: IntArray | BoolArray) -> "Betas":
        return Betas(table=self.table, rows=self.rows[pupils], outcome_sd=self.outcome_sd)

    def gain(self, change: FloatArray) -> Gain:
        """What the (n,) changes in exposure are worth to the average pupil.

        With subgroups the ends of their intervals are added, which errs on the wide side whatever
        the correlation of the estimates.
        """
        shares = np.bincount(self.rows, weights=change, minlength=len(self.table)) / len(change)
        points = float(shares @ self.table[:, 0])
        if np.isnan(self.table[self.rows, 1:]).any():
            return Gain(points=points, outcome_sd=self.outcome_sd)
        # An unbounded β times no change is no gain, not NaN.
        moved = shares != 0
        low, high = np.sort(shares[moved, None] * self.table[moved, 1:]).sum(axis=0)
        return Gain(points=points, low=float(low), high=float(high), outcome_sd=self.outcome_sd)


def subgroups(effect: PeerEffect, column: str) -> tuple[GroupEffect, ...]:
    """The subgroup estimates of β on `column`. Raises InputError if there are none."""
    groups = tuple(group for group in effect.groups if group.column == column)
    if not groups:
        known = ", ".join(dict.fromkeys(group.column for group in effect.groups))
        way_out = f"Choose one of: {known}." if known else "Use the one β for all pupils."
        raise InputError(f'There is no estimate of β for subgroups of "{column}". {way_out}')
    return groups


def gain_columns(gain: Gain) -> dict[str, float]:
    """A gain as the columns that every results file uses, with NaN for what is unknown."""
    points = np.array([gain.points, gain.low, gain.high], dtype=np.float64)
    sds = points / (gain.outcome_sd or np.nan)
    names = ("gain", "gain_low", "gain_high", "gain_sd", "gain_sd_low", "gain_sd_high")
    return dict(zip(names, [*points.tolist(), *sds.tolist()], strict=True))


def unknown_priors(prior: FloatArray) -> dict[str, BoolArray]:
    """A column to balance, if some priors are unknown.

    Such pupils count in nobody's exposure, so a search could fake a gain by pooling them with a
    few strong classmates.
    """
    unknown = np.isnan(prior)
    return {"prior unknown": unknown} if 0 < unknown.sum() < len(prior) else {}


def mean_of_known(values: FloatArray) -> FloatArray:
    """The mean of each row without its NaNs; NaN, and no warning, if nothing is left."""
    counts = (~np.isnan(values)).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(counts > 0, counts, np.nan)


def _spreads(exposure: FloatArray, lists: IntArray) -> FloatArray:
    """(2, count) the SD of exposure about the school's mean, and about each class's."""
    known = ~np.isnan(exposure)
    cells = lists + (lists.max() + 1) * np.arange(len(lists))[:, None]
    totals = np.bincount(cells.ravel(), np.nan_to_num(exposure).ravel())
    class_means = (totals / np.maximum(np.bincount(cells.ravel(), known.ravel()), 1))[cells]
    gaps = np.array([exposure - mean_of_known(exposure)[:, None], exposure - class_means])
    return np.sqrt(mean_of_known(gaps**2))


def _exposure(utilities: FloatArray, prior: FloatArray, lists: IntArray) -> FloatArray:
    return np.mean([random_exposure(utility, prior, lists) for utility in utilities], axis=0)
