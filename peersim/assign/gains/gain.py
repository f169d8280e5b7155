"""What a class list is worth: its gain over random assignment, with its uncertainty."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from peersim.arrays import FloatArray, IntArray
from peersim.assign.gains.interval import change_interval, product_interval, scored
from peersim.data.peer_effect import GroupEffect, PeerEffect
from peersim.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Gain:
    """The mean gain of some pupils over random assignment, in outcome points.

    A positive gain is good for pupils. If a lower outcome is better, it is a fall in it.

    Attributes:
        low, high: The 95% interval, which allows for errors in β and in the friendships, and for
            the search's optimism. None if β has no interval; infinite if β's is unbounded.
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
    """Each pupil's β, with its sign turned if need be so that more is better for the pupil.

    Attributes:
        table: (g, 3) β and the ends of its interval, NaN if it has none. Row 0 is the pooled β.
        rows: (n,) each pupil's row of `table`.
        direction: The `PeerEffect.direction` by which `table` has been multiplied.
    """

    table: FloatArray
    rows: IntArray
    outcome_sd: float | None = None
    direction: int = 1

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
        if effect.lower_is_better:
            table = 0.0 - table[:, [0, 2, 1]]  # Plain negation would print a β of 0 as -0.
        return cls(table=table, rows=rows, outcome_sd=effect.outcome_sd, direction=effect.direction)

    @property
    def values(self) -> FloatArray:
        return self.table[self.rows, 0]

    def sums(self, values: FloatArray) -> FloatArray:
        """(..., g) from (..., n): the total of the pupils who have each row of `table`."""
        return values @ (self.rows[:, None] == np.arange(len(self.table)))

    def gain(self, changes: FloatArray) -> Gain:
        """What changes in exposure are worth to the average pupil.

        Args:
            changes: (1 + m, n) by the network that chose the lists and by m held-back members.
        """
        pupils = np.bincount(self.rows, minlength=len(self.table))
        return self.gain_of_sums(self.sums(np.atleast_2d(changes)), pupils)

    def gain_of_sums(self, changes: FloatArray, pupils: FloatArray | IntArray) -> Gain:
        """Likewise from the (1 + m, g) `sums` of the changes, and the (g,) pupils in each.

        With subgroups the ends of their intervals are added, which errs on the wide side whatever
        the correlation of the estimates.
        """
        table, shares = self.table[pupils > 0], changes[:, pupils > 0] / pupils.sum()
        points = float(scored(shares) @ table[:, 0])
        if np.isnan(table[:, 1:]).any():
            return Gain(points=points, outcome_sd=self.outcome_sd)
        pairs = zip(table, shares.T, strict=True)
        low, high = np.sum([product_interval(b, change_interval(s)) for b, s in pairs], axis=0)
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


def mean_of_known(values: FloatArray) -> FloatArray:
    """The mean of each row without its NaNs; NaN, and no warning, if nothing is left."""
    counts = (~np.isnan(values)).sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(counts > 0, counts, np.nan)
