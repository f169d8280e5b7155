"""The estimate that step 2 hands to step 3, and that a model folder stores."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from peersim.arrays import BoolArray
from peersim.files.spelling import fold


@dataclass(frozen=True, kw_only=True)
class PeerEffect:
    """Outcome points gained per unit of exposure (the paper's β).

    Attributes:
        ci_low, ci_high: The 95% interval. None if β was assumed or schools are too few; infinite
            where a weak instrument leaves it unbounded.
        outcome_sd: The outcome's standard deviation, if there is an outcome.
        assumed: Whether the user gave β instead of estimating it.
        simulated: Whether it was estimated on simulated data.
        groups: β within subgroups, where step 2 estimated them.
        kind: The specification that estimated it. `headline` has the paper's instrument, which
            cannot tell friends from classmates.
        headline: The paper's kind of estimate from the same data, beside a `within_class` one.
        outcome: The outcome's name in the data on which β was estimated, if that is known.
        lower_is_better: Whether the outcome is one like days absent. β keeps the outcome's own
            sign, so a negative one is then good for pupils.
        objection: Why the study does not support regrouping, whatever its interval. It is a
            clause that can follow "because".
        linearity_p: The p-value of the test that one straight line describes the effect for all
            pupils. None if that was not tested.
    """

    beta: float
    ci_low: float | None = None
    ci_high: float | None = None
    outcome_sd: float | None = None
    assumed: bool = False
    simulated: bool = False
    groups: tuple["GroupEffect", ...] = ()
    kind: Literal["headline", "within_class"] = "headline"
    headline: "PeerEffect | None" = None
    outcome: str | None = None
    lower_is_better: bool = False
    objection: str | None = None
    linearity_p: float | None = None

    @property
    def not_linear(self) -> bool:
        """Whether the study rejected, at 5%, the straight line that every gain assumes."""
        return self.linearity_p is not None and self.linearity_p <= 0.05

    @property
    def direction(self) -> int:
        """1 if a higher outcome is better, and -1 if a lower one is."""
        return -1 if self.lower_is_better else 1

    @property
    def reason_against(self) -> str | None:
        """Why the evidence does not support regrouping, as a clause that can follow "because".

        None if it does, or if β was assumed: the user has then taken that decision.
        """
        if self.assumed:
            return None
        if self.objection:
            return self.objection
        if self.ci_low is None or self.ci_high is None:
            return "the study had too few schools to say how sure the effect of friends is"
        if self.ci_low <= 0 <= self.ci_high:
            return "the effect of friends cannot be told from zero"
        if self.direction * self.beta < 0:
            return "pupils with stronger friends did worse, not better"
        return None


@dataclass(frozen=True, kw_only=True)
class GroupEffect:
    """β among the pupils whose `column` equals `value`, or lies in (`above`, `at_most`]."""

    column: str
    label: str
    beta: float
    ci_low: float | None = None
    ci_high: float | None = None
    value: float | str | None = None
    above: float | None = None
    at_most: float | None = None

    def members(self, values: pd.Series) -> BoolArray:
        """Which of a column's `values` belong to this group. A missing value belongs to none."""
        if isinstance(self.value, str):
            return (
                values.map(lambda value: fold(str(value)), "ignore") == fold(self.value)
            ).to_numpy(bool)
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(np.float64, na_value=np.nan)
        if self.value is not None:
            return numbers == self.value
        above = -np.inf if self.above is None else self.above
        at_most = np.inf if self.at_most is None else self.at_most
        return (numbers > above) & (numbers <= at_most)
