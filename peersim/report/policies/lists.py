"""The protocol's results as the report needs them: sums over schools, never the pupils."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peersim.assign.gains import caveats
from peersim.assign.gains.gain import Betas, Gain
from peersim.assign.gains.groups import GroupTotals, group_names
from peersim.assign.gains.words import policy_label
from peersim.assign.protocol.options import PolicyOptions
from peersim.assign.protocol.policies import PolicyResults
from peersim.data.cohort import Cohort
from peersim.data.peer_effect import PeerEffect

SMALLEST_GROUP = 5
"""The gain of a smaller group would come close to describing a pupil."""


@dataclass(frozen=True, eq=False)
class Lists:
    """Of the class lists themselves, `results` need hold only those of the `shown_schools`."""

    results: PolicyResults
    cohort: Cohort
    effect: PeerEffect
    options: PolicyOptions

    @property
    def featured(self) -> tuple[float, ...]:
        return self.options.featured

    @property
    def pupils(self) -> int:
        return int(self._pupils_by_beta.sum())

    @property
    def has_effect(self) -> bool:
        """Whether any pupil's β differs from zero."""
        return bool(self._betas_in_use.any())

    @property
    def reversal(self) -> str:
        """A sentence if the search lowers exposure, and otherwise nothing."""
        return caveats.reversal(self._betas_in_use)

    @property
    def caveat(self) -> str:
        sentences = caveats.caveat(self.effect, self._betas_in_use)
        if self.effect.simulated and not self.cohort.simulated:
            return f"β was estimated on simulated data. {sentences}".strip()
        return sentences

    def label(self, equity: float) -> str:
        return f"Equity weight {equity:g}" if equity else "Average gain alone"

    def papers_label(self, equity: float) -> str:
        """With the paper's names for its searches, GA and AFGA."""
        return policy_label(self.options.method_name(equity, 1), equity)

    def gain(self, equity: float) -> Gain:
        return self._totals[equity].gain()

    @cached_property
    def group_gains(self) -> pd.DataFrame:
        """A row a weight and group of pupils."""
        parts = [
            totals.table(min(SMALLEST_GROUP, self.pupils)).assign(
                method=self.options.method_name(equity, 1), equity=equity
            )
            for equity, totals in self._totals.items()
        ]
        table = pd.concat(parts, ignore_index=True)
        return table[["method", "equity", *table.columns[:-2]]]

    @cached_property
    def _betas(self) -> Betas:
        return Betas.of(self.cohort.students.head(0), self.effect, self.options.beta_by)

    @cached_property
    def _totals(self) -> dict[float, GroupTotals]:
        names = group_names(self.options.protect)
        sums = zip(self.options.equity, self.results.totals.sum(axis=0), strict=True)
        return {equity: GroupTotals(names, each, self._betas) for equity, each in sums}

    @property
    def _betas_in_use(self) -> np.ndarray:
        return self._betas.table[self._pupils_by_beta > 0, 0]

    @property
    def _pupils_by_beta(self) -> np.ndarray:
        return self._totals[self.featured[0]].sums[0, 0]
